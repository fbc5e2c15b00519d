package jobs

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/uws"
)

// Create makes a pending job. It takes over the files of the request.
func (q *Queue) Create(ctx context.Context, service, client string, request Request) (job *Job, err error) {
	job = &Job{
		ID: rand.Text(), Service: service, Client: client, Request: request, Phase: uws.Pending,
		Created: now(), LimitSeconds: q.limitSeconds(0),
	}
	job.Destruction = job.Created.Add(q.options.Lifetime)
	if job.Request.Uploads, err = q.adopt(job.ID, request.Uploads); err == nil {
		err = q.insert(ctx, job)
	}
	if err != nil {
		q.files.remove(job.ID)
		return nil, err
	}
	return job, nil
}

func (q *Queue) adopt(id string, uploads []Upload) (stored []Upload, err error) {
	for _, u := range uploads {
		stored = append(stored, Upload{Name: u.Name, FileName: u.FileName, Key: newUploadKey(id)})
		if err := q.files.adopt(stored[len(stored)-1].Key, u.Path); err != nil {
			return stored, fmt.Errorf("an upload cannot be kept: %w", errors.Unwrap(err)) // without its path
		}
	}
	return stored, nil
}

// Get returns a job.
func (q *Queue) Get(ctx context.Context, id string) (*Job, error) {
	job, _, err := q.load(ctx, id)
	return job, err
}

// List returns the jobs that a client made in a service, the newest first.
func (q *Queue) List(ctx context.Context, service, client string) ([]*Job, error) {
	return q.search(ctx, `service = $1 AND client = $2 AND destruction > $3`, service, client, now().UnixMilli())
}

// Wait returns a job once it has left a phase, or when stop is closed.
func (q *Queue) Wait(ctx context.Context, id string, phase uws.Phase, stop <-chan struct{}) (*Job, error) {
	poll := time.NewTicker(time.Second) // for the changes of other processes
	defer poll.Stop()
	for {
		changed := q.nextChange()
		job, err := q.Get(ctx, id)
		if err != nil || job.Phase != phase {
			return job, err
		}
		select {
		case <-changed:
		case <-poll.C:
		case <-stop:
			return job, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Amend changes the request of a pending job. It takes over the files, which replace those of the same name, and
// then calls change, which may be called again if the job changes meanwhile.
func (q *Queue) Amend(ctx context.Context, id string, uploads []Upload, change func(*Request) error) error {
	before, err := q.Get(ctx, id)
	if err != nil {
		return err
	}
	added, err := q.adopt(before.ID, uploads)
	var unused []Upload
	if err == nil {
		_, err = q.updatePending(ctx, id, func(job *Job, _ *sql.Tx) error {
			kept := slices.Clone(added)
			unused = nil
			for _, old := range job.Request.Uploads {
				if slices.ContainsFunc(added, func(u Upload) bool { return u.Name == old.Name }) {
					unused = append(unused, old)
				} else {
					kept = append(kept, old)
				}
			}
			job.Request.Uploads = kept
			return change(&job.Request)
		})
	}
	if err != nil {
		unused = added
	}
	for _, u := range unused {
		q.files.remove(u.Key)
	}
	return err
}

func (q *Queue) updatePending(ctx context.Context, id string, change func(*Job, *sql.Tx) error) (*Job, error) {
	return q.update(ctx, id, func(job *Job, tx *sql.Tx) error {
		if job.Phase != uws.Pending {
			return &PhaseError{job.Phase}
		}
		return change(job, tx)
	})
}

// SetTimeLimit sets how long a pending job may run. 0, like any time beyond the queue's limit, is that limit.
func (q *Queue) SetTimeLimit(ctx context.Context, id string, seconds int64) error {
	_, err := q.updatePending(ctx, id, func(job *Job, _ *sql.Tx) error {
		job.LimitSeconds = q.limitSeconds(seconds)
		return nil
	})
	return err
}

func (q *Queue) limitSeconds(wanted int64) int64 {
	most := max(int64(q.options.TimeLimit/time.Second), 1)
	if wanted <= 0 {
		return most
	}
	return min(wanted, most)
}

// SetDestruction sets when a job is deleted, which is at the end of its lifetime at the latest.
func (q *Queue) SetDestruction(ctx context.Context, id string, when time.Time) error {
	_, err := q.update(ctx, id, func(job *Job, _ *sql.Tx) error {
		if job.Destruction = job.Created.Add(q.options.Lifetime); when.Before(job.Destruction) {
			job.Destruction = when.UTC().Truncate(time.Millisecond)
		}
		return nil
	})
	return err
}

// Start puts a pending job in the queue. For one that is on its way already it does nothing, so that a client may
// ask again when a reply is lost.
func (q *Queue) Start(ctx context.Context, id string) error {
	job, err := q.updatePending(ctx, id, func(job *Job, tx *sql.Tx) error { return q.enqueue(ctx, tx, job) })
	if _, started := errors.AsType[*PhaseError](err); started && job.IsActive() {
		return nil
	}
	return err
}

// Abort ends a job without a result. It does nothing to one that has ended.
func (q *Queue) Abort(ctx context.Context, id string) error {
	job, err := q.update(ctx, id, func(job *Job, _ *sql.Tx) error {
		if job.IsActive() {
			job.end(uws.Aborted, nil)
		}
		return nil
	})
	if err == nil {
		q.files.remove(uploadsKey(job.ID))
	}
	return err
}

// Delete stops a job and removes all that is kept of it.
func (q *Queue) Delete(ctx context.Context, job *Job) error {
	if _, err := q.db.ExecContext(ctx, `DELETE FROM skyquery_job WHERE id = $1`, job.ID); err != nil {
		return err
	}
	q.announceChange()
	q.files.remove(job.ID)
	return nil
}

// OpenResult returns the content of a result.
func (q *Queue) OpenResult(result *Result) (io.ReadSeekCloser, error) {
	file, err := os.Open(q.files.path(result.Key))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrNotFound
	} else if err != nil {
		return nil, errors.New(q.files.conceal(err.Error()))
	}
	return file, nil
}
