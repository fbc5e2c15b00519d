package jobs

import (
	"context"
	"errors"
	"time"
)

// sweeper does what no request or task is left to do. Any number of processes may do it at once.
type sweeper struct {
	*Queue
	// overdue holds when each step that seems abandoned was first seen so.
	overdue map[stalled]time.Time
}

// stalled is a step as a sweep saw it.
type stalled struct {
	stepTask
	task, due int64
}

// repeat calls do now and after each interval, until ctx ends.
func (q *Queue) repeat(ctx context.Context, interval time.Duration, do func(context.Context) error) {
	for ok := true; ok; ok = pause(ctx, interval) {
		if err := do(ctx); err != nil && !isUnavailable(err) {
			q.options.Logger.Error("jobs cannot be swept", "error", err)
		}
	}
}

func (w *sweeper) sweep(ctx context.Context) error {
	err := w.recoverAbandoned(ctx)
	if isUnavailable(err) {
		return err
	}
	return errors.Join(err, w.queueRetries(ctx), w.abortLate(ctx), w.removeExpired(ctx))
}

// updateEach changes the jobs whose ids a statement selects.
func (w *sweeper) updateEach(ctx context.Context, statement string, change func(*edit) error) error {
	var (
		id  string
		ids []string
	)
	err := w.session(ctx).query(statement, nil, []any{&id}, func() { ids = append(ids, id) })
	for i := 0; i < len(ids) && !isUnavailable(err) && ctx.Err() == nil; i++ {
		if _, failure := w.update(ctx, ids[i], change); !isSuperseded(failure) {
			err = errors.Join(err, failure)
		}
	}
	return err
}

func (w *sweeper) queueRetries(ctx context.Context) error {
	return w.updateEach(ctx, `SELECT DISTINCT job FROM skyquery_step WHERE state = 'waiting' AND due BETWEEN 1 AND {now}`, (*edit).queueNext)
}

func (w *sweeper) abortLate(ctx context.Context) error {
	return w.updateEach(ctx, `SELECT id FROM skyquery_job WHERE deadline <= {now}`, func(e *edit) error {
		if !e.isOutOfTime() {
			return errSuperseded
		}
		return e.endOutOfTime()
	})
}

func (w *sweeper) removeExpired(ctx context.Context) error {
	// The bound keeps a long backlog from holding up recovery.
	expired, err := w.session(ctx).search(`destruction <= {now} LIMIT 50`)
	for i := 0; i < len(expired) && err == nil; i++ {
		err = w.Delete(ctx, expired[i])
	}
	return err
}

// recoverAbandoned queues the steps of dead processes again: those whose lease has run out, and those that were taken
// from River but never claimed. River's own rescue knows only how long a task has run, not whether it still does.
//
// A step must look abandoned for a while during which the database answers. After an outage every lease has run out,
// and the processes that are alive need a moment to renew theirs.
func (w *sweeper) recoverAbandoned(ctx context.Context) error {
	var seen stalled
	before := w.overdue
	w.overdue = map[stalled]time.Time{}
	err := w.session(ctx).query(`SELECT job, number, task, due FROM skyquery_step WHERE state = 'running' AND due < {now}
		UNION ALL SELECT job, number, task, due FROM skyquery_step AS s
		WHERE state = 'queued' AND NOT EXISTS (SELECT 1 FROM river_job AS r WHERE r.id = s.task AND r.state = 'available')`,
		nil, []any{&seen.Job, &seen.Step, &seen.task, &seen.due}, func() {
			if w.overdue[seen] = before[seen]; before[seen].IsZero() {
				w.overdue[seen] = time.Now()
			}
		})
	for abandoned, since := range w.overdue {
		if time.Since(since) >= w.pace.grace && !isUnavailable(err) {
			err = errors.Join(err, w.takeBack(ctx, abandoned))
		}
	}
	return err
}

func (w *sweeper) takeBack(ctx context.Context, seen stalled) error {
	job, err := w.update(ctx, seen.Job, func(e *edit) error {
		switch s, err := e.step(seen.Step, seen.task); {
		case err != nil:
			return err
		case s.due != seen.due || s.state == done:
			return errSuperseded
		case s.state == queued:
			return e.enqueue(s.number)
		default:
			return e.retryCrashed(s)
		}
	})
	if err == nil {
		w.stepLogger(job, seen.Step).Warn("work taken from a process that is silent")
	} else if isSuperseded(err) {
		return nil
	}
	return err
}
