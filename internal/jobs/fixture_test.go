package jobs

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/goleak"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// brisk waits little for anything but a lease, which no load on the machine makes run out.
var brisk = pace{
	lease: time.Hour, grace: 100 * time.Millisecond, renewal: 20 * time.Millisecond, sweep: 25 * time.Millisecond, poll: 25 * time.Millisecond,
	firstRetry: 20 * time.Millisecond, storePatience: time.Hour,
}

// stalling is the pace of a process that goes silent as soon as it has claimed a step.
var stalling = func() pace {
	p := brisk
	p.lease, p.renewal = time.Millisecond, time.Hour
	return p
}()

// site is a database and a store, which processes share.
type site struct {
	t               *testing.T
	dir             string
	database, store string
	// setStoreDown begins or ends an outage.
	setStoreDown func(bool)

	mutex sync.Mutex
	log   strings.Builder
}

func (s *site) Write(line []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.log.Write(line)
}

func (s *site) logged() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.log.String()
}

func (s *site) awaitLog(text string, times int) {
	s.t.Helper()
	s.eventually("the log says "+text, func() bool { return strings.Count(s.logged(), text) >= times })
}

func (s *site) eventually(what string, holds func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("it never came about that %s:\n%s", what, s.logged())
		}
	}
}

func newLocalSite(t *testing.T) *site {
	s := &site{t: t, dir: t.TempDir(), store: filepath.Join(t.TempDir(), "store")}
	s.setStoreDown = func(down bool) {
		from, to := s.store, s.store+".unmounted"
		if !down {
			from, to = to, from
		}
		ct.Must(t, os.Rename(from, to))
	}
	return s
}

func newSharedSite(t *testing.T, server string) *site {
	conn, err := pgx.Connect(t.Context(), server)
	ct.Must(t, err)
	defer conn.Close(t.Context())
	name := "q" + strings.ToLower(rand.Text())
	_, err = conn.Exec(t.Context(), "CREATE DATABASE "+name)
	ct.Must(t, err)

	var down atomic.Bool
	store := bucketBehind(t, testenv.S3(t), func(*http.Request) int {
		if down.Load() {
			return http.StatusServiceUnavailable
		}
		return 0
	})
	return &site{t: t, dir: t.TempDir(), database: strings.Replace(server, "/postgres?", "/"+name+"?", 1), store: store, setStoreDown: down.Store}
}

// bucketBehind returns the location of a store that answers a request with the status that refuse gives, unless that is 0.
func bucketBehind(t *testing.T, s3 *testenv.FakeS3, refuse func(*http.Request) int) string {
	target, err := url.Parse(s3.Endpoint)
	ct.Must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if status := refuse(r); status != 0 {
			w.WriteHeader(status)
		} else {
			proxy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(front.Close)
	return "s3://" + s3.Bucket + "/jobs?region=us-east-1&endpoint=" + front.URL
}

// process is one of those that share a site.
type process struct {
	*Queue
	*site
	stop func() error
}

func (s *site) options(o Options) Options {
	o.Dir, o.Database, o.Store, o.pace = s.dir, s.database, cmp.Or(o.Store, s.store), cmp.Or(o.pace, brisk)
	o.TimeLimit, o.Lifetime, o.Logger = time.Hour, 24*time.Hour, slog.New(slog.NewTextHandler(s, nil))
	return o
}

func (s *site) open(o Options) process {
	s.t.Helper()
	q, err := Open(s.t.Context(), s.options(o))
	ct.Must(s.t, err)
	stop := sync.OnceValue(q.Close)
	s.t.Cleanup(func() { ct.Must(s.t, stop()) })
	return process{q, s, stop}
}

func (s *site) gateway() process { return s.open(Options{}) }

func (s *site) worker(workers int, runner Runner) process {
	return s.open(Options{Workers: workers, Runner: runner})
}

// letters is a Runner whose result is a job's upload. It splits one that has several letters into a part for each.
type letters struct {
	// before, if set, is called as each step begins: with the upload, a letter of it, or "assembly".
	before func(ctx context.Context, step string) error
	// mark follows whatever is written of an upload.
	mark string
}

func (l letters) begin(ctx context.Context, step string) error {
	if l.before == nil {
		return nil
	}
	return l.before(ctx, step)
}

func (l letters) Run(ctx context.Context, job *Job, w io.Writer, progress Reporter) (Result, *Split, error) {
	upload, err := os.ReadFile(job.Request.Uploads[0].Path)
	progress("reading", 0, 10)
	progress("matching", 1, 0)
	progress("reading", 3, 10)
	if err = cmp.Or(err, l.begin(ctx, string(upload))); err != nil || len(upload) > 1 {
		return Result{}, &Split{Plan: []byte(strconv.Itoa(len(upload))), Parts: len(upload)}, err
	}
	_, err = io.WriteString(w, string(upload)+l.mark)
	return Result{MediaType: "text/plain"}, nil, err
}

func (l letters) RunPart(ctx context.Context, job *Job, _ []byte, i int, w io.Writer) error {
	upload, err := os.ReadFile(job.Request.Uploads[0].Path)
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, string(upload[i])+l.mark) // first, so that a failure leaves something behind
	return cmp.Or(err, l.begin(ctx, string(upload[i])))
}

func (l letters) Assemble(ctx context.Context, _ *Job, plan []byte, open func(int) (io.ReadCloser, error), w io.Writer, _ Reporter) (Result, error) {
	parts, err := strconv.Atoi(string(plan))
	if err = cmp.Or(err, l.begin(ctx, "assembly")); err != nil {
		return Result{}, err
	}
	for i := range parts {
		part, err := open(i)
		if err == nil {
			_, err = io.Copy(w, part)
			err = cmp.Or(err, part.Close())
		}
		if err != nil {
			return Result{}, &Failure{Message: "a part cannot be read"}
		}
	}
	return Result{MediaType: "text/plain"}, nil
}

// gate holds up some steps, and keeps count of all.
type gate struct {
	held   []string
	opened chan struct{}
	// isDeaf makes the steps ignore their context.
	isDeaf bool

	mutex          sync.Mutex
	begun, stopped []string
}

func newGate(held ...string) *gate { return &gate{held: held, opened: make(chan struct{})} }

func (g *gate) runner() letters { return letters{before: g.pass} }

func (g *gate) open() { close(g.opened) }

func (g *gate) note(list *[]string, step string) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	*list = append(*list, step)
}

func (g *gate) pass(ctx context.Context, step string) error {
	g.note(&g.begun, step)
	if !slices.Contains(g.held, step) {
		return nil
	}
	if g.isDeaf {
		ctx = context.WithoutCancel(ctx)
	}
	select {
	case <-g.opened:
		return nil
	case <-ctx.Done():
		g.note(&g.stopped, step)
		return ctx.Err()
	}
}

func (g *gate) seen(list *[]string) []string {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	return slices.Clone(*list)
}

func (s *site) await(g *gate, list *[]string, steps ...string) {
	s.t.Helper()
	for _, step := range steps {
		s.eventually("the gate saw "+step, func() bool { return slices.Contains(g.seen(list), step) })
	}
}

func (s *site) file(content string) []Upload {
	path := filepath.Join(s.t.TempDir(), "up")
	ct.Must(s.t, os.WriteFile(path, []byte(content), 0o600))
	return []Upload{{Name: "up", Path: path}}
}

func (p process) submit(account, upload string, control Control) (*Job, error) {
	return p.Create(p.t.Context(), Job{Service: "test", Client: "me", Account: account, RequestID: "R1", Request: Request{Uploads: p.file(upload)}}, control)
}

func (p process) create(upload string, control Control) string {
	p.t.Helper()
	job, err := p.submit("", upload, control)
	ct.Must(p.t, err)
	return job.ID
}

func (p process) run(upload string) string {
	p.t.Helper()
	return p.create(upload, Control{Run: true})
}

func (p process) control(id string, control Control) {
	p.t.Helper()
	ct.Must(p.t, p.Control(p.t.Context(), id, control))
}

func (p process) get(id string) *Job {
	p.t.Helper()
	job, err := p.Get(p.t.Context(), id)
	ct.Must(p.t, err)
	return job
}

func (p process) ended(id string) *Job {
	p.t.Helper()
	p.eventually("the job ended", func() bool { return !p.get(id).IsActive() })
	return p.get(id)
}

func (p process) result(id string) string {
	p.t.Helper()
	job := p.ended(id)
	if job.Result == nil {
		p.t.Fatalf("the job is %s: %v\n%s", job.Phase, job.Failure, p.logged())
	}
	file, err := p.OpenResult(p.t.Context(), job)
	ct.Must(p.t, err)
	defer file.Close()
	content, err := io.ReadAll(file)
	ct.Must(p.t, err)
	return string(content)
}

// kept returns the kind of each file of a job in the store, and the whole key of any other but the marker.
func (p process) kept() (kinds []string) {
	p.t.Helper()
	entries, err := p.files.list(p.t.Context(), "")
	ct.Must(p.t, err)
	for _, entry := range entries {
		if _, ours := folderOf(entry.Key); ours {
			kinds = append(kinds, strings.Split(entry.Key, "/")[1])
		} else if entry.Key != markerKey {
			kinds = append(kinds, entry.Key)
		}
	}
	slices.Sort(kinds)
	return kinds
}

func (p process) awaitKept(kinds ...string) {
	p.t.Helper()
	p.eventually(fmt.Sprint("the store held only ", kinds), func() bool { return slices.Equal(p.kept(), kinds) })
}
