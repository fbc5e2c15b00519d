package main

import (
	"github.com/spf13/pflag"

	"github.com/skyquery-go/skyquery/gateway"
)

func addJobFlags(flags *pflag.FlagSet, options *gateway.JobOptions) {
	flags.IntVar(&options.Workers, "job-workers", 0, "`NUMBER` of jobs that run at once (default 2)")
	flags.DurationVar(&options.TimeLimit, "job-time-limit", 0, "`TIME` after which a running job is aborted (default 12h)")
	flags.DurationVar(&options.Lifetime, "job-lifetime", 0, "`TIME` after which a job and its result are deleted (default 168h)")
	flags.Int64Var(&options.StripeRows, "stripe-rows", 0, "`NUMBER` of rows in each stripe of a large job")
}
