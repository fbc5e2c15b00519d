package gateway

import (
	"net/http"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestStoredResultIsConvertedAsTheQueryWouldHaveWrittenIt(t *testing.T) {
	s := newSite(t, Options{})
	for _, stored := range []string{"votable", "votable/b2"} {
		job := s.submit(t, "/jobs", "catalogs=a,b", "optional=b", "format="+stored, "PHASE=RUN")
		s.result(t, job)
		for _, asked := range []string{"format=csv", "format=tsv&maxrec=11", "format=csv&maxrec=10", "RESPONSEFORMAT=csv&MAXREC=0"} {
			got, want := s.get(t, job+"/results/result?"+asked), s.get(t, "/match?catalogs=a,b&optional=b&"+asked)
			ct.Equal(t, asked, got.ok(t), want.ok(t))
			for _, header := range []string{"Content-Type", "Content-Disposition", "Skyquery-Status"} {
				ct.Equal(t, asked+": "+header, got.header.Get(header), want.header.Get(header))
			}
		}
	}
}

func TestConvertedResultKeepsItsCaveats(t *testing.T) {
	s := newSite(t, Options{})
	job := s.submit(t, "/jobs", "catalogs=a,b", "maxrec=3", "b.error=1", "false-matches=true", "PHASE=RUN")
	s.result(t, job)
	got := s.get(t, job+"/results/result?format=json").ok(t)
	ct.Contains(t, got, `"overflow":true`)
	for _, once := range []string{"has no effect", `"false_matches"`, `"step_1"`, `"primary"`} {
		ct.Equal(t, "mentions of "+once, strings.Count(got, once), 1)
	}
}

func TestOnlyAVOTableIsConverted(t *testing.T) {
	s := newSite(t, Options{})
	for _, field := range []string{"format=csv", "format=votable_gzip", "explain=true"} {
		job := s.submit(t, "/jobs", "catalogs=a,b", field, "PHASE=RUN")
		s.result(t, job)
		got := s.get(t, job+"/results/result?format=fits")
		ct.Equal(t, "status after "+field, got.status, http.StatusBadRequest)
		ct.Contains(t, got.body, "plain VOTable")
	}
}

func TestConversionTakesATurnAndADownloadDoesNot(t *testing.T) {
	s := newSite(t, Options{Limits: Limits{Queries: 1, Waiting: 1}})
	release := s.holdScripted(t)
	job := s.submit(t, "/jobs", "catalogs=db", "PHASE=RUN")
	s.result(t, job)
	query := s.getLater(t, "/match?catalogs=a,scripted")
	s.awaitLoad(t, s.gateway.queries, 1, 0)
	waiting := s.getLater(t, job+"/results/result?format=csv")
	s.awaitLoad(t, s.gateway.queries, 1, 1)
	s.get(t, job+"/results/result?format=csv").fails(t, http.StatusServiceUnavailable, "--max-queries")
	s.get(t, job+"/results/result").ok(t)

	release()
	(<-query).ok(t)
	ct.Equal(t, "rows", ct.Columns(t, (<-waiting).ok(t), "id"), []string{"201", "202", "203"})
	s.awaitLoad(t, s.gateway.queries, 0, 0)
}
