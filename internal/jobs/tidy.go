package jobs

import (
	"context"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/store"
)

const (
	// tidyPatience bounds a removal. What is left then goes as an orphan.
	tidyPatience = time.Minute
	// orphanAge is far longer than a new job's files wait for their record, or than the store's clock may be off.
	orphanAge = time.Hour
	// orphanInterval is long, since every file is listed.
	orphanInterval = 10 * time.Minute
)

// removeLater keeps a store that is slow or down from holding up the caller. The store logs its own failures.
func (q *Queue) removeLater(remove func(context.Context) error) {
	q.tidying.Go(func() {
		ctx, cancel := context.WithTimeout(q.lifetime, tidyPatience)
		defer cancel()
		_ = remove(ctx)
	})
}

// discard removes a file that no record names.
func (q *Queue) discard(key string) {
	q.removeLater(func(ctx context.Context) error { return q.files.remove(ctx, store.Entry{Key: key}) })
}

// tidy removes all files but the result of a job that has ended.
func (q *Queue) tidy(job *Job) {
	folder, result := job.Folder, job.Result
	q.removeLater(func(ctx context.Context) error {
		entries, err := q.files.list(ctx, folder)
		if err != nil {
			return err
		}
		return q.files.remove(ctx, allBut(result, entries)...)
	})
}

func allBut(result *Result, entries []store.Entry) []store.Entry {
	return slices.DeleteFunc(entries, func(e store.Entry) bool { return result != nil && e.Key == result.Key })
}

// removeOrphansInTurn lets one process of the queue look for orphans in each interval.
func (q *Queue) removeOrphansInTurn(ctx context.Context) error {
	turn, err := q.session(ctx).exec(`UPDATE skyquery_queue SET orphans_removed = {now} WHERE orphans_removed < {now} - $1`, orphanInterval.Milliseconds())
	if err != nil || turn == 0 {
		return err
	}
	return q.removeOrphans(ctx, orphanAge)
}

// removeOrphans removes what crashes and outages have left, of jobs without a record only what has some age. It lists
// files before it reads records, so that a record is never older than a file that it is asked about.
func (q *Queue) removeOrphans(ctx context.Context, age time.Duration) error {
	entries, err := q.files.list(ctx, "")
	if err != nil {
		return err
	}
	folders := map[string][]store.Entry{}
	for _, entry := range entries {
		if folder, ours := folderOf(entry.Key); ours {
			folders[folder] = append(folders[folder], entry)
		}
	}
	s := q.session(ctx)
	now, err := s.now()
	if err != nil {
		return err
	}
	for folder, orphans := range folders {
		found, err := s.search(`folder = $1`, folder)
		switch {
		case err != nil:
			return err
		case len(found) == 0:
			orphans = slices.DeleteFunc(orphans, func(e store.Entry) bool { return now.Sub(e.Modified) < age })
		case found[0].IsActive():
			continue
		default:
			orphans = allBut(found[0].Result, orphans)
		}
		if err := q.files.remove(ctx, orphans...); err != nil {
			return err
		}
	}
	return nil
}
