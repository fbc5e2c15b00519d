package gateway

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"time"

	"github.com/skyquery-go/skyquery/internal/jobs"
)

// JobOptions say how jobs run. Each is its default if 0.
type JobOptions struct {
	// Workers is the number of jobs that run at once. The default is 2.
	Workers int
	// TimeLimit is how long a job may run, by default 12 hours. Lifetime is how long it is kept after it was made, by
	// default 7 days.
	TimeLimit, Lifetime time.Duration
	// StripeRows is about how many rows each stripe of a large match has. If it is negative, no job is split.
	StripeRows int64
	// DrainTime is how long running work may go on once the gateway is told to stop, by default 20 seconds. If it is
	// negative, the work is handed back at once.
	DrainTime time.Duration
}

func (o *JobOptions) complete() error {
	o.Workers, o.TimeLimit, o.Lifetime = cmp.Or(o.Workers, 2), cmp.Or(o.TimeLimit, 12*time.Hour), cmp.Or(o.Lifetime, 7*24*time.Hour)
	o.DrainTime = cmp.Or(o.DrainTime, 20*time.Second)
	if o.Workers < 0 || min(o.TimeLimit, o.Lifetime) < time.Second {
		return errors.New("jobs need at least one worker, and a time limit and a lifetime of at least a second")
	}
	return nil
}

func (g *Gateway) openQueue() (err error) {
	o := g.options.Jobs
	g.queue, err = jobs.Open(context.Background(), jobs.Options{
		Dir: filepath.Join(g.options.DataDir, "jobs"), Runner: jobRunner{g},
		Workers: o.Workers, TimeLimit: o.TimeLimit, Lifetime: o.Lifetime, Logger: g.options.Logger,
	})
	if err == nil {
		g.releases = append(g.releases, g.queue.Close)
	}
	return err
}

// drainJobs takes no more work, and returns once what is running has ended or has been handed back.
func (g *Gateway) drainJobs() {
	ctx, cancel := context.WithTimeout(context.Background(), g.options.Jobs.DrainTime)
	defer cancel()
	g.queue.Drain(ctx)
}
