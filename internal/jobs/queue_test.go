package jobs

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/uws"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type testQueue struct {
	*Queue
	t    *testing.T
	stop func() error
}

func open(t *testing.T, options Options) testQueue {
	t.Helper()
	options.Dir, options.Workers = cmp.Or(options.Dir, t.TempDir()), cmp.Or(options.Workers, 2)
	options.TimeLimit, options.Lifetime, options.Logger = time.Hour, 24*time.Hour, slog.New(slog.DiscardHandler)
	q, err := Open(t.Context(), options)
	ct.Must(t, err)
	stop := sync.OnceValue(q.Close)
	t.Cleanup(func() { ct.Must(t, stop()) })
	return testQueue{q, t, stop}
}

// echo writes the uploads of a job as its result.
func echo(_ context.Context, job *Job, w io.Writer, _ Reporter) (Result, error) {
	for _, u := range job.Request.Uploads {
		content, err := os.ReadFile(u.Path)
		if err == nil {
			_, err = w.Write(content)
		}
		if err != nil {
			return Result{}, err
		}
	}
	return Result{MediaType: "text/plain"}, nil
}

// endless writes a little, says that it has begun, and runs until it is stopped.
func endless(events chan<- string) Runner {
	return func(ctx context.Context, _ *Job, w io.Writer, progress Reporter) (Result, error) {
		_, err := io.WriteString(w, "a part")
		progress("reading", 3, 10)
		events <- "begun"
		<-ctx.Done()
		events <- "stopped"
		return Result{}, cmp.Or(err, ctx.Err())
	}
}

func (q testQueue) file(content string) []Upload {
	path := filepath.Join(q.t.TempDir(), "up")
	ct.Must(q.t, os.WriteFile(path, []byte(content), 0o600))
	return []Upload{{Name: "up", Path: path}}
}

func (q testQueue) create(upload string) string {
	q.t.Helper()
	job, err := q.Create(q.t.Context(), "test", "me", Request{Uploads: q.file(upload)})
	ct.Must(q.t, err)
	return job.ID
}

func (q testQueue) run(upload string) string {
	q.t.Helper()
	id := q.create(upload)
	ct.Must(q.t, q.Start(q.t.Context(), id))
	return id
}

func (q testQueue) get(id string) *Job {
	q.t.Helper()
	job, err := q.Get(q.t.Context(), id)
	ct.Must(q.t, err)
	return job
}

func (q testQueue) ended(id string) *Job {
	q.t.Helper()
	job := q.get(id)
	for job.IsActive() {
		var err error
		job, err = q.Wait(q.t.Context(), id, job.Phase, nil)
		ct.Must(q.t, err)
	}
	return job
}

func (q testQueue) result(id string) string {
	q.t.Helper()
	job := q.ended(id)
	if job.Result == nil {
		q.t.Fatalf("the job is %s: %v", job.Phase, job.Failure)
	}
	file, err := q.OpenResult(job.Result)
	ct.Must(q.t, err)
	defer file.Close()
	content, err := io.ReadAll(file)
	ct.Must(q.t, err)
	ct.Equal(q.t, "size", job.Result.Bytes, int64(len(content)))
	return string(content)
}

// filesLeft stops the queue, and returns the names of the files that it keeps.
func (q testQueue) filesLeft() (names []string) {
	q.t.Helper()
	ct.Must(q.t, q.stop())
	ct.Must(q.t, filepath.WalkDir(string(q.files), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, entry.Name())
		}
		return err
	}))
	return names
}

func TestCompletedJobKeepsOnlyItsResult(t *testing.T) {
	q := open(t, Options{Run: echo})
	ct.Equal(t, "result", q.result(q.run("rows")), "rows")
	ct.Equal(t, "files", q.filesLeft(), []string{"result"})
}

func TestFailedJobKeepsNothingAndHidesPaths(t *testing.T) {
	q := open(t, Options{Run: func(_ context.Context, job *Job, w io.Writer, _ Reporter) (Result, error) {
		_, err := io.WriteString(w, "a part")
		return Result{}, cmp.Or(err, errors.New("cannot read "+job.Request.Uploads[0].Path))
	}})
	job := q.ended(q.run("rows"))
	ct.Equal(t, "phase and result", []any{job.Phase, job.Result}, []any{uws.Error, (*Result)(nil)})
	ct.Contains(t, job.Failure.Message, "cannot read "+job.ID)
	ct.Equal(t, "files", q.filesLeft(), nil)
}

func TestAbortAndDeleteStopTheWork(t *testing.T) {
	events := make(chan string, 2)
	q := open(t, Options{Run: endless(events)})
	id := q.run("rows")
	<-events
	ct.Must(t, q.Abort(t.Context(), id))
	ct.Equal(t, "event and phase", []any{<-events, q.get(id).Phase}, []any{"stopped", uws.Aborted})

	id = q.run("rows")
	<-events
	ct.Must(t, q.Delete(t.Context(), q.get(id)))
	_, err := q.Get(t.Context(), id)
	ct.Equal(t, "event and absence", []any{<-events, errors.Is(err, ErrNotFound)}, []any{"stopped", true})
	ct.Equal(t, "files", q.filesLeft(), nil)
}

func TestJobAbortedInTheQueueNeverRuns(t *testing.T) {
	events := make(chan string, 6)
	q := open(t, Options{Run: endless(events), Workers: 1})
	first := q.run("")
	<-events
	second, third := q.run(""), q.run("")
	ct.Must(t, errors.Join(q.Abort(t.Context(), second), q.Abort(t.Context(), first)))
	ct.Equal(t, "events", []string{<-events, <-events}, []string{"stopped", "begun"})
	ct.Equal(t, "second started, and third's phase", []any{q.get(second).Started, q.get(third).Phase}, []any{time.Time{}, uws.Executing})
}

func TestJobOutOfTimeIsAborted(t *testing.T) {
	q := open(t, Options{Run: endless(make(chan string, 2))})
	id := q.create("")
	for _, c := range []struct{ asked, got int64 }{{0, 3600}, {1 << 60, 3600}, {1, 1}} {
		ct.Must(t, q.SetTimeLimit(t.Context(), id, c.asked))
		ct.Equal(t, "limit", q.get(id).LimitSeconds, c.got)
	}
	ct.Must(t, q.Start(t.Context(), id))
	job := q.ended(id)
	ct.Equal(t, "phase", job.Phase, uws.Aborted)
	ct.Contains(t, job.Failure.Message, "limit of 1 seconds")
}

func TestProgressReachesTheRecord(t *testing.T) {
	q := open(t, Options{Run: endless(make(chan string, 2))})
	id := q.run("")
	for q.get(id).Progress == nil {
		time.Sleep(20 * time.Millisecond)
	}
	ct.Equal(t, "progress", *q.get(id).Progress, Progress{"reading", 3, 10})
}

func TestOnlyAPendingJobCanBeAmended(t *testing.T) {
	q := open(t, Options{Run: echo})
	id, unchanged := q.create("old"), func(*Request) error { return nil }
	ct.Must(t, q.Amend(t.Context(), id, q.file("new"), unchanged))
	ct.Equal(t, "uploads", len(ct.Files(t, q.files.path(uploadsKey(id)))), 1)
	ct.Must(t, q.Start(t.Context(), id))
	ct.Equal(t, "result", q.result(id), "new")
	for _, err := range []error{q.Amend(t.Context(), id, q.file("late"), unchanged), q.SetTimeLimit(t.Context(), id, 5), q.Start(t.Context(), id)} {
		ct.Equal[error](t, "error", err, &PhaseError{uws.Completed})
	}
	ct.Must(t, q.Abort(t.Context(), id))
	ct.Equal(t, "result after a late abort", q.result(id), "new")
	ct.Equal(t, "files", q.filesLeft(), []string{"result"})
}

func TestExpiredJobsAndOrphansAreRemoved(t *testing.T) {
	q := open(t, Options{Run: echo})
	expired, kept := q.run("a"), q.run("b")
	q.ended(expired)
	q.ended(kept)
	ct.Must(t, q.SetDestruction(t.Context(), kept, time.Now().AddDate(1, 0, 0)))
	ct.Equal(t, "longest life", q.get(kept).Destruction.Sub(q.get(kept).Created), 24*time.Hour)
	ct.Must(t, q.SetDestruction(t.Context(), expired, time.Now().Add(-time.Second)))
	listed, err := q.List(t.Context(), "test", "me")
	ct.Must(t, err)
	ct.Equal(t, "jobs listed", len(listed), 1)

	ct.Must(t, q.files.adopt("ORPHAN/upload", q.file("c")[0].Path))
	for _, id := range []string{"ORPHAN", kept} {
		ct.Must(t, os.Chtimes(q.files.path(id), time.Time{}, time.Now().Add(-2*orphanAge)))
	}
	ct.Must(t, errors.Join(q.removeExpired(t.Context()), q.removeOrphans(t.Context())))
	ct.Equal(t, "folders", ct.Files(t, string(q.files)), []string{kept})
}

func TestJobsInEveryPhaseSurviveARestart(t *testing.T) {
	events := make(chan string, 4)
	before := open(t, Options{Run: endless(events), Workers: 1})
	running := before.run("running")
	<-events
	queued, pending := before.run("queued"), before.create("pending")
	ct.Must(t, before.stop())

	after := open(t, Options{Run: echo, Dir: before.options.Dir})
	ct.Must(t, after.Start(t.Context(), pending))
	ct.Equal(t, "results", []string{after.result(running), after.result(queued), after.result(pending)}, []string{"running", "queued", "pending"})
	ct.Equal(t, "crashes", after.get(running).Crashes, 0)
}

// abandon leaves the record of a job as a process does that dies.
func (q testQueue) abandon(id string, phase uws.Phase, crashes int) {
	q.t.Helper()
	_, err := q.update(q.t.Context(), id, func(job *Job, _ *sql.Tx) error {
		job.Phase, job.Task, job.Lease, job.Crashes = phase, 999, now().Add(-time.Second), crashes
		return nil
	})
	ct.Must(q.t, err)
}

func TestJobOfADeadProcessRunsAgainButNotForEver(t *testing.T) {
	q := open(t, Options{Run: echo})
	executing, queued, deadly := q.create("a"), q.create("b"), q.create("c")
	q.abandon(executing, uws.Executing, 0)
	q.abandon(queued, uws.Queued, 0)
	q.abandon(deadly, uws.Executing, maxCrashes-1)
	ct.Must(t, q.recoverAbandoned(t.Context()))
	ct.Equal(t, "results", []string{q.result(executing), q.result(queued)}, []string{"a", "b"})
	ct.Contains(t, q.ended(deadly).Failure.Message, "died 3 times")
}

func TestProcessThatWasGivenUpCannotFinishTheJob(t *testing.T) {
	var runs atomic.Int32
	begun, resume := make(chan struct{}), make(chan struct{})
	q := open(t, Options{Workers: 1, Run: func(_ context.Context, _ *Job, w io.Writer, _ Reporter) (Result, error) {
		text := "second"
		if runs.Add(1) == 1 {
			text = "first"
			close(begun)
			<-resume
		}
		_, err := io.WriteString(w, text)
		return Result{}, err
	}})
	id := q.run("")
	<-begun
	q.abandon(id, uws.Executing, 0)
	ct.Must(t, q.recoverAbandoned(t.Context()))
	close(resume)
	ct.Equal(t, "result", q.result(id), "second")
	ct.Equal(t, "files", q.filesLeft(), []string{"result"})
}

func TestTwoProcessesShareAQueueAndRunEachJobOnce(t *testing.T) {
	var runs atomic.Int32
	counted := func(ctx context.Context, job *Job, w io.Writer, progress Reporter) (Result, error) {
		runs.Add(1)
		return echo(ctx, job, w, progress)
	}
	one := open(t, Options{Run: counted})
	other := open(t, Options{Run: counted, Dir: one.options.Dir})
	ids := make([]string, 12)
	for i := range ids {
		ids[i] = one.run(strings.Repeat("x", i))
	}
	for i, id := range ids {
		ct.Equal(t, "result", other.result(id), strings.Repeat("x", i))
	}
	ct.Equal(t, "runs", int(runs.Load()), len(ids))
}
