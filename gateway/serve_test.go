package gateway

import (
	"context"
	"net"
	"net/http"
	"testing"
	"time"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// serveItself moves the site to the gateway's own server. served gets the result of Serve.
func (s *site) serveItself(t *testing.T) (stop func(), served <-chan error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	ct.Must(t, err)
	s.URL = "http://" + listener.Addr().String()
	ctx, stop := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() { result <- s.gateway.Serve(ctx, listener) }()
	return stop, result
}

func TestDrainRefusesNewRequestsAndLetsRunningOnesFinish(t *testing.T) {
	s := newSite(t, Options{DrainTime: time.Hour})
	release := s.holdScripted(t)
	stop, served := s.serveItself(t)
	running := s.getLater(t, "/match?catalogs=a,scripted&format=csv")
	s.awaitLoad(t, s.gateway.queries, 1, 0)
	stop()
	eventually(t, "the gateway to be unready", func() bool { return s.get(t, "/readyz").body == "not ready: draining\n" })
	late := s.get(t, "/match?catalogs=a")
	late.fails(t, http.StatusServiceUnavailable, "shutting down")
	ct.Equal(t, "Retry-After and liveness", []string{late.header.Get("Retry-After"), s.get(t, "/healthz").ok(t)}, []string{"2", "ok\n"})

	release()
	ct.Equal(t, "rows", ct.Columns(t, (<-running).ok(t), "a_id"), []string{"1", "2", "3"})
	ct.Must(t, <-served)
}

func TestDrainStopsWhatOutlastsIt(t *testing.T) {
	s, log := newLoggedSite(t, Options{DrainTime: 10 * time.Millisecond, Limits: Limits{ClientTimeout: time.Hour}})
	s.holdScripted(t)
	stop, served := s.serveItself(t)
	running := s.getLater(t, "/match?catalogs=a,scripted")
	s.awaitLoad(t, s.gateway.queries, 1, 0)
	stop()
	ct.Must(t, <-served)
	if r := <-running; r.err == nil { // on a slow machine the connection may be closed first
		r.fails(t, http.StatusServiceUnavailable, "shutting down")
	}
	ct.Equal(t, "the log", log.await(t, "request", 1)[0]["refused"], any("draining"))
}
