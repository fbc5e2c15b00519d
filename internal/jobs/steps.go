package jobs

import (
	"errors"
	"fmt"
	"time"

	"github.com/skyquery-go/skyquery/internal/discreet"
	"github.com/skyquery-go/skyquery/internal/uws"
)

const (
	// queuedPerJob is how many parts of one job River holds at a time. Each that starts puts the next at the end of the
	// line, so jobs take turns, and a small one never waits for all the parts of a huge one.
	queuedPerJob = 2
	// maxCrashes keeps a step that kills its process from doing so for ever.
	maxCrashes = 3
	// maxFailures bounds the tries of a part or an assembly.
	maxFailures = 5
	// maxOutages lets a step wait for the store for about an hour.
	maxOutages = 120
)

// stepTask is the River job that runs a step. Its kind and JSON form are stored.
type stepTask struct {
	Job  string `json:"job"`
	Step int    `json:"step"`
}

func (stepTask) Kind() string { return "skyquery_step_v1" }

// The states of a step.
const (
	// waiting is for its turn among the parts or, if it has a due time, to be tried again.
	waiting = "waiting"
	// queued has a task in River.
	queued = "queued"
	// running has a lease until its due time.
	running = "running"
	// done has an output.
	done = "done"
)

// firstStep runs the job or splits it. The parts follow from 1, and then the assembly.
const firstStep = 0

// step is a row of skyquery_step. Only an active job has any.
type step struct {
	number int
	state  string
	// task is the one River job that may run the step. A process that works on any other has been given up for dead.
	task int64
	due  int64
	// These count the tries that ended with their process, with an error, and with the store.
	crashes, failures, outages int
	// output is the key of the plan or of a part.
	output string
}

func (j *Job) isPart(number int) bool { return number > firstStep && number <= j.Parts }

// errSuperseded says that a task has nothing more to do.
var errSuperseded = errors.New("the job has ended, or the step has gone to another task")

func isSuperseded(err error) bool {
	return errors.Is(err, errSuperseded) || errors.Is(err, ErrNotFound)
}

// step returns a step if it still belongs to a task.
func (e *edit) step(number int, task int64) (*step, error) {
	s := &step{number: number, task: task}
	found, err := e.row(`SELECT state, due, crashes, failures, outages, output FROM skyquery_step WHERE job = $1 AND number = $2 AND task = $3`,
		[]any{e.job.ID, number, task}, &s.state, &s.due, &s.crashes, &s.failures, &s.outages, &s.output)
	if err == nil && !found {
		err = errSuperseded
	}
	return s, err
}

func (e *edit) saveStep(s *step) error {
	_, err := e.exec(`UPDATE skyquery_step SET state = $3, task = $4, due = $5, crashes = $6, failures = $7, outages = $8, output = $9
		WHERE job = $1 AND number = $2`, e.job.ID, s.number, s.state, s.task, s.due, s.crashes, s.failures, s.outages, s.output)
	return err
}

// addSteps adds those from first to last, and queues what it may.
func (e *edit) addSteps(first, last int) error {
	_, err := e.exec(`WITH RECURSIVE numbers (n) AS (SELECT CAST($2 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n < $3)
		INSERT INTO skyquery_step (job, number, state) SELECT $1, n, 'waiting' FROM numbers`, e.job.ID, first, last)
	if err != nil {
		return err
	}
	return e.queueNext()
}

// queueNext hands River the steps whose turn it is.
func (e *edit) queueNext() error {
	var (
		inLine, number int
		next           []int
	)
	if _, err := e.row(`SELECT count(*) FROM skyquery_step WHERE job = $1 AND state = 'queued'`, []any{e.job.ID}, &inLine); err != nil {
		return err
	}
	err := e.query(`SELECT number FROM skyquery_step WHERE job = $1 AND state = 'waiting' AND due <= $2 ORDER BY number LIMIT $3`,
		[]any{e.job.ID, e.time.UnixMilli(), max(queuedPerJob-inLine, 0)}, []any{&number}, func() { next = append(next, number) })
	for i := 0; i < len(next) && err == nil; i++ {
		err = e.enqueue(next[i])
	}
	return err
}

func (e *edit) enqueue(number int) error {
	task, err := e.tx.insert(e.ctx, stepTask{e.job.ID, number})
	if err != nil {
		return e.health.check(e.ctx, err)
	}
	_, err = e.exec(`UPDATE skyquery_step SET state = 'queued', task = $3, due = 0 WHERE job = $1 AND number = $2`, e.job.ID, number, task)
	return err
}

// retry takes a step from its task, and has it run again after a delay. A job that was not split has nothing to show
// for its time, and so starts afresh.
func (e *edit) retry(s *step, delay time.Duration) error {
	if s.number == firstStep {
		e.job.Phase, e.job.Started, e.job.Progress = uws.Queued, time.Time{}, nil
	}
	s.state, s.task, s.due = waiting, 0, e.time.Add(delay).UnixMilli()
	if err := e.saveStep(s); err != nil || delay > 0 {
		return err
	}
	return e.enqueue(s.number)
}

// retryCrashed deals with a step whose process has died.
func (e *edit) retryCrashed(s *step) error {
	if s.crashes++; s.crashes < maxCrashes {
		return e.retry(s, 0)
	}
	return e.end(uws.Error, &Failure{Message: fmt.Sprintf("the server died %d times while it ran the job", s.crashes)})
}

// retryFailed has a step run again if that may help, and otherwise ends the job.
func (e *edit) retryFailed(s *step, cause error, pace pace) error {
	known, _ := errors.AsType[*Failure](cause)
	transient := known == nil || known.Transient
	if isUnavailable(cause) {
		if s.outages++; s.outages < maxOutages {
			return e.retry(s, pace.backOff(s.outages))
		}
	} else if s.failures++; transient && s.number != firstStep && s.failures < maxFailures {
		return e.retry(s, pace.backOff(s.failures))
	}
	return e.end(uws.Error, &Failure{Message: discreet.Message(cause), Transient: transient})
}

// complete records what a step made, and adds the steps that follow from it.
func (e *edit) complete(s *step, made output) error {
	job := e.job
	if made.result != nil {
		job.Result = made.result
		return e.end(uws.Completed, nil)
	}
	s.state, s.due, s.output = done, 0, made.key
	if err := e.saveStep(s); err != nil {
		return err
	}
	if s.number == firstStep {
		job.Parts = made.parts
		return e.addSteps(1, job.Parts)
	}
	if job.PartsDone++; job.PartsDone < job.Parts {
		return nil
	}
	return e.addSteps(job.Parts+1, job.Parts+1)
}

// outputs returns the keys of a job's plan and parts, in order, up to a step.
func (s session) outputs(job string, last int) (keys []string, err error) {
	var key string
	err = s.query(`SELECT output FROM skyquery_step WHERE job = $1 AND number <= $2 AND state = 'done' ORDER BY number`,
		[]any{job, last}, []any{&key}, func() { keys = append(keys, key) })
	if err == nil && len(keys) != last+1 {
		err = errSuperseded
	}
	return keys, err
}
