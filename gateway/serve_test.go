package gateway

import (
	"context"
	"net"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestShutdownLetsARunningRequestFinish(t *testing.T) {
	s := newSite(t, Options{})
	serving, stop := context.WithCancel(t.Context())
	defer stop()
	s.gateway.serveScripted(scripted{3, func(ctx context.Context) error {
		stop()
		return ctx.Err()
	}})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	ct.Must(t, err)
	served := make(chan error, 1)
	go func() { served <- s.gateway.Serve(serving, listener) }()

	s.URL = "http://" + listener.Addr().String()
	r := s.get(t, "/match?catalogs=a,scripted&format=csv")
	ct.Equal(t, "rows", ct.Columns(t, r.ok(t), "a_id"), []string{"1", "2", "3"})
	ct.Must(t, <-served)
}
