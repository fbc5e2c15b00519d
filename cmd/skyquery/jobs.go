package main

import (
	"cmp"
	"errors"
	"os"

	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/gateway"
)

func addJobFlags(flags *pflag.FlagSet, options *gateway.JobOptions) {
	flags.StringVar(&options.Queue, "queue", "", "postgres:// `URL` through which gateways and workers share jobs (default $SKYQUERY_QUEUE, else SQLite in --data-dir)")
	flags.StringVar(&options.Store, "store", "", "`DIR` or s3://BUCKET/PREFIX for the uploads and results of jobs (default $SKYQUERY_STORE, else in --data-dir)")
	flags.IntVar(&options.Workers, "job-workers", 2, "`NUMBER` of jobs or stripes that run at once; 0 leaves them to other processes")
	flags.DurationVar(&options.TimeLimit, "job-time-limit", 0, "`TIME` after which a running job is aborted (default 12h)")
	flags.DurationVar(&options.Lifetime, "job-lifetime", 0, "`TIME` after which a job and its result are deleted (default 168h)")
	flags.Int64Var(&options.StripeRows, "stripe-rows", 0, "`NUMBER` of rows in each stripe of a large job; negative never splits (default 2000000)")
}

// completeJobOptions adds what the environment says, and refuses what could only lose jobs or files.
func completeJobOptions(options *gateway.Options) error {
	o := &options.Jobs
	o.Queue, o.Store = cmp.Or(o.Queue, os.Getenv("SKYQUERY_QUEUE")), cmp.Or(o.Store, os.Getenv("SKYQUERY_STORE"))
	private := o.Queue == "" && options.DataDir == ""
	switch {
	case o.Workers < 0:
		return errors.New("--job-workers cannot be negative")
	case options.JobsOnly && o.Workers == 0:
		return errors.New("a worker with --job-workers 0 would do nothing")
	case private && options.JobsOnly:
		return errors.New("a worker needs the --queue and --store of its gateways, or the --data-dir of one on this machine")
	case private && o.Workers == 0:
		return errors.New("with --job-workers 0 no job would ever run: share them with a worker by --queue or --data-dir")
	case private && o.Store != "":
		return errors.New("--store needs --queue or --data-dir, or its files would outlast every record of them")
	}
	o.Workers = cmp.Or(o.Workers, -1) // to the gateway, 0 is the default
	return nil
}
