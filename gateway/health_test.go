package gateway

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

func TestWithoutRedisTheGatewayIsDegradedAndWithoutItsQueueUnready(t *testing.T) {
	address := testenv.RedisServer(t, "")
	g, err := New(&conf.Config{Cache: conf.Cache{Redis: "redis://" + address}}, Options{NoCache: true})
	ct.Must(t, err)
	s := &site{Server: httptest.NewServer(g), gateway: g}
	defer s.Close()
	eventually(t, "readiness", func() bool { return s.get(t, "/readyz").body == "ready\n" && s.metric(t, "skyquery_redis_up") == 1 })

	_ = testenv.RedisClient(t, address).ShutdownNoSave(t.Context()).Err() // the reply is a closed connection
	ct.Contains(t, s.get(t, "/readyz").ok(t), "degraded: Redis")
	ct.Equal(t, "Redis is up", s.metric(t, "skyquery_redis_up"), 0)

	ct.Must(t, g.Close())
	ct.Equal(t, "readiness and liveness", []int{s.get(t, "/readyz").status, s.get(t, "/healthz").status}, []int{http.StatusServiceUnavailable, http.StatusOK})
}

func TestWorkerHasOnlyTheProbes(t *testing.T) {
	s := newSite(t, Options{JobsOnly: true})
	for _, route := range []string{"/healthz", "/readyz", "/metrics"} {
		s.get(t, route).ok(t)
	}
	for _, route := range []string{"/", "/match?catalogs=a", "/catalogs", "/jobs", "/tap/tables"} {
		s.get(t, route).fails(t, http.StatusNotFound)
	}
}
