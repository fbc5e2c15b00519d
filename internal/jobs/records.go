package jobs

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/internal/uws"
)

// isName reports whether text may have come from rand.Text. PostgreSQL would fail on some other text.
func isName(text string) bool {
	return len(text) >= 26 && strings.Trim(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567") == ""
}

// search returns the jobs that the end of a statement selects.
func (s session) search(selection string, args ...any) ([]*Job, error) {
	var (
		record  string
		records []string
	)
	if err := s.query(`SELECT record FROM skyquery_job WHERE `+selection, args, []any{&record}, func() { records = append(records, record) }); err != nil {
		return nil, err
	}
	found := make([]*Job, len(records))
	for i, record := range records {
		if err := json.Unmarshal([]byte(record), &found[i]); err != nil {
			return nil, fmt.Errorf("the record of a job is damaged: %w", err)
		}
	}
	return found, nil
}

// load treats a job as gone from the moment that it expires, though its record may wait for the next sweep.
func (s session) load(id, locking string) (*Job, error) {
	if !isName(id) {
		return nil, ErrNotFound
	}
	found, err := s.search(`id = $1 AND destruction > {now} `+locking, id)
	if err != nil {
		return nil, err
	} else if len(found) == 0 {
		return nil, ErrNotFound
	}
	return found[0], nil
}

func (s session) save(job *Job) error {
	record, err := json.Marshal(job)
	if err != nil {
		return err
	}
	deadline := sql.NullInt64{Int64: job.deadline().UnixMilli(), Valid: !job.deadline().IsZero()}
	_, err = s.exec(`INSERT INTO skyquery_job (id, record, service, client, account, folder, phase, created, deadline, destruction)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
		ON CONFLICT (id) DO UPDATE SET record = excluded.record, phase = excluded.phase, deadline = excluded.deadline, destruction = excluded.destruction`,
		job.ID, string(record), job.Service, job.Client, job.Account, job.Folder, string(job.Phase),
		job.Created.UnixMilli(), deadline, job.Destruction.UnixMilli())
	return err
}

// edit is a transaction that has locked one job. Nothing else changes the job or its steps, but for their leases.
type edit struct {
	session
	tx  transaction
	job *Job
	// time is the database's.
	time time.Time
}

// update changes a job, and clears away what it no longer needs if that ends it.
func (q *Queue) update(ctx context.Context, id string, change func(*edit) error) (job *Job, err error) {
	var before Job
	err = q.transact(ctx, func(s session, tx transaction) (err error) {
		if job, err = s.load(id, "{lock}"); err != nil {
			return err
		}
		before = *job
		return s.apply(tx, job, change)
	})
	if err != nil {
		return nil, err
	}
	if job.Phase != before.Phase {
		q.announceChange()
	}
	if before.IsActive() && !job.IsActive() {
		q.logger(job).Info("job finished", "phase", string(job.Phase))
		q.tidy(job)
	}
	return job, nil
}

func (s session) apply(tx transaction, job *Job, change func(*edit) error) error {
	now, err := s.now()
	if err != nil {
		return err
	}
	if err := change(&edit{s, tx, job, now}); err != nil {
		return err
	}
	return s.save(job)
}

// end stops every step of the job: each finds at its next renewal that it has no lease.
func (e *edit) end(phase uws.Phase, failure *Failure) error {
	e.job.Phase, e.job.Failure, e.job.Ended, e.job.Progress = phase, failure, e.time, nil
	_, err := e.exec(`DELETE FROM skyquery_step WHERE job = $1`, e.job.ID)
	return err
}

func (e *edit) isOutOfTime() bool {
	return e.job.Phase == uws.Executing && !e.time.Before(e.job.deadline())
}

func (e *edit) endOutOfTime() error {
	return e.end(uws.Aborted, &Failure{Message: fmt.Sprintf("the job ran for longer than its limit of %d seconds", e.job.LimitSeconds)})
}
