package jobs

import (
	"context"

	"github.com/skyquery-go/skyquery/internal/uws"
)

// Stats describes the whole queue, and so is the same in all of its processes.
type Stats struct {
	// Jobs counts those in each phase that a job can have.
	Jobs map[uws.Phase]int64
	// WaitingSteps and RunningSteps count what workers take on: whole jobs, parts and assemblies.
	WaitingSteps, RunningSteps int64
}

// Ping reports whether the database and the store answer.
func (q *Queue) Ping(ctx context.Context) error {
	if _, err := q.session(ctx).now(); err != nil {
		return err
	}
	return q.files.check(ctx)
}

// Stats counts the jobs and their steps.
func (q *Queue) Stats(ctx context.Context) (Stats, error) {
	var (
		name  string
		count int64
	)
	stats := Stats{Jobs: map[uws.Phase]int64{uws.Pending: 0, uws.Queued: 0, uws.Executing: 0, uws.Completed: 0, uws.Error: 0, uws.Aborted: 0}}
	err := q.session(ctx).query(`SELECT phase, count(*) FROM skyquery_job GROUP BY phase
		UNION ALL SELECT state, count(*) FROM skyquery_step WHERE state <> 'done' GROUP BY state`, nil, []any{&name, &count}, func() {
		switch name {
		case waiting, queued:
			stats.WaitingSteps += count
		case running:
			stats.RunningSteps = count
		default:
			stats.Jobs[uws.Phase(name)] = count
		}
	})
	return stats, err
}
