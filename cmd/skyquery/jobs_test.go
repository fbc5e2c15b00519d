package main

import (
	"fmt"
	"testing"

	"github.com/skyquery-go/skyquery/gateway"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestJobFlagsThatCouldOnlyLoseWorkAreRefused(t *testing.T) {
	t.Setenv("SKYQUERY_QUEUE", "")
	t.Setenv("SKYQUERY_STORE", "")
	for want, options := range map[string]gateway.Options{
		"cannot be negative":  {Jobs: gateway.JobOptions{Workers: -1}},
		"would do nothing":    {JobsOnly: true, DataDir: "d"},
		"a worker needs":      {JobsOnly: true, Jobs: gateway.JobOptions{Workers: 1}},
		"no job would ever":   {},
		"--store needs --que": {Jobs: gateway.JobOptions{Workers: 1, Store: "s"}},
	} {
		ct.Contains(t, fmt.Sprint(completeJobOptions(&options)), want)
	}
}

func TestJobFlagsComeBeforeTheEnvironment(t *testing.T) {
	t.Setenv("SKYQUERY_QUEUE", "postgres://127.0.0.1/jobs")
	t.Setenv("SKYQUERY_STORE", "of the environment")
	options := gateway.Options{Jobs: gateway.JobOptions{Store: "of the flag"}}
	ct.Must(t, completeJobOptions(&options))
	ct.Equal(t, "options", options.Jobs, gateway.JobOptions{Queue: "postgres://127.0.0.1/jobs", Store: "of the flag", Workers: -1})
}
