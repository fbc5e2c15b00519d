package tap

import (
	"context"
	"errors"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

const (
	replyStart = `<VOTABLE><RESOURCE type="results"><INFO name="QUERY_STATUS" value="OK"/><TABLE>
		<FIELD name="c0" datatype="long"/><FIELD name="c1" datatype="double"/><FIELD name="c2" datatype="double"/>
		<FIELD name="c3" datatype="float"/><FIELD name="c4" datatype="char" arraysize="*"/>
		<DATA><TABLEDATA><TR><TD>1</TD><TD>0</TD><TD>20</TD><TD/><TD/></TR>`
	tableEnd = `</TABLEDATA></DATA></TABLE>`
)

func TestAFailureUnderAnyStatusIsNeverAnEmptyResult(t *testing.T) {
	for name, c := range map[string]struct {
		status     int
		body, want string
	}{
		"an error before rows": {200, errorDocument("out of memory"), "out of memory"},
		"an error after rows":  {200, replyStart + tableEnd + `<INFO name="QUERY_STATUS" value="ERROR">lost the database</INFO></RESOURCE></VOTABLE>`, "lost the database"},
		"an HTML page":         {200, "<!DOCTYPE html><html><body>Down for maintenance</body></html>", "HTML"},
		"no body":              {200, "", "sim.stars"},
		"no table":             {200, `<VOTABLE><RESOURCE type="results"/></VOTABLE>`, "no table"},
		"an unclosed document": {200, replyStart, "truncated"},
		"other columns":        {200, `<VOTABLE><RESOURCE><TABLE><FIELD name="x" datatype="int"/></TABLE></RESOURCE></VOTABLE>`, "1 columns"},
		"a refusal":            {400, errorDocument("bad syntax"), "bad syntax"},
		"forever busy":         {200, errorDocument("TAP service too busy"), "too busy"},
	} {
		t.Run(name, func(t *testing.T) {
			archive := homeStars(10).serve(t, taptest.Options{Intercept: answering(asksForRows, c.status, c.body)})
			rows, _, err := collect(t, openStars(t, archive), starsIn(home))
			if checkError(t, err, c.want); rows.Len() > 0 {
				t.Errorf("%d rows of a failed reply were handed over", rows.Len())
			}
		})
	}
}

func TestFailuresOfRealArchivesFailAScan(t *testing.T) {
	for _, name := range []string{
		"dal_error_handmade.xml", "irsa_error.xml", "ned_error.xml", "heasarc_error.txt", "tap_error_adql.xml",
		"tap_rows_then_error.xml", "vizier_error.xml", "cds_xmatch_error.vot.gz",
	} {
		archive := homeStars(3).serve(t, taptest.Options{Intercept: answering(asksForRows, http.StatusOK, realReply(t, name))})
		if _, _, err := collect(t, openStars(t, archive), starsIn(home)); err == nil {
			t.Errorf("%s was taken for a result", name)
		}
	}
}

func realReply(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(testenv.Data(t, "formats/replies/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestAPassingFaultIsRetriedWithoutDuplicates(t *testing.T) {
	for name, fault := range map[string]func(http.ResponseWriter){
		"503": func(w http.ResponseWriter) {
			w.Header().Set("Retry-After", "0")
			w.WriteHeader(http.StatusServiceUnavailable)
		},
		"429": func(w http.ResponseWriter) { w.WriteHeader(http.StatusTooManyRequests) },
		"a cut download": func(w http.ResponseWriter) {
			w.Header().Set("Content-Length", "100000")
			_, _ = w.Write([]byte(replyStart))
		},
		"a cut that HTTP hides": func(w http.ResponseWriter) { _, _ = w.Write([]byte(replyStart)) },
		"busy under 200":        func(w http.ResponseWriter) { _, _ = w.Write([]byte(errorDocument("TAP service too busy"))) },
		"unresolved by mistake": func(w http.ResponseWriter) { http.Error(w, "1 unresolved identifiers", http.StatusBadRequest) },
	} {
		t.Run(name, func(t *testing.T) {
			var struck atomic.Bool
			stars := homeStars(10)
			archive := stars.serve(t, taptest.Options{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
				if !asksForRows(r) || struck.Swap(true) {
					return false
				}
				fault(w)
				return true
			}})
			if stats := checkScan(t, openStars(t, archive), stars, starsIn(home)); stats.Requests != 5 {
				t.Errorf("took %d requests, want 5", stats.Requests)
			}
		})
	}
}

func isSyncFetch(r *http.Request) bool {
	return strings.HasSuffix(r.URL.Path, "/sync") && asksForRows(r)
}

var syncTimesOut = answering(isSyncFetch, http.StatusRequestTimeout, "Job timeout/aborted")

func TestASlowQueryBecomesAJobThatIsDeleted(t *testing.T) {
	lateError := replyStart + tableEnd + `<INFO name="QUERY_STATUS" value="ERROR">Time out!</INFO></RESOURCE></VOTABLE>`
	for name, options := range map[string]taptest.Options{
		"408":                  {Intercept: syncTimesOut, JobPhases: []string{"QUEUED", "EXECUTING", "SUSPENDED", "UNKNOWN", "COMPLETED"}},
		"502":                  {Intercept: answering(isSyncFetch, http.StatusBadGateway, "")},
		"a timeout after rows": {Intercept: answering(isSyncFetch, http.StatusOK, lateError)},
		"a job to be started":  {Intercept: syncTimesOut, JobPhases: []string{"PENDING", "HELD", "EXECUTING", "COMPLETED"}},
		"capped jobs":          {Intercept: syncTimesOut, RowCap: 5, SilentCap: true},
		"a higher limit for jobs": {Capabilities: taptest.Geometry + `<outputLimit><hard unit="row">1000</hard></outputLimit>` +
			`<outputLimit forMode="sync"><hard unit="row">5</hard></outputLimit>`},
	} {
		t.Run(name, func(t *testing.T) {
			stars := homeStars(12)
			archive := stars.serve(t, options)
			stats := checkScan(t, openStars(t, archive), stars, starsIn(home))
			if traffic := archive.Traffic(); traffic.JobsMade == 0 || traffic.JobsLeft > 0 || traffic.Requests != stats.Requests {
				t.Errorf("%d requests were reported, and the archive saw %+v", stats.Requests, traffic)
			}
		})
	}
}

func TestSilenceLeadsToAJob(t *testing.T) {
	stars := homeStars(12)
	archive := stars.serve(t, taptest.Options{Intercept: func(_ http.ResponseWriter, r *http.Request) bool {
		if isSyncFetch(r) {
			<-r.Context().Done()
		}
		return isSyncFetch(r)
	}})
	s, err := New(archive.URL, "sim.stars", Dialect{}, adapters.Access{Timeout: time.Second})
	if err != nil {
		t.Fatal(err)
	}
	if checkScan(t, open(t, s), stars, starsIn(home)); archive.Traffic().JobsMade == 0 {
		t.Error("no job was made")
	}
}

func TestAFailedJobIsReportedAndDeleted(t *testing.T) {
	for phase, want := range map[string]string{"ERROR": "the disk is full", "ABORTED": "ABORTED", "EXECUTING": "has not ended"} {
		archive := homeStars(3).serve(t, taptest.Options{Intercept: syncTimesOut, JobPhases: []string{"QUEUED", phase}})
		s := newSource(t, archive.URL, "sim.stars", Dialect{})
		if phase == "EXECUTING" {
			s.limits.jobTime = 10 * time.Millisecond
		}
		_, _, err := collect(t, open(t, s), starsIn(home))
		if checkError(t, err, want); archive.Traffic().JobsLeft > 0 {
			t.Errorf("a job that was %s is left", phase)
		}
	}
}

func TestCancellingLeavesNoJob(t *testing.T) {
	for _, when := range []string{"POST /tap/async", "GET /tap/async/1", "GET /tap/async/1/results/result"} {
		ctx, cancel := context.WithCancel(t.Context())
		archive := homeStars(3).serve(t, taptest.Options{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
			if r.Method+" "+r.URL.Path == when {
				cancel()
			}
			return syncTimesOut(w, r)
		}})
		_, err := openStars(t, archive).Scan(ctx, starsIn(home), func(*table.Batch) error { return nil })
		if traffic := archive.Traffic(); !errors.Is(err, context.Canceled) || traffic.JobsMade != 1 || traffic.JobsLeft != 0 {
			t.Errorf("cancelled at %s: got %v and %+v", when, err, traffic)
		}
		cancel()
	}
}

func TestCredentialsAreSentAndNeverShown(t *testing.T) {
	const token = "very-secret-token"
	archive := homeStars(3).serve(t, taptest.Options{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		if r.Header.Get("Authorization") != "Bearer "+token {
			t.Errorf("%s came without the token", r.URL)
		}
		return answering(asksForRows, http.StatusOK, errorDocument("no rights for "+token))(w, r)
	}})
	s, err := New(archive.URL, "sim.stars", Dialect{}, adapters.Access{Token: token})
	if err != nil {
		t.Fatal(err)
	}
	opened := open(t, s)
	_, _, err = collect(t, opened, starsIn(home))
	if checkError(t, err, "no rights"); err != nil && strings.Contains(err.Error()+opened.Describe().Identity, token) {
		t.Errorf("the token shows in %q or %q", err, opened.Describe().Identity)
	}
}
