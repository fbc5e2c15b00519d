package jobs

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/internal/uws"
)

func drainingFinishesOrHandsBack(t *testing.T, s *site) {
	quick, slow := newGate("b"), newGate("c", "z")
	leaving := s.worker(3, letters{mark: "1", before: func(ctx context.Context, step string) error {
		if err := quick.pass(ctx, step); err != nil {
			return err
		}
		return slow.pass(ctx, step)
	}})
	whole := leaving.run("z")
	s.await(slow, &slow.begun, "z")
	split := leaving.run("bcd")
	s.await(quick, &quick.begun, "b", "c")

	patience, giveUp := context.WithCancel(t.Context())
	var draining sync.WaitGroup
	draining.Go(func() { leaving.Drain(patience) })
	s.eventually("it takes no more work", leaving.draining.Load)
	quick.open()
	s.awaitLog("stripe finished", 1)
	giveUp()
	draining.Wait()
	ct.Equal(t, "stopped, and phase", []any{sorted(slow.seen(&slow.stopped)), leaving.get(whole).Phase}, []any{[]string{"c", "z"}, uws.Queued})

	// No lease runs out at this pace, so the steps can only have been handed back.
	s.worker(1, letters{mark: "2"})
	ct.Equal(t, "results", []string{leaving.result(whole), leaving.result(split)}, []string{"z2", "b1c2d2"})
}

func lateProcessChangesNothing(t *testing.T, s *site) {
	for upload, c := range map[string]struct{ stalled, want string }{"z": {"z", "z2"}, "abc": {"b", "a1b2c2"}, "de": {"assembly", "d1e1"}} {
		front, first, second := s.gateway(), newGate(c.stalled), newGate(c.stalled)
		first.isDeaf = true
		zombie := s.open(Options{Workers: 1, Runner: letters{before: first.pass, mark: "1"}})
		id := front.run(upload)
		s.await(first, &first.begun, c.stalled)
		front.kill(id)
		heir := s.worker(1, letters{before: second.pass, mark: "2"})
		s.await(second, &second.begun, c.stalled)

		var stopping sync.WaitGroup
		stopping.Go(func() { zombie.Drain(t.Context()) })
		s.eventually("the zombie takes no more", zombie.draining.Load)
		first.open()
		stopping.Wait()
		ct.Equal(t, "phase after the late finish", front.get(id).Phase, uws.Executing)
		second.open()
		ct.Equal(t, "result", front.result(id), c.want)
		ct.Must(t, front.Delete(t.Context(), front.get(id)))
		front.awaitKept()
		ct.Must(t, heir.stop())
	}
}

// kill takes the running steps of a job from their process, as a sweep does when that has long been silent.
func (p process) kill(id string) {
	p.t.Helper()
	_, err := p.update(p.t.Context(), id, func(e *edit) error {
		var (
			number int
			task   int64
		)
		if _, err := e.row(`SELECT number, task FROM skyquery_step WHERE job = $1 AND state = 'running'`, []any{id}, &number, &task); err != nil {
			return err
		}
		s, err := e.step(number, task)
		if err != nil {
			return err
		}
		return e.retryCrashed(s)
	})
	ct.Must(p.t, err)
}

func deadlyJobIsGivenUp(t *testing.T, s *site) {
	front := s.gateway()
	deadly, innocent := front.run("d"), front.run("i")
	for range maxCrashes - 1 {
		g := newGate("d", "i")
		s.open(Options{Workers: 2, Runner: g.runner(), pace: stalling})
		s.await(g, &g.begun, "d", "i")
	}
	// On their last try they run apart.
	g := newGate("d", "i")
	last := s.worker(2, g.runner())
	s.eventually("one waits for the other", func() bool {
		var resting int
		_, err := front.session(t.Context()).row(`SELECT count(*) FROM skyquery_step WHERE state = 'waiting'`, nil, &resting)
		return err == nil && resting == 1 && len(g.seen(&g.begun)) > 0
	})
	if g.seen(&g.begun)[0] == "i" {
		deadly, innocent = innocent, deadly
	}
	last.kill(deadly)
	ct.Contains(t, front.ended(deadly).Failure.Message, "died 3 times")
	g.open()
	ct.Equal(t, "phase of the other", front.ended(innocent).Phase, uws.Completed)
}

func lostTaskIsReplaced(t *testing.T, s *site) {
	front := s.gateway()
	id := front.run("a")
	taken, err := front.session(t.Context()).exec(`UPDATE river_job SET state = 'running'`) // by a process that then died
	ct.Must(t, err)
	s.worker(1, letters{})
	ct.Equal(t, "taken, and result", []any{taken, front.result(id)}, []any{int64(1), "a"})
}

func leaseMayBeRenewedLate(t *testing.T, s *site) {
	g, patient := newGate("a"), stalling
	patient.grace = time.Hour
	p := s.open(Options{Workers: 1, Runner: g.runner(), pace: patient})
	id := p.run("a")
	s.await(g, &g.begun, "a")
	w := &sweeper{Queue: p.Queue}
	letGracePass := func() {
		s.eventually("the lease ran out", func() bool { return w.recoverAbandoned(t.Context()) == nil && len(w.overdue) == 1 })
		ct.Equal(t, "at first sight", p.get(id).Phase, uws.Executing)
		for step := range w.overdue {
			w.overdue[step] = time.Now().Add(-patient.grace)
		}
	}
	letGracePass()
	_, err := p.session(t.Context()).exec(`UPDATE skyquery_step SET due = due - 1`) // any renewal is a sign of life
	ct.Must(t, err)
	letGracePass()
	ct.Must(t, w.recoverAbandoned(t.Context()))
	ct.Equal(t, "without one", p.get(id).Phase, uws.Queued)
}

func TestTheUsualPaceRecoversAStepWellWithinAMinute(t *testing.T) {
	p := usualPace
	if longest := p.lease + p.sweep + p.grace + p.sweep + p.poll; longest > time.Minute/2 {
		t.Errorf("a step may wait %v for a process that has died", longest)
	}
}

func jobsOutlastTheStore(t *testing.T, s *site) {
	parts, assembly := newGate("b"), newGate("assembly")
	p := s.worker(1, letters{before: func(ctx context.Context, step string) error {
		if err := parts.pass(ctx, step); err != nil {
			return err
		}
		return assembly.pass(ctx, step)
	}})
	completed, id := p.ended(p.run("z")), p.run("abc")
	s.await(parts, &parts.begun, "b")
	p.awaitKept("parts", "parts", "results", "uploads")
	s.setStoreDown(true)
	parts.open()
	s.awaitLog("the store of jobs is failing", 1)
	_, refusal := p.submit("", "x", Control{})
	_, absence := p.OpenResult(t.Context(), completed)
	for _, err := range []error{refusal, absence, p.Ping(t.Context())} {
		ct.Equal(t, "error", fmt.Sprint(err), "the store of jobs is unavailable: try again later")
	}
	s.setStoreDown(false)

	s.await(assembly, &assembly.begun, "assembly")
	s.setStoreDown(true)
	assembly.open()
	s.awaitLog("assembly failed, and will run again", 2)
	s.setStoreDown(false)
	ct.Equal(t, "result", p.result(id), "abc")
	ct.Equal(t, "stripes begun", strings.Count(s.logged(), "stripe started"), 3)
}

// newUnwritableSite has a store that answers each write with a status, once that is set.
func newUnwritableSite(t *testing.T) (s *site, status *atomic.Int64) {
	s3, s, status := testenv.S3(t), newLocalSite(t), new(atomic.Int64)
	t.Setenv("AWS_ACCESS_KEY_ID", s3.AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", s3.SecretKey)
	s.store = bucketBehind(t, s3, func(r *http.Request) int {
		if r.Method == http.MethodPut {
			return int(status.Load())
		}
		return 0
	})
	return s, status
}

func TestAFullStoreFailsJobsAfterBoundedTries(t *testing.T) {
	s, status := newUnwritableSite(t)
	g, impatient := newGate("z", "b"), brisk
	impatient.storePatience = 0
	p := s.open(Options{Workers: 2, Runner: g.runner(), pace: impatient})
	whole, split := p.run("z"), p.run("ab")
	s.await(g, &g.begun, "z", "b")
	s.awaitLog("stripe finished", 1)
	status.Store(http.StatusInsufficientStorage)
	g.open()
	for _, id := range []string{whole, split} {
		ct.Contains(t, fmt.Sprint(p.ended(id).Failure), "it may be full")
	}
	ct.Equal(t, "steps", sorted(g.seen(&g.begun)), slices.Concat([]string{"a", "ab"}, slices.Repeat([]string{"b"}, maxFailures), []string{"z"}))
	p.awaitKept()
}

func TestAStoreThatForbidsWritingIsRefusedAndAFullOneIsNot(t *testing.T) {
	s, status := newUnwritableSite(t)
	s.gateway()
	s.gateway().awaitKept()

	status.Store(http.StatusForbidden)
	_, err := Open(t.Context(), s.options(Options{}))
	ct.Contains(t, fmt.Sprint(err), "cannot be written")
	status.Store(http.StatusInsufficientStorage)
	s.gateway()
}

func TestJobsOutlastACrashOfPostgres(t *testing.T) {
	server := testenv.PostgresCluster(t)
	s := newLocalSite(t)
	s.database = strings.Replace(server.URL(), "postgres@", "postgres:hunter2@", 1)
	g, front := newGate("b"), s.gateway()
	s.worker(1, g.runner())
	id := front.run("abc")
	s.await(g, &g.begun, "b")

	ct.Must(t, server.Kill())
	s.eventually("every call said that the queue is unavailable", func() bool { // sessions outlive the server for a moment
		_, absence := front.Get(t.Context(), id)
		_, refusal := front.submit("", "x", Control{})
		return isUnavailable(absence) && isUnavailable(refusal) && isUnavailable(front.Ping(t.Context()))
	})
	g.open()
	_, err := Open(t.Context(), s.options(Options{}))
	ct.Contains(t, fmt.Sprint(err), "the jobs in postgres://127.0.0.1:")

	ct.Must(t, server.Restart())
	s.eventually("the job was completed", func() bool {
		job, err := front.Get(t.Context(), id)
		return err == nil && job.Phase == uws.Completed
	})
	ct.Equal(t, "result and steps", []any{front.result(id), sorted(g.seen(&g.begun))}, []any{"abc", []string{"a", "abc", "assembly", "b", "c"}})
	ct.Equal(t, "the password was told", strings.Contains(s.logged()+err.Error(), "hunter2"), false)
}

func TestWrongQueueIsRefusedAndNotRepeated(t *testing.T) {
	for address, want := range map[string]string{
		"mysql://me:hunter2@127.0.0.1/jobs":                  "must be a URL",
		"host=127.0.0.1 password=hunter2":                    "must be a URL",
		"postgres://me:hunter2@127.0.0.1:port/jobs":          "cannot be read",
		"postgres://127.0.0.1:1/hunter2@127.0.0.1/jobs":      "cannot be read",
		"postgres://me:a@hunter2@127.0.0.1/jobs":             "cannot be read",
		"postgres://127.0.0.1/jobs?password=hunter2&port=no": "cannot be read",
	} {
		if _, err := parsePostgresURL(address); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", address, err, want)
		}
	}
	_, err := Open(t.Context(), Options{Database: "postgres://127.0.0.1:1/jobs"})
	ct.Contains(t, fmt.Sprint(err), "--store")
}
