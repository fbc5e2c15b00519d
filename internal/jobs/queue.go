package jobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/riverqueue/river"

	"github.com/skyquery-go/skyquery/internal/scratch"
	"github.com/skyquery-go/skyquery/internal/store"
)

// Options say how a queue runs.
type Options struct {
	// Dir is on this machine. It holds the files of running steps, and by default the database and the store.
	Dir string
	// Database is the URL of a PostgreSQL database, and Store a location as store.New takes it. Both may be empty.
	Database, Store string
	Runner          Runner
	// Workers is the number of steps that this process runs at once. It may be 0.
	Workers int
	// MaxJobsPerClient bounds the unfinished jobs of one account. 0 is no bound.
	MaxJobsPerClient int
	// TimeLimit is how long a job that this process accepts may run, and Lifetime how long it is kept. A job may ask for
	// less of either.
	TimeLimit, Lifetime time.Duration
	Logger              *slog.Logger

	pace pace
}

// pace holds the times that tests shorten.
type pace struct {
	// lease is how long a step waits for a process that has stopped renewing it, and grace how much longer a sweep does.
	lease, grace time.Duration
	// renewal is short, since each also shows progress and learns of an abort.
	renewal, sweep time.Duration
	// poll is how soon a process learns what another did, if it is not told.
	poll time.Duration
	// firstRetry is the first delay of backOff.
	firstRetry time.Duration
	// storePatience is how long finished work waits for the store.
	storePatience time.Duration
}

var usualPace = pace{
	lease: 15 * time.Second, grace: 5 * time.Second, renewal: time.Second, sweep: time.Second, poll: 250 * time.Millisecond,
	firstRetry: 2 * time.Second, storePatience: 10 * time.Minute,
}

// backOff doubles with each try, up to about half a minute.
func (p pace) backOff(tries int) time.Duration { return p.firstRetry << min(tries-1, 4) }

const (
	// openPatience allows for a wait while another process migrates the database.
	openPatience = 5 * time.Minute
	// stopPatience is how long a process that stops waits for a database or a store that is failing.
	stopPatience = 5 * time.Second
	// longestTask is finite only so that River forgets, in the end, the tasks of processes that died.
	longestTask = 90 * 24 * time.Hour
)

// Queue keeps jobs and runs them. It is safe for concurrent use.
type Queue struct {
	options  Options
	pace     pace
	db       database
	dbHealth health
	river    scheduler
	files    files

	// lifetime ends when the queue is closed.
	lifetime          context.Context
	endLifetime       context.CancelFunc
	stopSweeping      context.CancelFunc
	sweeping, tidying sync.WaitGroup
	draining          atomic.Bool
	// working is held for reading by each step that runs.
	working sync.RWMutex
	// suspect is held by a step that runs for the last time after crashes.
	suspect sync.Mutex

	mutex   sync.Mutex
	changed chan struct{} // closed and replaced when this process changes a phase
}

// Open joins a queue, which it makes if need be, and starts to run its jobs.
func Open(ctx context.Context, options Options) (_ *Queue, err error) {
	q := &Queue{
		options: options, pace: cmp.Or(options.pace, usualPace), changed: make(chan struct{}),
		dbHealth: newHealth("the job queue"), files: files{health: newHealth("the store of jobs")},
	}
	if options.Database != "" && options.Store == "" {
		return nil, errors.New("a queue in PostgreSQL needs a store that all its processes share: name a folder or a bucket with --store")
	}
	if q.files.store, err = store.New(cmp.Or(options.Store, filepath.Join(options.Dir, "files"))); err != nil {
		return nil, err
	}
	var name string
	if q.db, name, err = openDatabase(ctx, options); err != nil {
		return nil, err
	}
	if err := q.start(ctx); err != nil {
		return nil, fmt.Errorf("the jobs in %s %w: %w", name, ErrCannotOpen, errors.Join(err, q.release()))
	}
	return q, nil
}

func (q *Queue) start(ctx context.Context) (err error) {
	lasting := context.WithoutCancel(ctx)
	ctx, cancel := context.WithTimeout(ctx, openPatience)
	defer cancel()
	if err := os.MkdirAll(q.options.Dir, 0o700); err != nil {
		return err
	}
	if q.files.scratch, err = scratch.NewFolder(q.options.Dir); err != nil {
		return err
	}
	logger := slog.New(newRiverLog(q.options.Logger.Handler()))
	if err := q.db.migrate(ctx, logger, func() error { return q.prepareTables(ctx) }); err != nil {
		return err
	}
	if err := q.bindStore(ctx); err != nil {
		return err
	}
	if q.river, err = q.db.newScheduler(q.riverConfig(logger)); err != nil {
		return err
	}
	q.dbHealth.logger.Store(q.options.Logger)
	q.files.health.logger.Store(q.options.Logger)
	q.lifetime, q.endLifetime = context.WithCancel(lasting)
	if q.options.Workers > 0 {
		if err := q.river.Start(lasting); err != nil {
			return err
		}
	}
	sweeping, stop := context.WithCancel(lasting)
	q.stopSweeping = stop
	q.sweeping.Go(func() { q.repeat(sweeping, q.pace.sweep, (&sweeper{Queue: q}).sweep) })
	q.sweeping.Go(func() { q.repeat(sweeping, time.Minute, q.removeOrphansInTurn) })
	return nil
}

func (q *Queue) riverConfig(logger *slog.Logger) *river.Config {
	config := &river.Config{
		// A step that is to run again gets a new task, and its job has a time limit of its own.
		MaxAttempts: 1, JobTimeout: longestTask,
		// Tasks name their jobs, which may be deleted long before River would forget them.
		CompletedJobRetentionPeriod: time.Minute,
		FetchCooldown:               time.Millisecond, FetchPollInterval: q.pace.poll, Logger: logger,
	}
	if q.options.Workers > 0 {
		config.Workers, config.Queues = river.NewWorkers(), map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: q.options.Workers}}
		river.AddWorker(config.Workers, river.WorkFunc(q.work))
	}
	return config
}

// Drain takes no more work, lets what is running go on until ctx ends, and hands back the rest. Jobs can still be made
// and read afterwards.
func (q *Queue) Drain(ctx context.Context) {
	q.draining.Store(true)
	if q.options.Workers == 0 || q.river.Stop(ctx) == nil {
		return
	}
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopPatience)
	defer cancel()
	_ = q.river.StopAndCancel(patience) // River's own accounts do not matter, but the steps must have stopped
	q.working.Lock()
	defer q.working.Unlock()
}

// Close hands back the running steps at once, for any other process or the next to take.
func (q *Queue) Close() error {
	now, cancel := context.WithCancel(context.Background())
	cancel()
	q.Drain(now)
	q.stopSweeping()
	q.sweeping.Wait()
	defer time.AfterFunc(stopPatience, q.endLifetime).Stop()
	q.tidying.Wait()
	q.endLifetime()
	return q.release()
}

func (q *Queue) release() error {
	q.files.store.Close()
	if q.files.scratch == nil {
		return q.db.close()
	}
	return errors.Join(q.db.close(), q.files.scratch.Close())
}

func (q *Queue) announceChange() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	close(q.changed)
	q.changed = make(chan struct{})
}

func (q *Queue) nextChange() <-chan struct{} {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.changed
}
