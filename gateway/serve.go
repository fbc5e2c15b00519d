package gateway

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/skyquery-go/skyquery/internal/parallel"
)

// Serve answers requests on a listener, which may be nil for a worker, and meanwhile reads and indexes the served
// files. For HTTPS, give it the listener of tls.NewListener.
//
// When ctx ends the gateway drains, for good: it is no longer ready, refuses new requests with 503, and gives running
// requests and jobs Options.DrainTime to finish. It then stops the rest, and returns once they have cleaned up.
func (g *Gateway) Serve(ctx context.Context, listener net.Listener) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	requests, stopRequests := context.WithCancelCause(context.WithValue(context.Background(), servingKey{}, ctx))
	defer stopRequests(nil)
	server := g.newServer(requests)
	var (
		background sync.WaitGroup
		failure    error
	)
	background.Go(func() {
		if err := parallel.Safely(func() error { g.warm(ctx); return nil }); err != nil {
			g.logFailure(ctx, "catalogs cannot be warmed", err)
		}
	})
	if listener != nil {
		background.Go(func() {
			if err := server.Serve(listener); ctx.Err() == nil {
				failure = err
			}
			stop()
		})
	}
	<-ctx.Done()

	idle := g.running.drain()
	g.options.Logger.Info("draining", "seconds", g.options.DrainTime.Seconds())
	overdue := time.AfterFunc(g.options.DrainTime, func() { stopRequests(errDraining) })
	defer overdue.Stop()
	g.drainJobs()
	select {
	case <-idle:
	case <-requests.Done():
	}
	deadline, cancel := context.WithTimeout(context.Background(), lastWords)
	defer cancel()
	if server.Shutdown(deadline) != nil {
		_ = server.Close() // it reports only on the listener, which is closed
	}
	<-idle
	background.Wait()
	return failure
}

func (g *Gateway) newServer(requests context.Context) *http.Server {
	return &http.Server{
		Handler:           g,
		ReadHeaderTimeout: g.options.Limits.ClientTimeout,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    maxFormBytes + smallBody, // so that a query which is too long is told the limit
		ErrorLog:          slog.NewLogLogger(g.options.Logger.Handler(), slog.LevelWarn),
		BaseContext:       func(net.Listener) context.Context { return requests },
		ConnState: func(conn net.Conn, state http.ConnState) {
			if tcp, ok := transportOf(conn).(*net.TCPConn); ok && state == http.StateNew {
				limitUnsent(tcp)
			}
		},
	}
}

// running counts the requests that a drain must wait for.
type running struct {
	mu    sync.Mutex
	count int
	idle  chan struct{} // nil until the drain begins
}

// begin fails during a drain. Otherwise end must follow.
func (r *running) begin() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.idle != nil {
		return false
	}
	r.count++
	return true
}

func (r *running) end() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.count--; r.count == 0 && r.idle != nil {
		close(r.idle)
	}
}

// drain returns a channel that is closed once no request is running.
func (r *running) drain() <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.idle == nil {
		if r.idle = make(chan struct{}); r.count == 0 {
			close(r.idle)
		}
	}
	return r.idle
}

func (r *running) isDraining() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.idle != nil
}

// servingKey holds, in the context of a request, the context that ends when the server begins to shut down.
type servingKey struct{}

// whileServing returns a context that ends at shutdown at the latest, for a request that only waits.
func whileServing(r *http.Request, longest time.Duration) (context.Context, context.CancelFunc) {
	serving, ok := r.Context().Value(servingKey{}).(context.Context)
	if !ok {
		serving = r.Context()
	}
	return context.WithTimeout(serving, longest)
}
