package gateway

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path"
	"strings"
	"sync"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// logged keeps what a gateway logs.
type logged struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logged) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *logged) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// await returns the records of a message in a log of JSON, once there are so many.
func (l *logged) await(t *testing.T, message string, count int) (records []map[string]any) {
	t.Helper()
	eventually(t, message+" in the log", func() bool {
		records = nil
		for line := range strings.Lines(l.String()) {
			var record map[string]any
			if ct.Must(t, json.Unmarshal([]byte(line), &record)); record["msg"] == message {
				records = append(records, record)
			}
		}
		return len(records) >= count
	})
	return records
}

func newLoggedSite(t *testing.T, options Options) (*site, *logged) {
	log := new(logged)
	options.Logger = slog.New(slog.NewJSONHandler(log, nil))
	return newSite(t, options), log
}

func TestRequestIDIsTakenIfSaneAndLogged(t *testing.T) {
	s, log := newLoggedSite(t, Options{})
	for i, given := range []string{"edge-7f.3", "", "a b", `a"b`, strings.Repeat("a", 129)} {
		s.header = http.Header{requestIDHeader: {given}}
		r := s.get(t, "/catalogs/nowhere")
		id, line := r.header.Get(requestIDHeader), log.await(t, "request", i+1)[i]
		if id == "" || (id == given) != (i == 0) {
			t.Errorf("given %q, the id is %q", given, id)
		}
		ct.Equal(t, "the log", []any{line["request_id"], line["method"], line["route"], line["status"], line["bytes"], line["address"]},
			[]any{id, "GET", "/catalogs/{name}", 404.0, float64(len(r.body)), "127.0.0.1"})
	}
}

func TestWhatARequestRunsIntoIsLoggedUnderItsID(t *testing.T) {
	s, log := newLoggedSite(t, Options{})
	s.header = http.Header{requestIDHeader: {"origin"}}
	s.get(t, "/tap/tables").ok(t)
	ct.Equal(t, "a listing's id", log.await(t, "catalog cannot be described", 1)[0]["request_id"], any("origin"))

	ct.Must(t, os.Remove(s.gateway.uploadDir()))
	refused := s.upload(t, "catalogs=mine", "mine=@"+s.path("a.fits"))
	ct.Must(t, os.Mkdir(s.gateway.uploadDir(), 0o700))
	refused.fails(t, http.StatusInternalServerError, "cannot save the upload")
	lacks(t, "the refusal", refused.body, s.gateway.uploadDir())
	failure := log.await(t, "request failed", 1)[0]
	ct.Contains(t, fmt.Sprint(failure["request_id"], failure["error"]), "origin", s.gateway.uploadDir())
}

func TestJobIsLoggedUnderItsRequestWithoutItsIDOrParameters(t *testing.T) {
	s, log := newLoggedSite(t, Options{})
	s.header = http.Header{requestIDHeader: {"origin"}}
	job := s.submit(t, "/jobs?a.description=hunter2", "catalogs=a,gone", "runid=night-3", "PHASE=RUN")
	s.header = nil
	s.finish(t, job)
	s.get(t, job+"/nothing").fails(t, http.StatusNotFound)
	query, failure := log.await(t, "query", 1)[0], log.await(t, "job failed", 1)[0]
	ct.Equal(t, "the log", []any{query["runid"], query["request_id"], failure["request_id"]}, []any{"night-3", "origin", "origin"})
	for _, secret := range []string{path.Base(job), "hunter2"} {
		if text := log.String() + s.get(t, "/metrics").ok(t); strings.Contains(text, secret) {
			t.Errorf("%s is in the log or the metrics:\n%s", secret, text)
		}
	}
}
