package gateway

import (
	"context"
	"net/http"
	"time"
)

// longestProbe is how long a probe waits for the queue or for Redis.
const longestProbe = 3 * time.Second

// isProbe reports whether a route tells of the process itself. Those answer during a drain, and on a worker.
func isProbe(route string) bool {
	return route == "/healthz" || route == "/readyz" || route == "/metrics"
}

func showHealth(w *response, _ *http.Request) error { return w.writeText("ok\n") }

// showReadiness says whether requests should be sent here. Anyone may ask, so the causes go only to the log.
func (g *Gateway) showReadiness(w *response, r *http.Request) error {
	w.Header().Set("Cache-Control", "no-store")
	if g.running.isDraining() {
		w.status = http.StatusServiceUnavailable
		return w.writeText("not ready: draining\n")
	}
	ctx, cancel := context.WithTimeout(r.Context(), longestProbe)
	defer cancel()
	if err := g.queue.Ping(ctx); err != nil {
		g.options.Logger.WarnContext(ctx, "not ready", "error", err)
		w.status = http.StatusServiceUnavailable
		return w.writeText("not ready: the queue or the store of jobs cannot be reached\n")
	}
	if g.redis != nil && g.redis.Ping(ctx) != nil {
		return w.writeText("degraded: Redis cannot be reached, so nothing is cached and the limits of archives are not shared\n")
	}
	return w.writeText("ready\n")
}
