package jobs

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/uws"
)

// Control is what a client asks of a job beside its request. The zero value asks nothing.
type Control struct {
	// LimitSeconds sets how long a pending job may run. 0, like any time beyond the queue's limit, is that limit.
	LimitSeconds *int64
	// Destruction sets when the job is deleted, which is at the end of its lifetime at the latest.
	Destruction *time.Time
	// Run queues a pending job. To one that is on its way it does nothing, so that a client may ask again when a reply
	// is lost. Abort ends a job without a result, and does nothing to one that has ended.
	Run, Abort bool
}

func (q *Queue) obey(e *edit, control Control) error {
	job := e.job
	if (control.LimitSeconds != nil && job.Phase != uws.Pending) || (control.Run && !job.IsActive()) {
		return &PhaseError{job.Phase}
	}
	if control.LimitSeconds != nil {
		job.LimitSeconds = q.limitSeconds(*control.LimitSeconds)
	}
	if when := control.Destruction; when != nil {
		if job.Destruction = job.Created.Add(q.options.Lifetime); when.Before(job.Destruction) {
			job.Destruction = when.UTC().Truncate(time.Millisecond) // as fine as the times that clients are shown
		}
	}
	switch {
	case control.Abort && job.IsActive():
		return e.end(uws.Aborted, nil)
	case control.Run && job.Phase == uws.Pending:
		job.Phase = uws.Queued
		return e.addSteps(firstStep, firstStep)
	}
	return nil
}

func (q *Queue) limitSeconds(wanted int64) int64 {
	most := max(int64(q.options.TimeLimit/time.Second), 1)
	if wanted <= 0 {
		return most
	}
	return min(wanted, most)
}

// CheckRoom returns the LimitError that Create would, so that a request can be refused before its files have come.
func (q *Queue) CheckRoom(ctx context.Context, account string) error {
	return q.checkRoom(q.session(ctx), account)
}

func (q *Queue) checkRoom(s session, account string) error {
	var unfinished int
	_, err := s.row(`SELECT count(*) FROM skyquery_job WHERE phase IN ('PENDING', 'QUEUED', 'EXECUTING') AND account = $1 AND destruction > {now}`,
		[]any{account}, &unfinished)
	if limit := q.options.MaxJobsPerClient; err == nil && limit > 0 && unfinished >= limit {
		return &LimitError{limit}
	}
	return err
}

// Create makes a job of one that has only its service, its request and the fields that say who asks. It stores the
// files of the request, which must not change afterwards.
func (q *Queue) Create(ctx context.Context, job Job, control Control) (_ *Job, err error) {
	job.ID, job.Folder, job.Phase, job.LimitSeconds = rand.Text(), rand.Text(), uws.Pending, q.limitSeconds(0)
	if job.Request.Uploads, err = q.adopt(ctx, &job, job.Request.Uploads); err != nil {
		return nil, err
	}
	err = q.transact(ctx, func(s session, tx transaction) error {
		if err := tx.exclude(s.ctx, "skyquery account "+job.Account); err != nil {
			return s.health.check(ctx, err)
		}
		if err := q.checkRoom(s, job.Account); err != nil {
			return err
		}
		return s.apply(tx, &job, func(e *edit) error {
			job.Created, job.Destruction = e.time, e.time.Add(q.options.Lifetime)
			return q.obey(e, control)
		})
	})
	if err != nil {
		q.discardRefused(job.Request.Uploads, err)
		return nil, err
	}
	return &job, nil
}

func (q *Queue) adopt(ctx context.Context, job *Job, uploads []Upload) (stored []Upload, err error) {
	for _, u := range uploads {
		info, err := os.Stat(u.Path)
		if err == nil {
			stored = append(stored, Upload{Name: u.Name, FileName: u.FileName, Key: job.newKey(uploadsFolder), Bytes: info.Size()})
			err = q.files.put(ctx, stored[len(stored)-1].Key, u.Path)
		}
		if err != nil {
			q.discardUploads(stored)
			return nil, err
		}
	}
	return stored, nil
}

func (q *Queue) discardUploads(uploads []Upload) {
	for _, u := range uploads {
		q.discard(u.Key)
	}
}

// discardRefused keeps the files of a change that may have been committed though the database did not say so.
func (q *Queue) discardRefused(uploads []Upload, refusal error) {
	if !isUnavailable(refusal) {
		q.discardUploads(uploads)
	}
}

// Get returns a job.
func (q *Queue) Get(ctx context.Context, id string) (*Job, error) { return q.session(ctx).load(id, "") }

// List returns the jobs that a client made in a service, the newest first.
func (q *Queue) List(ctx context.Context, service, client string) ([]*Job, error) {
	return q.session(ctx).search(`service = $1 AND client = $2 AND destruction > {now} ORDER BY created DESC, id`, service, client)
}

// Wait returns a job once it has left a phase, or when stop is closed.
func (q *Queue) Wait(ctx context.Context, id string, phase uws.Phase, stop <-chan struct{}) (*Job, error) {
	poll := time.NewTicker(q.pace.poll)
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

// Control does all that a client asks of a job, or nothing.
func (q *Queue) Control(ctx context.Context, id string, control Control) error {
	_, err := q.update(ctx, id, func(e *edit) error { return q.obey(e, control) })
	return err
}

// Amend changes the request of a pending job, and then obeys control. It stores the files, which replace those of the
// same name, before it calls change.
func (q *Queue) Amend(ctx context.Context, job *Job, uploads []Upload, change func(*Request) error, control Control) error {
	added, err := q.adopt(ctx, job, uploads)
	if err != nil {
		return err
	}
	var replaced []Upload
	_, err = q.update(ctx, job.ID, func(e *edit) error {
		if e.job.Phase != uws.Pending {
			return &PhaseError{e.job.Phase}
		}
		kept := slices.Clone(added)
		for _, old := range e.job.Request.Uploads {
			if slices.ContainsFunc(added, func(u Upload) bool { return u.Name == old.Name }) {
				replaced = append(replaced, old)
			} else {
				kept = append(kept, old)
			}
		}
		e.job.Request.Uploads = kept
		if err := change(&e.job.Request); err != nil {
			return err
		}
		return q.obey(e, control)
	})
	if err != nil {
		q.discardRefused(added, err)
		return err
	}
	q.discardUploads(replaced)
	return nil
}

// Delete stops a job and removes all that is kept of it.
func (q *Queue) Delete(ctx context.Context, job *Job) error {
	err := q.transact(ctx, func(s session, _ transaction) error {
		_, err := s.exec(`DELETE FROM skyquery_job WHERE id = $1`, job.ID)
		if err == nil {
			_, err = s.exec(`DELETE FROM skyquery_step WHERE job = $1`, job.ID)
		}
		return err
	})
	if err == nil {
		q.announceChange()
		q.tidy(&Job{Folder: job.Folder})
	}
	return err
}

// OpenResult returns the content of a completed job's result.
func (q *Queue) OpenResult(ctx context.Context, job *Job) (io.ReadSeekCloser, error) {
	content, err := q.files.open(ctx, job.Result.Key)
	if errors.Is(err, errLost) {
		if _, err := q.Get(ctx, job.ID); err != nil {
			return nil, err // it was deleted meanwhile
		}
	}
	if err != nil {
		return nil, err
	}
	size, err := content.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = content.Seek(0, io.SeekStart)
	}
	if err != nil || size != job.Result.Bytes {
		_ = content.Close() // nothing was written
		return nil, cmp.Or[error](q.files.health.check(ctx, err), errLost)
	}
	return content, nil
}
