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
	// Queue is the postgres:// URL of a database through which any number of gateways share their jobs. The default is
	// a SQLite database in the data folder.
	Queue string
	// Store holds the uploads and results of jobs. It is a folder or s3://BUCKET/PREFIX, and the same for all who share
	// a Queue, which needs one. The default is in the data folder.
	Store string
	// Workers is the number of jobs, or stripes of jobs, that this gateway runs at once. The default is 2, and a negative
	// number leaves them all to others.
	Workers int
	// TimeLimit is how long a job may run, by default 12 hours. Lifetime is how long it is kept after it was made, by
	// default 7 days.
	TimeLimit, Lifetime time.Duration
	// StripeRows is about how many rows each stripe of a large match has. If it is negative, no job is split.
	StripeRows int64
}

const defaultJobWorkers = 2

func (o *JobOptions) complete() error {
	o.Workers = max(cmp.Or(o.Workers, defaultJobWorkers), 0)
	o.TimeLimit, o.Lifetime = cmp.Or(o.TimeLimit, 12*time.Hour), cmp.Or(o.Lifetime, 7*24*time.Hour)
	if min(o.TimeLimit, o.Lifetime) < time.Second {
		return errors.New("jobs need a time limit and a lifetime of at least a second")
	}
	return nil
}

func (g *Gateway) openQueue() (err error) {
	o := g.options.Jobs
	if o.Queue != "" && g.redis == nil {
		g.options.Logger.Warn("the queue is shared but Redis is not: each process keeps its cache, and the limits of archives, by itself")
	}
	g.queue, err = jobs.Open(context.Background(), jobs.Options{
		Dir: filepath.Join(g.options.DataDir, "jobs"), Database: o.Queue, Store: o.Store, Runner: jobRunner{g},
		Workers: o.Workers, MaxJobsPerClient: g.options.Limits.Jobs, TimeLimit: o.TimeLimit, Lifetime: o.Lifetime, Logger: g.options.Logger,
	})
	if err == nil {
		g.releases = append(g.releases, g.queue.Close)
	}
	return err
}

// drainJobs takes no more work, and returns once what is running has ended or has been handed back.
func (g *Gateway) drainJobs() {
	ctx, cancel := context.WithTimeout(context.Background(), g.options.DrainTime)
	defer cancel()
	g.queue.Drain(ctx)
}
