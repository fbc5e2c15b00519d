package gateway

import (
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func (s *site) metric(t *testing.T, name string) float64 {
	t.Helper()
	_, rest, _ := strings.Cut(s.get(t, "/metrics").ok(t), "\n"+name+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	ct.Must(t, err)
	return value
}

func TestMetricsCountQueriesAndNameNoCatalog(t *testing.T) {
	s := newSite(t, Options{})
	s.get(t, "/match?catalogs=a,b").ok(t)
	s.get(t, "/tap/sync?LANG=ADQL&QUERY=SELECT+*+FROM+a&MAXREC=2").ok(t)
	s.get(t, "/scs/gone?RA=0&DEC=0&SR=1")
	s.get(t, "/gone").fails(t, http.StatusNotFound)
	s.submit(t, "/jobs", "catalogs=gone")
	text := s.get(t, "/metrics").ok(t)
	ct.Contains(t, text, `skyquery_queries_total{kind="match",outcome="ok"} 1`, `skyquery_queries_total{kind="adql",outcome="overflow"} 1`,
		`skyquery_queries_total{kind="cone",outcome="failed"} 1`, "skyquery_result_rows_total 12\n",
		`skyquery_http_requests_total{route="/scs/{name}",status="502"} 1`, `skyquery_http_requests_total{route="none",status="404"} 1`,
		`skyquery_queue_jobs{phase="pending"} 1`, "skyquery_queue_up 1", "go_goroutines")
	problems, err := promlint.New(strings.NewReader(text)).Lint()
	if len(problems) > 0 || err != nil || strings.Contains(text, "gone") {
		t.Errorf("%v, %v in:\n%s", problems, err, text)
	}

	const hits, misses = "skyquery_cache_hits_total", "skyquery_cache_misses_total"
	for _, counter := range []string{misses, hits} {
		before := s.metric(t, counter)
		if s.get(t, "/match?catalogs=db").ok(t); s.metric(t, counter) <= before {
			t.Errorf("%s stayed at %g", counter, before)
		}
	}
}
