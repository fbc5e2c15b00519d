package gateway

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/parallel"
)

// heldBytes of a response are kept back, so that an early failure can still have an error status.
const heldBytes = 256 << 10

// response is a body whose beginning can be taken back.
type response struct {
	http.ResponseWriter
	// pace is the same writer.
	pace *pacedWriter
	// status is that of a response that succeeds and is held whole.
	status int
	held   []byte
	sent   bool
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

const (
	jsonMediaType = "application/json"
	xmlMediaType  = "text/xml; charset=utf-8"
)

// as sets the media type, and returns the response for its body.
func (w *response) as(mediaType string) io.Writer {
	w.Header().Set("Content-Type", mediaType)
	return w
}

func (w *response) writeText(text string) error {
	_, err := io.WriteString(w.as("text/plain; charset=utf-8"), text)
	return err
}

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func (w *response) seeOther(location string) error {
	w.status = http.StatusSeeOther
	w.Header().Set("Location", location)
	return w.writeText(location + "\n")
}

// asFile makes the response a download.
func (w *response) asFile(mediaType, fileName string) {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s"`, fileName))
}

// addFacts states what only a VOTable has room for in its body.
func (w *response) addFacts(result jobs.Result) {
	if result.Overflow {
		w.addFact("Skyquery-Status", "OVERFLOW")
	}
	if result.CacheAgeSeconds != nil {
		w.addFact("Skyquery-Cache-Age", fmt.Sprintf("%.0f", *result.CacheAgeSeconds))
	}
	if result.FalseMatches != "" {
		w.addFact("Skyquery-False-Matches", result.FalseMatches)
	}
	for _, warning := range result.Warnings {
		w.addFact("Skyquery-Warning", warning)
	}
}

// addFact adds a header or, if the body has begun, a trailer.
func (w *response) addFact(name, value string) {
	if w.sent {
		name = http.TrailerPrefix + name
	}
	w.Header().Add(name, strings.Trim(strconv.QuoteToASCII(value), `"`))
}

// finish sends what is held or, in its place, the failure. It returns false if the body has ended early and does not
// say so. A failure to write means that the client has gone, and nobody is left to tell.
func (w *response) finish(failure error, cancelled bool) (sound bool) {
	if w.sent {
		return failure == nil || w.flagsFailure && !cancelled && !is[*parallel.PanicError](failure)
	}
	if failure != nil {
		w.holdError(failure)
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(w.held)))
	w.WriteHeader(w.status)
	_, _ = w.ResponseWriter.Write(w.held)
	return true
}

// breakConnection is the only way left to say that rows are missing. In HTTP/1.0, which some proxies speak, an
// orderly close is how a complete body ends, so there the connection is reset.
func breakConnection(w http.ResponseWriter, r *http.Request) {
	if !r.ProtoAtLeast(1, 1) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			conn = transportOf(conn) // TLS would close in good order too
			if tcp, ok := conn.(*net.TCPConn); ok {
				_ = tcp.SetLinger(0) // it fails only if the client has gone
			}
			_ = conn.Close()
		}
	}
	panic(http.ErrAbortHandler)
}

// transportOf returns the connection that lies under TLS, or else the connection itself.
func transportOf(conn net.Conn) net.Conn {
	if secure, ok := conn.(*tls.Conn); ok {
		return secure.NetConn()
	}
	return conn
}
