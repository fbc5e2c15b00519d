package jobs

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	"github.com/riverqueue/river/rivermigrate"
)

// Options say how a queue runs. All must be set.
type Options struct {
	// Dir holds the database and the files.
	Dir    string
	Runner Runner
	// MaxJobsPerClient bounds the unfinished jobs of one client. 0 is no bound.
	MaxJobsPerClient int
	// Workers is the number of jobs that this process runs at once.
	Workers int
	// TimeLimit is how long a job may run, and Lifetime how long it is kept. A job may ask for less of either.
	TimeLimit, Lifetime time.Duration
	Logger              *slog.Logger
}

// Queue keeps jobs and runs them. It is safe for concurrent use.
type Queue struct {
	options Options
	db      *sql.DB
	river   *river.Client[*sql.Tx]
	files   folder

	stopSweeping context.CancelFunc
	sweeping     sync.WaitGroup

	mutex   sync.Mutex
	changed chan struct{} // closed and replaced when this process changes a phase
}

// Open starts to run the jobs in a folder, which it makes if need be.
func Open(ctx context.Context, options Options) (*Queue, error) {
	q := &Queue{options: options, files: folder(filepath.Join(options.Dir, "files")), changed: make(chan struct{})}
	err := os.MkdirAll(string(q.files), 0o700)
	if err == nil {
		q.db, err = openSQLite(filepath.Join(options.Dir, "jobs.sqlite"))
	}
	if err == nil {
		if err = q.start(ctx); err != nil {
			err = errors.Join(err, q.db.Close())
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the jobs in %s cannot be opened: %w", options.Dir, err)
	}
	return q, nil
}

func (q *Queue) start(ctx context.Context) error {
	if err := q.prepareTables(ctx); err != nil {
		return err
	}
	driver, logger := riversqlite.New(q.db), slog.New(warningsOnly{q.options.Logger.Handler()})
	migrator, err := rivermigrate.New(driver, &rivermigrate.Config{Logger: logger})
	if err != nil {
		return err
	}
	if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
		return err
	}
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(q.work))
	q.river, err = river.NewClient(driver, &river.Config{
		Workers: workers, Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: q.options.Workers}},
		// A job that is to run again gets a new task, and its own time limit comes before River's.
		MaxAttempts: 1, JobTimeout: q.options.TimeLimit + time.Minute,
		FetchCooldown: 10 * time.Millisecond, Logger: logger,
	})
	if err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	if err := q.river.Start(ctx); err != nil {
		return err
	}
	ctx, q.stopSweeping = context.WithCancel(ctx)
	q.sweeping.Go(func() { q.keepSweeping(ctx) })
	return nil
}

// Close puts the running jobs back in the queue, where the next process finds them.
func (q *Queue) Close() error {
	q.stopSweeping()
	q.sweeping.Wait()
	return errors.Join(q.river.StopAndCancel(context.Background()), q.db.Close())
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

// warningsOnly keeps River's account of its routine out of the log.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
