package jobs

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"path"
	"sync"
	"sync/atomic"
	"time"

	"github.com/riverqueue/river"

	"github.com/skyquery-go/skyquery/internal/uws"
)

const (
	// lease is how long a job waits for a process that has stopped renewing it.
	lease = 20 * time.Second
	// renewalInterval is short, since each renewal also shows the job's progress.
	renewalInterval = time.Second
)

// runTask is the River job that runs a whole job. Its kind and JSON form are stored.
type runTask struct {
	Job string `json:"job"`
}

func (runTask) Kind() string { return "skyquery_run_v1" }

func (q *Queue) enqueue(ctx context.Context, tx *sql.Tx, job *Job) error {
	inserted, err := q.river.InsertTx(ctx, tx, runTask{job.ID}, nil)
	if err == nil {
		job.Phase, job.Task, job.Started, job.Lease, job.Progress = uws.Queued, inserted.Job.ID, time.Time{}, time.Time{}, nil
	}
	return err
}

var (
	errSuperseded = errors.New("the job has ended, or has gone to another task")
	errOutOfTime  = errors.New("the job is out of time")
)

// updateOwn changes a job only if it is still in a phase, and still belongs to a task.
func (q *Queue) updateOwn(ctx context.Context, id string, task int64, phase uws.Phase, change func(*Job, *sql.Tx) error) (*Job, error) {
	job, err := q.update(ctx, id, func(job *Job, tx *sql.Tx) error {
		if job.Task != task || job.Phase != phase {
			return errSuperseded
		}
		return change(job, tx)
	})
	if errors.Is(err, ErrNotFound) {
		return nil, fmt.Errorf("%w: %w", errSuperseded, err)
	}
	return job, err
}

func unlessSuperseded(err error) error {
	if errors.Is(err, errSuperseded) {
		return nil
	}
	return err
}

// work runs a job. Its context ends when the process stops.
func (q *Queue) work(ctx context.Context, task *river.Job[runTask]) error {
	lasting := context.WithoutCancel(ctx)
	job, err := q.updateOwn(lasting, task.Args.Job, task.ID, uws.Queued, func(job *Job, _ *sql.Tx) error {
		job.Phase, job.Started, job.Lease = uws.Executing, now(), now().Add(lease)
		return nil
	})
	if err != nil {
		return unlessSuperseded(err)
	}
	result, runErr := q.execute(ctx, job)
	latest, err := q.updateOwn(lasting, job.ID, task.ID, uws.Executing, func(job *Job, tx *sql.Tx) error {
		switch {
		case runErr == nil:
			job.Result = &result
			job.end(uws.Completed, nil)
		case errors.Is(runErr, errOutOfTime):
			job.end(uws.Aborted, &Failure{Message: fmt.Sprintf("the job ran for longer than its limit of %d seconds", q.limitSeconds(job.LimitSeconds))})
		case ctx.Err() != nil:
			return q.enqueue(lasting, tx, job)
		default:
			known, _ := errors.AsType[*Failure](runErr)
			job.end(uws.Error, &Failure{Message: q.files.conceal(runErr.Error()), Transient: known == nil || known.Transient})
		}
		return nil
	})
	switch {
	case errors.Is(err, ErrNotFound):
		q.files.remove(job.ID)
	case runErr != nil || errors.Is(err, errSuperseded):
		q.files.remove(runKey(job.ID, task.ID))
	}
	if err == nil && !latest.IsActive() {
		q.files.remove(uploadsKey(job.ID))
	}
	return unlessSuperseded(err)
}

// execute stores the result of a job, unless it runs out of time or is taken from this task.
func (q *Queue) execute(ctx context.Context, job *Job) (result Result, err error) {
	var (
		watching sync.WaitGroup
		progress atomic.Pointer[Progress]
	)
	defer watching.Wait()
	ctx, stop := context.WithTimeoutCause(ctx, time.Duration(q.limitSeconds(job.LimitSeconds))*time.Second, errOutOfTime)
	defer stop()
	watching.Go(func() {
		q.holdLease(ctx, job.ID, job.Task, &progress)
		stop()
	})
	for i, u := range job.Request.Uploads {
		job.Request.Uploads[i].Path = q.files.path(u.Key)
	}
	key := path.Join(runKey(job.ID, job.Task), "result")
	size, err := q.files.put(key, func(w io.Writer) (err error) {
		result, _, err = q.options.Runner.Run(ctx, job, w, func(stage string, done, total int64) { progress.Store(&Progress{stage, done, total}) })
		return err
	})
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	result.Key, result.Bytes = key, size
	return result, err
}

// holdLease renews the lease of a task and records its progress. It returns when the task should stop.
func (q *Queue) holdLease(ctx context.Context, id string, task int64, progress *atomic.Pointer[Progress]) {
	for ctx.Err() == nil {
		due, cancel := context.WithTimeout(ctx, renewalInterval)
		if _, err := q.Wait(context.WithoutCancel(ctx), id, uws.Executing, due.Done()); err != nil && !errors.Is(err, ErrNotFound) {
			<-due.Done() // a database that is failing is not asked without pause
		}
		cancel()
		if ctx.Err() != nil {
			return
		}
		_, err := q.updateOwn(context.WithoutCancel(ctx), id, task, uws.Executing, func(job *Job, _ *sql.Tx) error {
			job.Lease, job.Progress = now().Add(lease), progress.Load()
			return nil
		})
		if errors.Is(err, errSuperseded) {
			return
		} else if err != nil {
			q.options.Logger.Error("the lease of a job cannot be renewed", "error", err)
		}
	}
}
