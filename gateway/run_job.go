package gateway

import (
	"context"
	"io"
	"net/http"
	"slices"

	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/remote"
)

// runJob is the jobs.Runner of every service.
func (g *Gateway) runJob(ctx context.Context, job *jobs.Job, w io.Writer, progress jobs.Reporter) (result jobs.Result, err error) {
	services := g.jobServices()
	i := slices.IndexFunc(services, func(s jobService) bool { return s.name == job.Service })
	if i < 0 {
		return result, &jobs.Failure{Message: "this server has no service " + job.Service}
	}
	f := &form{values: job.Request.Parameters, uploads: job.Request.Uploads, passed: job.Request.Via, folder: g.uploadDir()}
	defer f.close()
	ctx = remote.WithVia(withView(ctx, &g.holdings.view), g.via(f.passed))
	options, release, err := g.admitJob(ctx)
	if err != nil {
		return result, err
	}
	defer release()
	options.Progress = progress
	t, err := g.prepare(ctx, services[i].understand, f)
	if err == nil {
		result, err = g.perform(ctx, t, f, w, options)
	}
	if err == nil || ctx.Err() != nil {
		return result, err
	}
	status := statusOf(err)
	if status >= http.StatusInternalServerError {
		g.options.Logger.Error("job failed", "service", job.Service, "error", err)
	}
	return result, &jobs.Failure{Message: err.Error(), Transient: status == http.StatusInternalServerError || status == http.StatusBadGateway}
}

// jobRunner is the jobs.Runner of every service.
type jobRunner struct{ *Gateway }

func (r jobRunner) Run(ctx context.Context, job *jobs.Job, w io.Writer, progress jobs.Reporter) (jobs.Result, *jobs.Split, error) {
	result, err := r.runJob(ctx, job, w, progress)
	return result, nil, err
}

var errNotSplit = &jobs.Failure{Message: "this server splits no job"}

func (jobRunner) RunPart(context.Context, *jobs.Job, []byte, int, io.Writer) error {
	return errNotSplit
}

func (jobRunner) Assemble(context.Context, *jobs.Job, []byte, func(int) (io.ReadCloser, error), io.Writer, jobs.Reporter) (jobs.Result, error) {
	return jobs.Result{}, errNotSplit
}
