package jobs

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/riverqueue/river"

	"github.com/skyquery-go/skyquery/internal/uws"
)

var errOutOfTime = errors.New("the job is out of time")

// attempt is one try of a step, by the River job that owns it.
type attempt struct {
	*Queue
	stepTask
	task int64

	// These are set once the step is claimed.
	job      *Job
	timeLeft time.Duration
	log      *slog.Logger
	stages   stages
	// isSuspect is set while the attempt holds Queue.suspect.
	isSuspect bool
}

// work runs a step. Its context ends when the process must hand its work back. It gives River no error, since a step
// that is to run again gets a new task, from here or from a sweep.
func (q *Queue) work(ctx context.Context, task *river.Job[stepTask]) error {
	q.working.RLock()
	defer q.working.RUnlock()
	a := &attempt{Queue: q, stepTask: task.Args, task: task.ID}
	defer func() {
		if a.isSuspect {
			q.suspect.Unlock()
		}
	}()
	if !a.claim(ctx) {
		return nil
	}
	a.log.Info(a.name() + " started")

	var renewing sync.WaitGroup
	defer renewing.Wait()
	leased, lose := context.WithCancel(ctx)
	defer lose()
	renewing.Go(func() {
		a.holdLease(leased)
		lose()
	})
	timed, cancel := context.WithTimeoutCause(leased, a.timeLeft, errOutOfTime)
	defer cancel()
	made, err := a.produce(timed)
	if err != nil && timed.Err() != nil {
		err = context.Cause(timed)
	}
	a.record(ctx, made, err)
	return nil
}

// name is what the log calls the step. Operators know the parts of a job as stripes.
func (a *attempt) name() string {
	switch {
	case a.Step == firstStep:
		return "job"
	case a.job.isPart(a.Step):
		return "stripe"
	}
	return "assembly"
}

// persist changes the attempt's step, and waits for the database if need be until ctx ends. It also says whether an
// earlier try failed, which may have been committed all the same.
func (a *attempt) persist(ctx context.Context, change func(*edit, *step) error) (job *Job, inDoubt bool, err error) {
	for ; ; inDoubt = true {
		job, err = a.update(ctx, a.Job, func(e *edit) error {
			s, err := e.step(a.Step, a.task)
			if err != nil {
				return err
			}
			return change(e, s)
		})
		if !isUnavailable(err) || !pause(ctx, a.pace.renewal) {
			return job, inDoubt, err
		}
	}
}

// claim reports whether the step is this attempt's to run.
func (a *attempt) claim(ctx context.Context) (claimed bool) {
	job, _, err := a.persist(ctx, func(e *edit, s *step) error {
		claimed = false
		if e.isOutOfTime() {
			return e.endOutOfTime()
		}
		if a.draining.Load() { // River may have fetched the task just before it was stopped
			return e.retry(s, 0)
		}
		// Steps that die together are queued together. On their last try they are kept apart, so that the one which
		// kills the process does not take the others with it.
		if s.crashes == maxCrashes-1 && !a.isSuspect {
			if a.isSuspect = a.suspect.TryLock(); !a.isSuspect {
				return cmp.Or(e.retry(s, a.pace.grace), e.queueNext())
			}
		}
		if e.job.Phase == uws.Queued {
			e.job.Phase, e.job.Started = uws.Executing, e.time
		}
		s.state, s.due = running, e.time.Add(a.pace.lease).UnixMilli()
		claimed, a.timeLeft = true, e.job.deadline().Sub(e.time)
		if err := e.saveStep(s); err != nil {
			return err
		}
		return e.queueNext()
	})
	if err != nil {
		return false
	}
	a.job, a.log, a.stages.list = job, a.stepLogger(job, a.Step), slices.Clone(job.Progress)
	return claimed
}

// holdLease renews the lease and records progress. It returns when the step should stop. While the database is down
// the step goes on, since it can do no harm even if it has been given up.
func (a *attempt) holdLease(ctx context.Context) {
	shown := a.job.Progress
	for pause(ctx, a.pace.renewal) {
		renewed, err := a.session(ctx).exec(`UPDATE skyquery_step SET due = {now} + $4 WHERE job = $1 AND number = $2 AND task = $3 AND state = 'running'`,
			a.Job, a.Step, a.task, a.pace.lease.Milliseconds())
		if err == nil && renewed == 0 {
			return
		}
		if progress := a.stages.snapshot(); err == nil && !slices.Equal(progress, shown) && a.show(ctx, progress) == nil {
			shown = progress
		}
	}
}

func (a *attempt) show(ctx context.Context, progress []Progress) error {
	_, err := a.update(ctx, a.Job, func(e *edit) error {
		s, err := e.step(a.Step, a.task)
		if err == nil && s.state == running {
			e.job.Progress = progress
		}
		return err
	})
	return err
}

// record ends the attempt.
func (a *attempt) record(ctx context.Context, made output, failure error) {
	job, inDoubt, err := a.persist(ctx, func(e *edit, s *step) error {
		switch {
		case s.state != running:
			return nil // an earlier try was committed after all
		case failure == nil:
			if s.number == firstStep {
				e.job.Progress = a.stages.snapshot()
			}
			return e.complete(s, made)
		case errors.Is(failure, errOutOfTime):
			return e.endOutOfTime()
		case ctx.Err() != nil:
			return e.retry(s, 0)
		}
		return e.retryFailed(s, failure, a.pace)
	})
	switch {
	case isSuperseded(err):
		a.log.Info(a.name() + " dropped")
		if made.key != "" && !inDoubt {
			a.discard(made.key)
		}
	case err != nil:
		a.log.Warn(a.name()+" cannot be recorded, and will run again", "error", err)
	case failure == nil && made.parts > 0:
		a.log.Info("job split", "stripes", made.parts)
	case failure == nil && job.isPart(a.Step):
		a.log.Info("stripe finished")
	case errors.Is(failure, errLost):
		a.log.Error(a.name()+" failed", "error", failure)
	case failure == nil || !job.IsActive():
	case ctx.Err() != nil:
		a.log.Info(a.name() + " handed back")
	default:
		a.log.Warn(a.name()+" failed, and will run again", "error", failure)
	}
}

// pause reports whether a time passed before ctx ended.
func pause(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
