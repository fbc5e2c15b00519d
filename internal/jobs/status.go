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

// Ping reports whether jobs can be kept.
func (q *Queue) Ping(ctx context.Context) error { return q.db.PingContext(ctx) }

// Stats counts the jobs.
func (q *Queue) Stats(ctx context.Context) (Stats, error) {
	stats := Stats{Jobs: map[uws.Phase]int64{}}
	all, err := q.search(ctx, `destruction > $1`, now().UnixMilli())
	for _, job := range all {
		stats.Jobs[job.Phase]++
	}
	stats.WaitingSteps, stats.RunningSteps = stats.Jobs[uws.Queued], stats.Jobs[uws.Executing]
	return stats, err
}

// Drain takes no more work, and waits for what is running until ctx ends.
func (q *Queue) Drain(ctx context.Context) { _ = q.river.Stop(ctx) }
