package jobs

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/riverqueue/river/rivertype"

	"github.com/skyquery-go/skyquery/internal/uws"
)

const (
	sweepInterval = 5 * time.Second
	// maxCrashes keeps a job that kills its process from doing so for ever.
	maxCrashes = 3
	// orphanAge is far longer than a new job's files wait for their record.
	orphanAge = time.Hour
)

// keepSweeping does what no request or task is left to do. Any number of processes may do it at once.
func (q *Queue) keepSweeping(ctx context.Context) {
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	var orphansRemoved time.Time
	for {
		// SQLite's driver gives up a connection whose statement is cancelled, and a sweep is short.
		lasting := context.WithoutCancel(ctx)
		err := errors.Join(q.removeExpired(lasting), q.recoverAbandoned(lasting))
		if time.Since(orphansRemoved) > orphanAge {
			orphansRemoved, err = time.Now(), errors.Join(err, q.removeOrphans(lasting))
		}
		if err != nil {
			q.options.Logger.Error("jobs cannot be swept", "error", err)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (q *Queue) removeExpired(ctx context.Context) error {
	expired, err := q.search(ctx, `destruction <= $1`, now().UnixMilli())
	for _, job := range expired {
		err = errors.Join(err, q.Delete(ctx, job))
	}
	return err
}

func (q *Queue) removeOrphans(ctx context.Context) error {
	ids, err := q.files.idleSince(time.Now().Add(-orphanAge))
	for _, id := range ids {
		if _, err := q.Get(ctx, id); errors.Is(err, ErrNotFound) {
			q.files.remove(id)
		}
	}
	return err
}

// recoverAbandoned queues the jobs of dead processes again. River's own rescue would wait out the whole time limit.
func (q *Queue) recoverAbandoned(ctx context.Context) error {
	active, err := q.search(ctx, `phase IN ($1, $2)`, string(uws.Queued), string(uws.Executing))
	for _, seen := range active {
		if !q.isAbandoned(ctx, seen) {
			continue
		}
		_, failure := q.updateOwn(ctx, seen.ID, seen.Task, seen.Phase, func(job *Job, tx *sql.Tx) error {
			if !job.Lease.Equal(seen.Lease) {
				return errSuperseded
			}
			if job.Crashes++; job.Crashes < maxCrashes {
				return q.enqueue(ctx, tx, job)
			}
			job.end(uws.Error, &Failure{Message: fmt.Sprintf("the server died %d times while it ran the job", job.Crashes)})
			return nil
		})
		if failure == nil {
			q.files.remove(runKey(seen.ID, seen.Task))
		}
		err = errors.Join(err, unlessSuperseded(failure))
	}
	return err
}

func (q *Queue) isAbandoned(ctx context.Context, job *Job) bool {
	if job.Phase == uws.Executing {
		return job.Lease.Before(now())
	}
	// A process may die between taking a task from River and claiming its job.
	task, err := q.river.JobGet(ctx, job.Task)
	if err != nil {
		return errors.Is(err, rivertype.ErrNotFound)
	}
	return task.State != rivertype.JobStateAvailable && task.AttemptedAt != nil && time.Since(*task.AttemptedAt) > lease
}
