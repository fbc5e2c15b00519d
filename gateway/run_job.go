package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"path/filepath"
	"slices"

	"github.com/skyquery-go/skyquery/internal/discreet"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// defaultStripeRows makes a stripe a second or more of work, beside which queueing it costs little. In
// BenchmarkSplitMatch, stripes of this size cost no more for each row than one pass does.
const defaultStripeRows = 2_000_000

// jobRunner is the jobs.Runner of every service. Each of its methods runs the job's whole request, as one phase.
type jobRunner struct{ *Gateway }

func (r jobRunner) Run(ctx context.Context, job *jobs.Job, w io.Writer, progress jobs.Reporter) (jobs.Result, *jobs.Split, error) {
	planning := &split.Planning{Uploads: uploadsOf(job), StripeRows: cmp.Or(r.options.Jobs.StripeRows, defaultStripeRows)}
	var phase split.Phase
	if planning.StripeRows > 0 {
		phase = planning
	}
	result, err := r.run(ctx, job, phase, w, progress)
	if errors.Is(err, split.ErrDiverted) {
		return jobs.Result{}, &jobs.Split{Plan: planning.Plan, Parts: planning.Stripes}, nil
	}
	return result, nil, r.failure(ctx, job, err)
}

func (r jobRunner) RunPart(ctx context.Context, job *jobs.Job, plan []byte, i int, w io.Writer) error {
	stripe := &split.Stripe{Uploads: uploadsOf(job), Plan: plan, Number: i, Part: w}
	switch _, err := r.run(ctx, job, stripe, io.Discard, nil); {
	case errors.Is(err, split.ErrDiverted):
		return nil
	case err == nil:
		return stripe.Decline("its query is understood in another way than when it was split")
	default:
		return r.partFailure(ctx, job, err)
	}
}

func (r jobRunner) Assemble(
	ctx context.Context, job *jobs.Job, plan []byte, open func(int) (io.ReadCloser, error), w io.Writer, progress jobs.Reporter,
) (jobs.Result, error) {
	assembly := &split.Assembly{Uploads: uploadsOf(job), Plan: plan, Open: open}
	result, err := r.run(ctx, job, assembly, w, progress)
	if assembly.Unusable != nil {
		r.options.Logger.WarnContext(withRequestID(ctx, job.RequestID), "the stripes of a job were not used", "reason", assembly.Unusable.Reason)
	}
	return result, r.partFailure(ctx, job, err)
}

func uploadsOf(job *jobs.Job) (paths split.Uploads) {
	for _, upload := range job.Request.Uploads {
		if path, err := filepath.Abs(upload.Path); err == nil {
			paths = append(paths, path)
		}
	}
	return paths
}

// run does a job's request with the rights that its owner has now. phase is nil for a job that must stay whole.
func (r jobRunner) run(ctx context.Context, job *jobs.Job, phase split.Phase, w io.Writer, progress jobs.Reporter) (result jobs.Result, err error) {
	services := r.jobServices()
	i := slices.IndexFunc(services, func(s jobService) bool { return s.name == job.Service })
	if i < 0 {
		return result, badRequest(errors.New("this server has no service " + job.Service))
	}
	ctx, releaseView, err := r.actAs(withRequestID(ctx, job.RequestID), job.Owner)
	if err != nil {
		return result, err
	}
	defer releaseView()
	f := &form{values: job.Request.Parameters, uploads: job.Request.Uploads, passed: job.Request.Via, folder: r.uploadDir()}
	defer f.close()
	ctx = remote.WithVia(ctx, r.via(f.passed))
	options, releaseMemory, err := r.admitJob(ctx)
	if err != nil {
		return result, err
	}
	defer releaseMemory()
	options.Progress = progress
	t, err := r.prepare(ctx, services[i].understand, f)
	if err != nil {
		return result, err
	}
	// A table that was fetched by its URL would be fetched anew for each stripe, and might be another by then.
	if phase != nil && len(f.temporary) == 0 {
		ctx = split.With(ctx, phase)
	}
	var report *planner.Report
	if result, err = r.perform(ctx, keepingReport(t, &report), f, w, options); err == nil {
		result.Report, err = json.Marshal(report)
	}
	return result, err
}

// keepingReport returns a task that also leaves its report in a variable.
func keepingReport(t task, report **planner.Report) task {
	kept := t
	kept.run = func(ctx context.Context, options planner.Options, w table.Writer) (_ *planner.Report, err error) {
		*report, err = t.run(ctx, options, w)
		return *report, err
	}
	if t.explain != nil {
		kept.explain = func(ctx context.Context, options planner.Options) (_ *planner.Report, err error) {
			*report, err = t.explain(ctx, options)
			return *report, err
		}
	}
	return kept
}

// failure puts an error as the job's owner is to see it. That of a catalog may pass, so the queue tries a stripe again.
func (r jobRunner) failure(ctx context.Context, job *jobs.Job, err error) error {
	if err == nil || ctx.Err() != nil {
		return err
	}
	status := statusOf(err)
	if status >= http.StatusInternalServerError {
		r.logFailure(withRequestID(ctx, job.RequestID), "job failed", err, "service", job.Service)
	}
	return &jobs.Failure{Message: discreet.Message(err), Transient: status == http.StatusInternalServerError || status == http.StatusBadGateway}
}

// partFailure leaves the server's own errors as they are, so that the queue can tell those of its store.
func (r jobRunner) partFailure(ctx context.Context, job *jobs.Job, err error) error {
	if statusOf(err) == http.StatusInternalServerError {
		return err
	}
	return r.failure(ctx, job, err)
}
