package gateway

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// heldBytes of a response are kept back, so that an early failure can still have an error status.
const heldBytes = 256 << 10

// response is a body whose beginning can be taken back.
type response struct {
	http.ResponseWriter
	held []byte
	sent bool
	// flagsFailure is set if the body itself says when it ends early.
	flagsFailure bool
}

func (w *response) Write(data []byte) (int, error) {
	if !w.sent && len(w.held)+len(data) <= heldBytes {
		w.held = append(w.held, data...)
		return len(data), nil
	}
	if !w.sent {
		w.sent = true
		if _, err := w.ResponseWriter.Write(w.held); err != nil {
			return 0, err
		}
	}
	return w.ResponseWriter.Write(data)
}

func (w *response) writeJSON(value any) error {
	w.Header().Set("Content-Type", "application/json")
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func (w *response) tableWriter(format formats.Format, fileName string) table.Writer {
	w.Header().Set("Content-Type", format.MediaType)
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s%s"`, fileName, format.Extensions[0]))
	w.flagsFailure = format.FlagsFailure
	return format.NewWriter(w)
}

// addFact adds a header or, if the body has begun, a trailer.
func (w *response) addFact(name, value string) {
	if w.sent {
		name = http.TrailerPrefix + name
	}
	w.Header().Add(name, strings.Trim(strconv.QuoteToASCII(value), `"`))
}

// statusError is a failure that has its own HTTP status.
type statusError struct {
	status int
	error
}

func (e statusError) Unwrap() error { return e.error }

func badRequest(err error) error { return statusError{http.StatusBadRequest, err} }

func statusOf(err error) int {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return http.StatusRequestEntityTooLarge
	}
	if known, ok := errors.AsType[statusError](err); ok {
		return known.status
	}
	if _, ok := errors.AsType[*planner.QueryError](err); ok {
		return http.StatusBadRequest
	}
	if failure, ok := errors.AsType[*planner.CatalogError](err); ok {
		if failure.InSettings {
			return http.StatusBadRequest
		}
		return http.StatusBadGateway
	}
	return http.StatusInternalServerError
}

// breakConnection is the only way left to say that rows are missing. In HTTP/1.0, which some proxies speak, an
// orderly close is how a complete body ends, so there the connection is reset.
func breakConnection(w http.ResponseWriter, r *http.Request) {
	if !r.ProtoAtLeast(1, 1) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			if tcp, ok := conn.(*net.TCPConn); ok {
				_ = tcp.SetLinger(0) // it fails only if the client has gone
			}
			_ = conn.Close()
		}
	}
	panic(http.ErrAbortHandler)
}

// handler gives every route one way to fail: a VOTable error document, as Virtual Observatory clients expect.
func (g *Gateway) handler(handle func(*response, *http.Request) error) http.Handler {
	return http.HandlerFunc(func(raw http.ResponseWriter, r *http.Request) {
		raw.Header().Set("X-Content-Type-Options", "nosniff")
		w := &response{ResponseWriter: raw}
		err := handle(w, r)
		if err != nil && statusOf(err) >= http.StatusInternalServerError && r.Context().Err() == nil {
			g.options.Logger.Error("request failed", "path", r.URL.Path, "error", err)
		}
		// A failure to write below means that the client has gone, and nobody is left to tell.
		switch {
		case w.sent && err != nil && (!w.flagsFailure || r.Context().Err() != nil):
			breakConnection(raw, r)
		case w.sent:
		case err != nil:
			raw.Header().Del("Content-Disposition")
			raw.Header().Set("Content-Type", formats.VOTableMediaType)
			raw.WriteHeader(statusOf(err))
			_ = votable.WriteError(raw, err.Error())
		default:
			raw.Header().Set("Content-Length", strconv.Itoa(len(w.held)))
			_, _ = raw.Write(w.held)
		}
	})
}
