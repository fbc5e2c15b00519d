package gateway

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/skyquery-go/skyquery/internal/parallel"
)

// handler answers a request, or says why it cannot.
type handler func(*response, *http.Request) error

// statusClientGone is what the log and the metrics say of a client that hung up, as nginx does.
const statusClientGone = 499

// adapt gives every route its timeouts, its line in the log, and one way to fail: a VOTable error document, as Virtual
// Observatory clients expect. route stands for the path, which may hold the id of a job.
func (g *Gateway) adapt(route string, handle handler) http.Handler {
	return http.HandlerFunc(func(raw http.ResponseWriter, r *http.Request) {
		raw.Header().Set("Server", "skyquery")
		raw.Header().Set("X-Content-Type-Options", "nosniff")
		raw.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
		body := &pacedBody{ended: true}
		if r.ContentLength != 0 {
			body = newPacedBody(raw, r.Body, g.options.Limits.ClientTimeout)
			r.Body = body
		}
		switch sound := g.exchange(raw, r, body, route, handle); {
		case !sound:
			breakConnection(raw, r)
		case !body.ended && r.Header.Get("Expect") == "": // with that header, a client reads before it sends
			body.linger()
		}
	})
}

// exchange answers a request and records it. It returns false if the response has ended early and does not say so.
func (g *Gateway) exchange(raw http.ResponseWriter, r *http.Request, body *pacedBody, route string, handle handler) (sound bool) {
	started := time.Now()
	out := &pacedWriter{ResponseWriter: raw, timeout: g.options.Limits.ClientTimeout, status: http.StatusOK}
	w := &response{ResponseWriter: out, pace: out, status: http.StatusOK}
	var err error
	switch {
	case isProbe(route):
	case g.running.begin():
		defer g.running.end()
	default:
		err = errDraining
	}
	if err == nil {
		err = parallel.Safely(func() error { return handle(w, r) })
	}
	// The server would otherwise wait for the rest of a body before it answers.
	if !body.ended || g.running.isDraining() {
		raw.Header().Set("Connection", "close")
	}
	err = g.explainStop(r.Context(), err)
	gone := err != nil && r.Context().Err() != nil && !is[*refusal](err)
	sound = w.finish(err, r.Context().Err() != nil)
	out.allowTime() // for what the server still holds in its buffer
	if gone && !w.sent {
		out.status = statusClientGone
	}
	g.record(r, route, out, time.Since(started), cmp.Or(out.stall, err), gone)
	return sound
}

// record logs and counts a request. It leaves out the parameters, and the errors that would quote them.
func (g *Gateway) record(r *http.Request, route string, out *pacedWriter, took time.Duration, err error, gone bool) {
	ctx := r.Context()
	g.metrics.requests.WithLabelValues(route, strconv.Itoa(out.status)).Inc()
	g.metrics.requestSeconds.WithLabelValues(route).Observe(took.Seconds())
	refused := refusalOf(err)
	if refused != nil {
		g.metrics.refusals.WithLabelValues(refused.reason).Inc()
	} else if err != nil && !gone && statusOf(err) >= http.StatusInternalServerError {
		g.logFailure(ctx, "request failed", err, "route", route)
	}
	level := slog.LevelInfo
	if isProbe(route) {
		level = slog.LevelDebug
	}
	if !g.options.Logger.Enabled(ctx, level) {
		return
	}
	facts := append(make([]slog.Attr, 0, 9),
		slog.String("method", r.Method[:min(len(r.Method), 16)]), slog.String("route", route), slog.Int("status", out.status), slog.Int64("bytes", out.bytes),
		slog.Float64("seconds", float64(took.Microseconds())/1e6), slog.String("address", g.proxies.addressOf(r).String()))
	if user := out.Header().Get("X-VO-Authenticated"); user != "" {
		facts = append(facts, slog.String("user", user))
	}
	if refused != nil {
		facts = append(facts, slog.String("refused", refused.reason))
	}
	if err != nil && out.status < http.StatusBadRequest {
		facts = append(facts, slog.Bool("incomplete", true))
	}
	g.options.Logger.LogAttrs(ctx, level, "request", facts...)
}

// logFailure logs a failure on the server's side, with its stack if it is a panic.
func (g *Gateway) logFailure(ctx context.Context, message string, err error, facts ...any) {
	facts = append(facts, "error", err)
	if panicked, ok := errors.AsType[*parallel.PanicError](err); ok {
		g.metrics.panics.Inc()
		facts = append(facts, "stack", string(panicked.Stack))
	}
	g.options.Logger.ErrorContext(ctx, message, facts...)
}
