package gateway

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// eventually waits for a state of which the gateway gives no notice.
func eventually(t *testing.T, what string, reached func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !reached(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

func (s *site) awaitLoad(t *testing.T, at gate, running, waiting int) {
	t.Helper()
	eventually(t, "the load of "+at.work, func() bool {
		nowRunning, nowWaiting := at.Load()
		return nowRunning == running && nowWaiting == waiting
	})
}

// from returns the site as a client behind a trusted proxy on loopback reaches it.
func (s *site) from(address string) *site {
	other := *s
	other.header = http.Header{"X-Forwarded-For": {address}}
	return &other
}

// holdScripted makes every query of the catalog "scripted" last until release is called.
func (s *site) holdScripted(t *testing.T) (release func()) {
	held, release := context.WithCancel(t.Context())
	s.gateway.serveScripted(scripted{3, func(ctx context.Context) error {
		select {
		case <-held.Done():
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}})
	return release
}

func (s *site) getLater(t *testing.T, target string) <-chan reply {
	later := make(chan reply, 1)
	go func() { later <- s.get(t, target) }()
	return later
}

func TestFullServerRefusesQueriesAndAnswersAllElse(t *testing.T) {
	s := newSite(t, Options{TrustedProxies: []string{"127.0.0.1"}, Limits: Limits{Queries: 1, Waiting: 2}})
	release, first, second := s.holdScripted(t), s.from("192.0.2.1"), s.from("192.0.2.2")
	const query = "/match?catalogs=a,scripted&format=csv"
	admitted := []<-chan reply{first.getLater(t, query), first.getLater(t, query)}
	s.awaitLoad(t, s.gateway.queries, 1, 1)
	greedy := first.get(t, query)
	greedy.fails(t, http.StatusTooManyRequests, "you have too many queries", "--max-queries")

	admitted = append(admitted, second.getLater(t, query))
	s.awaitLoad(t, s.gateway.queries, 1, 2)
	for _, target := range []string{query, "/tap/sync?LANG=ADQL&QUERY=SELECT+*+FROM+a", "/region?region=ALLSKY"} {
		late := s.get(t, target)
		late.fails(t, http.StatusServiceUnavailable, "the server is full", "1 at once (--max-queries) and 2 waiting (--max-waiting)")
		ct.Equal(t, "Retry-After", []string{greedy.header.Get("Retry-After"), late.header.Get("Retry-After")}, []string{"2", "2"})
	}
	s.get(t, "/match?catalogs=a&region="+strings.Repeat("NOT(", 60)).fails(t, http.StatusBadRequest, "--max-nesting")
	job := s.submit(t, "/jobs", "catalogs=a,b")
	for _, target := range []string{"/healthz", "/readyz", "/catalogs", "/tap/capabilities", job} {
		s.get(t, target).ok(t)
	}
	ct.Contains(t, s.get(t, "/metrics").ok(t), `skyquery_admission_waiting{work="queries"} 2`,
		`skyquery_refusals_total{reason="full"} 3`, `skyquery_refusals_total{reason="client_share"} 1`)

	release()
	for _, later := range admitted {
		ct.Equal(t, "rows", ct.Columns(t, (<-later).ok(t), "a_id"), []string{"1", "2", "3"})
	}
	ct.Equal(t, "memory held", s.gateway.memory.Held(), 0)
}

func TestSmallQueriesRunBesideAClientsLongOnes(t *testing.T) {
	const budget = 64 << 20
	s := newSite(t, Options{Memory: budget, Limits: Limits{Queries: 4}})
	release := s.holdScripted(t)
	long := []<-chan reply{s.getLater(t, "/match?catalogs=a,scripted"), s.getLater(t, "/match?catalogs=b,scripted")}
	eventually(t, "the long queries to take most of the memory", func() bool { return s.gateway.memory.Held() > budget*3/4 })
	ct.Equal(t, "rows", len(ct.Columns(t, s.get(t, "/match?catalogs=a,b&format=csv").ok(t), "a_id")), 10)
	release()
	for _, later := range long {
		(<-later).ok(t)
	}
}

func TestQueryShortOfMemoryBecauseOfOthersIsToldToRetry(t *testing.T) {
	s := newSite(t, Options{Memory: 8 << 20, Limits: Limits{Queries: 1000}})
	s.gateway.serveScripted(scripted{2000, func(context.Context) error { return nil }})
	const query = "/near?catalog=scripted&ra=0&dec=0&radius=180deg&format=csv"
	s.get(t, query).ok(t)
	for range 8 {
		defer s.gateway.memory.Most().Release()
	}
	s.get(t, query).fails(t, http.StatusServiceUnavailable, "--memory")
}

func TestQueryIsStoppedAtItsTimeLimit(t *testing.T) {
	s := newSite(t, Options{Limits: Limits{QueryTime: 50 * time.Millisecond}})
	s.holdScripted(t)
	s.get(t, "/match?catalogs=a,scripted").fails(t, http.StatusBadRequest, "time limit of 50ms (--query-time-limit)")
	s.gateway.holdings.current.catalogs[0].Source = hung{}
	s.gateway.holdings.current.views.Clear()
	s.get(t, "/catalogs/a").fails(t, http.StatusBadRequest, "--query-time-limit")
}

// hung is a catalog that never opens.
type hung struct{ scripted }

func (hung) Open(ctx context.Context) (adapters.Table, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func TestVOTableThatWasBegunSaysWhichLimitStoppedIt(t *testing.T) {
	s := newSite(t, Options{})
	ctx, stop := context.WithCancelCause(t.Context())
	defer stop(nil)
	s.gateway.serveScripted(scripted{5, func(context.Context) error {
		stop(errQueryTime)
		return ctx.Err()
	}})
	ctx, release, err := s.gateway.actAs(ctx, "")
	ct.Must(t, err)
	defer release()
	f, body := &form{values: map[string][]string{"catalogs": {"scripted"}}}, new(strings.Builder)
	task, err := s.gateway.commandTask(ctx, matchCommand, f)
	ct.Must(t, err)
	options, free, err := s.gateway.admitJob(ctx)
	ct.Must(t, err)
	defer free()
	_, err = s.gateway.perform(ctx, task, f, body, options)
	ct.Contains(t, fmt.Sprint(err), "--query-time-limit")
	status, message := queryStatus(t, body.String())
	ct.Contains(t, status+": "+message, "ERROR: ", "--query-time-limit")
}

func TestPanicFailsOnlyItsRequest(t *testing.T) {
	for _, rows := range []int{1, manyRows} {
		s, log := newLoggedSite(t, Options{})
		s.gateway.serveScripted(scripted{rows, func(context.Context) error { panic("a bug") }})
		s.get(t, "/match?catalogs=a,scripted").fails(t, http.StatusInternalServerError, "internal error")
		if r := s.get(t, "/match?catalogs=scripted&format=csv"); r.status == http.StatusOK && r.err == nil {
			t.Errorf("after %d rows, the result looks whole", rows)
		}
		s.get(t, "/match?catalogs=a,b").ok(t)
		ct.Contains(t, log.await(t, "request failed", 2)[0]["stack"].(string), "admit_test.go")
		s.awaitLoad(t, s.gateway.queries, 0, 0)
	}
}

func TestFailureIsBlamedOnTheRightOneOfTwoTablesOfAName(t *testing.T) {
	s := newSite(t, Options{})
	s.post(t, "/tap/sync", "LANG=ADQL", "QUERY=SELECT * FROM catalogs.gone", "UPLOAD=gone,param:f", "f=@"+s.path("a.fits")).
		fails(t, http.StatusBadGateway, "catalog gone")
	s.post(t, "/tap/sync", "LANG=ADQL", "QUERY=SELECT * FROM TAP_UPLOAD.a", "UPLOAD=a,param:f", "f=<VOTABLE><RESOURCE>").
		fails(t, http.StatusBadRequest, "catalog a")
}
