package gateway

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

// Serve answers requests on a listener, and warms the catalogs meanwhile. When ctx ends it gives running requests
// a few seconds to finish, cancels the rest, and returns once they have cleaned up.
func (g *Gateway) Serve(ctx context.Context, listener net.Listener) error {
	var running sync.RWMutex // each request holds it for reading
	server := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			running.RLock()
			defer running.RUnlock()
			g.ServeHTTP(w, r)
		}),
		ReadHeaderTimeout: 30 * time.Second,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(g.options.Logger.Handler(), slog.LevelWarn),
	}
	ctx, stop := context.WithCancel(ctx)
	server.BaseContext = func(net.Listener) context.Context { return context.WithValue(context.Background(), servingKey{}, ctx) }
	defer stop()
	var (
		background sync.WaitGroup
		failure    error
	)
	background.Go(func() { g.warm(ctx) })
	if listener != nil {
		background.Go(func() {
			if err := server.Serve(listener); ctx.Err() == nil {
				failure = err
			}
			stop()
		})
	}
	<-ctx.Done()
	deadline, cancel := context.WithTimeout(context.WithoutCancel(ctx), g.options.DrainTime)
	defer cancel()
	if server.Shutdown(deadline) != nil {
		_ = server.Close() // ends the context of every request
	}
	background.Wait()
	running.Lock()
	defer running.Unlock()
	return failure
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
