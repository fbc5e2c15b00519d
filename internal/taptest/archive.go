// Package taptest is a TAP service on loopback for tests. It really runs the queries that it is sent, over SQLite,
// and can be given the quirks and faults of public archives.
package taptest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// Options says how an archive behaves. The zero value is a faultless one, with geometry and uploads.
type Options struct {
	// Table is the name of its one table, as a query writes it. It is sim.stars if empty.
	Table string
	// Capabilities replaces the children of the TAP capability.
	Capabilities string
	// DeclaredRows is nrows in TAP_SCHEMA.tables.
	DeclaredRows int64
	// RowCap cuts every reply, whatever MAXREC says. SilentCap leaves out the OVERFLOW mark.
	RowCap    int
	SilentCap bool
	// Refuses matches the queries that are answered with a syntax error.
	Refuses *regexp.Regexp
	// Rewrite changes a query before it is run.
	Rewrite func(query string) string
	// BareFields leaves units and UCDs out of replies, so that only TAP_SCHEMA has them.
	BareFields bool
	// JobPhases are the phases that a job shows, one to each poll, before it stays in the last. If the first is
	// PENDING or HELD, it stays in that until it is run. A job is COMPLETED at once if there are none.
	JobPhases []string
	// Intercept sees each request first, with its form parsed, and returns true if it has answered it.
	Intercept func(w http.ResponseWriter, r *http.Request) bool
	// Wrap stands around the whole service, and so can spoil its replies.
	Wrap func(http.Handler) http.Handler
}

// Parts of Options.Capabilities.
const (
	Geometry = `<language><languageFeatures><feature><form>CONTAINS</form></feature><feature><form>POINT</form></feature>` +
		`<feature><form>CIRCLE</form></feature></languageFeatures></language>`
	Uploads = `<uploadMethod ivo-id="ivo://ivoa.net/std/TAPRegExt#upload-inline"/>`
	Binary2 = `<outputFormat><mime>application/x-votable+xml;serialization=BINARY2</mime><alias>b2</alias></outputFormat>`
)

// Archive is a running service.
type Archive struct {
	// URL is its base URL.
	URL string

	options Options
	db      *database
	server  *httptest.Server

	mutex    sync.Mutex
	traffic  Traffic
	jobs     map[string]*job
	jobCount int
}

// Traffic is what an archive has been through.
type Traffic struct {
	Requests, RowsSent, JobsMade, JobsLeft int
	// Queries lists those that were run or refused.
	Queries []string
}

// Start serves rows of integers, floats and text until the test ends.
func Start(t testing.TB, fields []table.Field, rows *table.Batch, options Options) *Archive {
	t.Helper()
	a, err := New(fields, rows, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(a.Close)
	return a
}

// New is Start for a program that is not a test. The caller must call Close.
func New(fields []table.Field, rows *table.Batch, options Options) (*Archive, error) {
	options.Table = cmp.Or(options.Table, "sim.stars")
	options.Capabilities = cmp.Or(options.Capabilities, Geometry+Binary2+Uploads)
	db, err := newDatabase(options, fields, rows)
	if err != nil {
		return nil, err
	}
	a := &Archive{options: options, db: db, jobs: map[string]*job{}}

	routes := http.NewServeMux()
	routes.HandleFunc("GET /tap/capabilities", a.serveCapabilities)
	routes.HandleFunc("POST /tap/sync", func(w http.ResponseWriter, r *http.Request) { a.answer(w, readQuestion(r)) })
	routes.HandleFunc("POST /tap/async", a.createJob)
	routes.HandleFunc("/tap/async/{id}", a.serveJob)
	routes.HandleFunc("/tap/async/{id}/{part...}", a.serveJob)
	var handler http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		a.note(func(traffic *Traffic) { traffic.Requests++ })
		if err := r.ParseMultipartForm(64 << 20); err != nil && !errors.Is(err, http.ErrNotMultipart) {
			http.Error(w, err.Error(), http.StatusBadRequest)
		} else if options.Intercept == nil || !options.Intercept(w, r) {
			routes.ServeHTTP(w, r)
		}
	})
	if options.Wrap != nil {
		handler = options.Wrap(handler)
	}
	a.server = httptest.NewServer(handler)
	a.URL = a.server.URL + "/tap"
	return a, nil
}

// Close stops the service, once its requests have ended.
func (a *Archive) Close() {
	a.server.Close()
	a.db.Close()
}

// CloseConnections drops those that clients keep open.
func (a *Archive) CloseConnections() { a.server.CloseClientConnections() }

// Traffic returns what has happened so far.
func (a *Archive) Traffic() Traffic {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	traffic := a.traffic
	traffic.Queries, traffic.JobsMade, traffic.JobsLeft = slices.Clone(traffic.Queries), a.jobCount, len(a.jobs)
	return traffic
}

func (a *Archive) note(change func(*Traffic)) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	change(&a.traffic)
}

func (a *Archive) serveCapabilities(w http.ResponseWriter, _ *http.Request) {
	fmt.Fprintf(w, `<v:capabilities xmlns:v="http://www.ivoa.net/xml/VOSICapabilities/v1.0">`+
		`<capability standardID="ivo://ivoa.net/std/TAP">%s</capability></v:capabilities>`, a.options.Capabilities)
}

// question is the parameters of a query.
type question struct {
	query, format string
	maxRows       int
	upload        []byte
	err           error
}

func readQuestion(r *http.Request) question {
	q := question{query: r.FormValue("QUERY"), format: r.FormValue("FORMAT")}
	q.maxRows, q.err = strconv.Atoi(r.FormValue("MAXREC"))
	if r.FormValue("REQUEST") != "doQuery" || r.FormValue("LANG") != "ADQL" {
		q.err = errors.New("REQUEST or LANG is wrong")
	}
	if r.FormValue("UPLOAD") == "targets,param:targets" {
		file, _, err := r.FormFile("targets")
		if err == nil {
			q.upload, err = io.ReadAll(file)
		}
		q.err = cmp.Or(q.err, err)
	}
	return q
}

func (a *Archive) answer(w http.ResponseWriter, q question) {
	a.note(func(traffic *Traffic) { traffic.Queries = append(traffic.Queries, q.query) })
	if a.options.Refuses != nil && a.options.Refuses.MatchString(q.query) {
		q.err = errors.New("invalid or unsupported ADQL")
	}
	if a.options.Rewrite != nil {
		q.query = a.options.Rewrite(q.query)
	}
	limit := min(q.maxRows, cmp.Or(a.options.RowCap, q.maxRows))
	var result result
	if q.err == nil {
		result, q.err = a.db.run(q.query, q.upload, limit)
	}
	if q.err != nil {
		w.WriteHeader(http.StatusBadRequest)
		_ = votable.WriteError(w, q.err.Error()) // the client may have left
		return
	}
	a.note(func(traffic *Traffic) { traffic.RowsSent += result.rows.Len() })
	serialization := votable.TableData
	if q.format == "b2" {
		serialization = votable.Binary2
	}
	_ = result.write(votable.NewWriter(w, serialization), result.capped && !a.options.SilentCap) // likewise
}
