package jobs

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/store"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/internal/uws"
)

// contract is what holds of a queue whatever its database and its store.
var contract = map[string]func(*testing.T, *site){
	"each step runs once in some process":        eachStepRunsOnce,
	"only a pending job can be amended":          onlyAPendingJobCanBeAmended,
	"progress reaches the record":                progressReachesTheRecord,
	"abort, deletion and time stop all parts":    endingStopsAllParts,
	"jobs take turns":                            jobsTakeTurns,
	"failures are retried within bounds":         failuresAreRetriedWithinBounds,
	"jobs of a client are bounded":               jobsOfAClientAreBounded,
	"expired jobs go":                            expiredJobsGo,
	"damaged files are never used":               damagedFilesAreNeverUsed,
	"processes start at once":                    processesStartAtOnce,
	"another store is refused":                   anotherStoreIsRefused,
	"only the queue's own orphans are removed":   onlyOwnOrphansAreRemoved,
	"draining finishes or hands back":            drainingFinishesOrHandsBack,
	"a process that wakes late changes nothing":  lateProcessChangesNothing,
	"a deadly job is given up, and no other":     deadlyJobIsGivenUp,
	"a task that was lost is replaced":           lostTaskIsReplaced,
	"a lease may be renewed late":                leaseMayBeRenewedLate,
	"jobs outlast an outage of the store":        jobsOutlastTheStore,
	"a job stored in format 1 is resumed":        format1IsResumed,
	"a database of an unknown format is refused": unknownFormatIsRefused,
}

func runContract(t *testing.T, newSite func(*testing.T) *site) {
	for _, name := range slices.Sorted(maps.Keys(contract)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			contract[name](t, newSite(t))
		})
	}
}

func TestOnSQLiteAndAFolder(t *testing.T) { runContract(t, newLocalSite) }

func TestOnPostgresAndABucket(t *testing.T) {
	server := testenv.Postgres(t)
	t.Setenv("AWS_ACCESS_KEY_ID", "any")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "any")
	runContract(t, func(t *testing.T) *site { return newSharedSite(t, server) })
}

func sorted(steps []string) []string { return slices.Sorted(slices.Values(steps)) }

func eachStepRunsOnce(t *testing.T, s *site) {
	g, front := newGate(), s.gateway()
	one, other := s.worker(2, g.runner()), s.worker(2, g.runner())
	whole, split := front.run("z"), front.run("abcdefg")
	ct.Equal(t, "results", []string{one.result(whole), other.result(split), front.result(split)}, []string{"z", "abcdefg", "abcdefg"})
	ct.Equal(t, "steps", sorted(g.seen(&g.begun)), []string{"a", "abcdefg", "assembly", "b", "c", "d", "e", "f", "g", "z"})
	front.awaitKept("results", "results")

	s.awaitLog("stripe finished", 7)
	for _, event := range []string{"started", "finished"} {
		ct.Contains(t, s.logged(), fmt.Sprintf(`msg="stripe %s" request_id=R1 job=%s stripe=7 stripes=7`, event, split[:8]))
	}
	ct.Equal(t, "an id is in the log", strings.Contains(s.logged(), split), false)
}

func onlyAPendingJobCanBeAmended(t *testing.T, s *site) {
	p := s.worker(1, letters{})
	id, unchanged := p.create("o", Control{}), func(*Request) error { return nil }
	ct.Must(t, p.Amend(t.Context(), p.get(id), s.file("n"), unchanged, Control{}))
	p.awaitKept("uploads")
	for _, c := range []struct{ asked, got int64 }{{1, 1}, {0, 3600}, {1 << 60, 3600}} {
		p.control(id, Control{LimitSeconds: &c.asked})
		ct.Equal(t, "limit", p.get(id).LimitSeconds, c.got)
	}
	p.control(id, Control{Run: true})
	ct.Equal(t, "result", p.result(id), "n")
	for _, err := range []error{
		p.Amend(t.Context(), p.get(id), s.file("late"), unchanged, Control{}),
		p.Control(t.Context(), id, Control{LimitSeconds: new(int64(5))}), p.Control(t.Context(), id, Control{Run: true}),
	} {
		ct.Equal[error](t, "error", err, &PhaseError{uws.Completed})
	}
	p.control(id, Control{Abort: true})
	ct.Equal(t, "result after a late abort", p.result(id), "n")
	p.awaitKept("results")
	for _, unknown := range []string{"", "\x00\xff" + id, strings.Repeat("A", 26)} {
		_, err := p.Get(t.Context(), unknown)
		ct.Equal(t, "absence", errors.Is(err, ErrNotFound), true)
	}
}

func progressReachesTheRecord(t *testing.T, s *site) {
	g, front := newGate("z", "b"), s.gateway()
	s.worker(3, g.runner())
	whole, split := front.run("z"), front.run("abc")
	want := []Progress{{"reading", 3, 10}, {"matching", 1, 0}}
	s.eventually("progress was shown", func() bool { return slices.Equal(front.get(whole).Progress, want) && front.get(split).PartsDone == 2 })
	s.await(g, &g.begun, "b")
	ct.Equal(t, "of the split job", []any{front.get(split).Parts, front.get(split).Progress}, []any{3, want})
	stats, err := front.Stats(t.Context())
	ct.Must(t, err)
	ct.Equal(t, "counts", []int64{stats.Jobs[uws.Executing], stats.RunningSteps, stats.WaitingSteps}, []int64{2, 2, 0})
}

func endingStopsAllParts(t *testing.T, s *site) {
	g, front := newGate("a", "b", "e", "f", "i", "j"), s.gateway()
	s.worker(2, g.runner())
	aborted := front.run("abcd")
	s.await(g, &g.begun, "a", "b")
	front.control(front.run("q"), Control{Abort: true})
	front.control(aborted, Control{Abort: true})
	s.await(g, &g.stopped, "a", "b")

	deleted := front.run("efgh")
	s.await(g, &g.begun, "e", "f")
	ct.Must(t, front.Delete(t.Context(), front.get(deleted)))
	s.await(g, &g.stopped, "e", "f")
	ct.Equal(t, "steps", sorted(g.seen(&g.begun)), []string{"a", "abcd", "b", "e", "efgh", "f"})

	late := front.ended(front.create("ijkl", Control{LimitSeconds: new(int64(1)), Run: true}))
	ct.Equal(t, "phases", []uws.Phase{front.get(aborted).Phase, late.Phase}, []uws.Phase{uws.Aborted, uws.Aborted})
	ct.Contains(t, late.Failure.Message, "limit of 1 seconds")
	ct.Equal(t, "a job that needs a free worker", front.result(front.run("z")), "z")
	front.awaitKept("results")
}

func jobsTakeTurns(t *testing.T, s *site) {
	g := newGate("a")
	p := s.worker(1, g.runner())
	huge := p.run("a" + strings.Repeat("b", 20))
	s.await(g, &g.begun, "a")
	small := p.run("xy")
	g.open()
	p.result(small)
	p.result(huge)
	// The small job has three rounds, and waits in each for the parts of the huge one that are in line.
	steps := g.seen(&g.begun)
	if ahead := strings.Count(" "+strings.Join(steps[:slices.Index(steps, "assembly")], " "), " b"); ahead > 3*queuedPerJob {
		t.Errorf("%d parts went ahead: %v", ahead, steps)
	}
}

func failuresAreRetriedWithinBounds(t *testing.T, s *site) {
	var (
		mutex sync.Mutex
		tries = map[string]int{}
	)
	p := s.worker(2, letters{before: func(_ context.Context, step string) error {
		mutex.Lock()
		defer mutex.Unlock()
		switch tries[step]++; {
		case step == "p":
			panic("a bug")
		case step == "f":
			return &Failure{Message: "wrong"}
		case step == "t", step == "w", step == "s" && tries[step] < maxFailures, step == "assembly" && tries[step] == 1:
			return &Failure{Message: "busy", Transient: true}
		}
		return nil
	}})
	ct.Equal(t, "result", p.result(p.run("as")), "as")
	for upload, want := range map[string]Failure{
		"at": {"busy", true}, "af": {"wrong", false}, "w": {"busy", true}, "ap": {"the job met a bug in the server, whose log has the details", false},
	} {
		job := p.ended(p.run(upload))
		ct.Equal(t, upload, []any{job.Phase, job.Failure}, []any{uws.Error, &want})
	}
	p.awaitKept("results")
	ct.Must(t, p.stop())
	ct.Equal(t, "tries", []int{tries["t"], tries["f"], tries["w"], tries["p"]}, []int{maxFailures, 1, 1, 1})
}

func jobsOfAClientAreBounded(t *testing.T, s *site) {
	fronts := []process{s.open(Options{MaxJobsPerClient: 3}), s.open(Options{MaxJobsPerClient: 3})}
	var (
		asking  sync.WaitGroup
		refused atomic.Int32
	)
	for i := range 12 {
		asking.Go(func() {
			if _, err := fronts[i%2].submit("greedy", "a", Control{Run: i%3 == 0}); err != nil {
				ct.Equal[error](t, "refusal", err, &LimitError{3})
				refused.Add(1)
			}
		})
	}
	asking.Wait()
	p := fronts[0]
	ct.Equal(t, "refused", refused.Load(), 9)
	p.awaitKept("uploads", "uploads", "uploads")
	ct.Equal(t, "room", []error{p.CheckRoom(t.Context(), "greedy"), p.CheckRoom(t.Context(), "modest")}, []error{&LimitError{3}, nil})
	listed, err := p.List(t.Context(), "test", "me")
	ct.Must(t, err)
	p.control(listed[0].ID, Control{Abort: true})
	ct.Must(t, p.CheckRoom(t.Context(), "greedy"))
}

func expiredJobsGo(t *testing.T, s *site) {
	p := s.worker(1, letters{})
	expired, kept := p.run("a"), p.run("b")
	p.ended(expired)
	p.ended(kept)
	p.control(kept, Control{Destruction: new(time.Now().AddDate(1, 0, 0))})
	ct.Equal(t, "longest life", p.get(kept).Destruction.Sub(p.get(kept).Created), 24*time.Hour)
	p.control(expired, Control{Destruction: new(time.Now().Add(-time.Second))})
	listed, err := p.List(t.Context(), "test", "me")
	ct.Must(t, err)
	ct.Equal(t, "jobs listed", len(listed), 1)
	p.awaitKept("results")
	ct.Equal(t, "result", p.result(kept), "b")
}

func damagedFilesAreNeverUsed(t *testing.T, s *site) {
	p := s.worker(1, letters{})
	cut, gone, completed := p.create("abc", Control{}), p.create("abc", Control{}), p.ended(p.run("abc"))
	for _, key := range []string{p.get(cut).Request.Uploads[0].Key, completed.Result.Key} {
		ct.Must(t, p.files.put(t.Context(), key, s.file("ab")[0].Path))
	}
	ct.Must(t, p.files.remove(t.Context(), store.Entry{Key: p.get(gone).Request.Uploads[0].Key}))
	for _, id := range []string{cut, gone} {
		p.control(id, Control{Run: true})
		ct.Equal(t, "failure", p.ended(id).Failure, errLost)
	}
	s.awaitLog(errLost.Message, 2)
	_, err := p.OpenResult(t.Context(), completed)
	ct.Equal[error](t, "error", err, errLost)
}

func processesStartAtOnce(t *testing.T, s *site) {
	var (
		starting sync.WaitGroup
		queues   [5]*Queue
		failures [5]error
	)
	for i := range queues {
		starting.Go(func() { queues[i], failures[i] = Open(t.Context(), s.options(Options{Workers: 1, Runner: letters{}})) })
	}
	starting.Wait()
	for _, q := range queues {
		if q != nil {
			defer q.Close()
		}
	}
	ct.Must(t, errors.Join(failures[:]...))
	id := process{Queue: queues[0], site: s}.run("abcde")
	for _, q := range queues {
		ct.Equal(t, "result", process{Queue: q, site: s}.result(id), "abcde")
	}
}

// elsewhere is a store beside the site's own.
func (s *site) elsewhere() string {
	if s.database == "" {
		return s.t.TempDir()
	}
	return strings.Replace(s.store, "/jobs?", "/other?", 1)
}

func anotherStoreIsRefused(t *testing.T, s *site) {
	first, empty := s.gateway(), s.t.TempDir()
	for _, other := range []string{s.elsewhere(), empty} {
		_, err := Open(t.Context(), s.options(Options{Store: other}))
		ct.Contains(t, fmt.Sprint(err), "is not their store", first.files.store.String())
	}
	ct.Equal(t, "written there", ct.Files(t, empty), nil)
}

func onlyOwnOrphansAreRemoved(t *testing.T, s *site) {
	p := s.worker(1, letters{})
	neighbor := (&site{t: t, dir: t.TempDir(), store: s.store}).gateway()
	neighbor.create("n", Control{})
	pending, completed := p.get(p.create("a", Control{})), p.ended(p.run("b"))
	p.awaitKept("results", "uploads")
	unknown := &Job{Folder: strings.Repeat("A", 26)}
	foreign := []string{path.Join(unknown.Folder, "notes"), "notes/results/mine"}
	for _, key := range append(foreign, unknown.newKey(uploadsFolder), pending.newKey(uploadsFolder), completed.newKey(partsFolder)) {
		ct.Must(t, p.files.put(t.Context(), key, s.file("")[0].Path))
	}
	ct.Must(t, p.removeOrphans(t.Context(), orphanAge))
	ct.Equal(t, "while a record may yet come", p.kept(), append(foreign, "results", "uploads", "uploads", "uploads"))
	ct.Must(t, p.removeOrphans(t.Context(), -time.Minute))
	ct.Equal(t, "later", p.kept(), append(foreign, "results", "uploads", "uploads"))
	ct.Equal(t, "of another queue in the same store", neighbor.kept(), []string{"uploads"})
	ct.Equal(t, "result", p.result(completed.ID), "b")
}
