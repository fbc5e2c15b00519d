package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/uws"
	"github.com/skyquery-go/skyquery/votable"
)

// longestWait is well below the minute after which most proxies give up on a silent server.
const longestWait = 30 * time.Second

// jobService offers a protocol as the jobs of UWS 1.1.
type jobService struct {
	*Gateway
	// name is stored with each job.
	name       string
	path       string
	understand protocol
}

func (g *Gateway) jobServices() []jobService {
	return []jobService{{g, "tap", "/tap/async", g.tap}, {g, "match", "/jobs", g.anyCommand}}
}

// jobCall is a request about one job.
type jobCall struct {
	w    *response
	r    *http.Request
	form *form
	job  *jobs.Job
}

func (s jobService) addRoutes() {
	const job = "/{id}"
	s.route(s.path, methods{http.MethodGet: s.withForm(s.list), http.MethodPost: s.create})
	s.route(s.path+job, methods{http.MethodGet: s.withJob(s.show), http.MethodPost: s.withJob(s.act), http.MethodDelete: s.withJob(s.destroy)})
	s.route(s.path+job+"/phase", methods{
		http.MethodGet: s.text(func(j *jobs.Job) string { return string(j.Phase) }), http.MethodPost: s.control("PHASE"),
	})
	s.route(s.path+job+"/executionduration", methods{
		http.MethodGet: s.text(func(j *jobs.Job) string { return fmt.Sprint(j.LimitSeconds) }), http.MethodPost: s.control("EXECUTIONDURATION"),
	})
	s.route(s.path+job+"/destruction", methods{
		http.MethodGet: s.text(func(j *jobs.Job) string { return uws.FormatTime(j.Destruction) }), http.MethodPost: s.control("DESTRUCTION"),
	})
	s.route(s.path+job+"/quote", get(s.text(func(*jobs.Job) string { return "" })))
	s.route(s.path+job+"/owner", get(s.text(func(j *jobs.Job) string { return j.Owner })))
	s.route(s.path+job+"/parameters", methods{http.MethodGet: s.document(uws.WriteParameters), http.MethodPost: s.withJob(s.amend)})
	s.route(s.path+job+"/results", get(s.document(uws.WriteResults)))
	s.route(s.path+job+"/results/result", get(s.withJob(s.result)))
	s.route(s.path+job+"/report", get(s.withJob(showReport)))
	s.route(s.path+job+"/error", get(s.withJob(showFailure)))
}

// withJob finds the job before it reads the body, so that nothing is stored for one that does not exist. To all but
// its owner, a job that has one does not.
func (s jobService) withJob(handle func(jobCall) error) handler {
	return func(w *response, r *http.Request) error {
		w.Header().Set("Cache-Control", "no-store")
		job, err := s.queue.Get(r.Context(), mux.Vars(r)["id"])
		if err != nil || job.Service != s.name || (job.Owner != "" && job.Owner != userOf(r.Context())) {
			return cmp.Or(err, jobs.ErrNotFound)
		}
		return s.withForm(func(w *response, r *http.Request, f *form) error { return handle(jobCall{w, r, f, job}) })(w, r)
	}
}

func (s jobService) text(of func(*jobs.Job) string) handler {
	return s.withJob(func(c jobCall) error { return c.w.writeText(of(c.job)) })
}

func (s jobService) document(write func(io.Writer, uws.Summary) error) handler {
	return s.withJob(func(c jobCall) error { return write(c.w.as(xmlMediaType), s.summary(c.r, c.job)) })
}

func (s jobService) url(r *http.Request, job *jobs.Job) string {
	return s.baseURL(r) + s.path + "/" + job.ID
}

func (s jobService) summary(r *http.Request, job *jobs.Job) uws.Summary {
	given := parameters{values: job.Request.Parameters}
	summary := uws.Summary{
		ID: job.ID, RunID: given.runID(), URL: s.url(r, job), Phase: job.Phase, Parameters: job.Request.Parameters,
		Created: job.Created, Started: job.Started, Ended: job.Ended, Destruction: job.Destruction, LimitSeconds: job.LimitSeconds,
		Owner: job.Owner, Stripes: job.Parts, StripesDone: job.PartsDone,
	}
	for _, stage := range job.Progress {
		summary.Progress = append(summary.Progress, uws.Progress(stage))
	}
	if result := job.Result; result != nil {
		summary.Result = &uws.Result{MediaType: result.MediaType, Bytes: result.Bytes, Overflow: result.Overflow, Warnings: result.Warnings}
	}
	if job.Failure != nil {
		summary.Error, summary.Transient = job.Failure.Message, job.Failure.Transient
	}
	return summary
}

func (s jobService) list(w *response, r *http.Request, f *form) error {
	p := f.parameters()
	filter, err := uws.ParseFilter(p.all("PHASE"), p.word("AFTER"), p.word("LAST"))
	if err != nil || p.fault != nil {
		return cmp.Or(p.fault, badRequest(err))
	}
	own, err := s.queue.List(r.Context(), s.name, s.client(w, r))
	if err != nil {
		return err
	}
	summaries := make([]uws.Summary, len(own))
	for i, job := range own {
		summaries[i] = s.summary(r, job)
	}
	return uws.WriteList(w.as(xmlMediaType), filter.Apply(summaries))
}

// show describes a job, with WAIT once its phase has changed.
func (s jobService) show(c jobCall) (err error) {
	p := c.form.parameters()
	wait, phase := p.wait(), c.job.Phase
	if text := p.word("PHASE"); text != "" {
		if phase, err = uws.ParsePhase(text); err != nil {
			return badRequest(err)
		}
	}
	if p.fault != nil {
		return p.fault
	}
	if wait > 0 && c.job.IsActive() {
		patience, cancel := whileServing(c.r, wait)
		defer cancel()
		if c.job, err = s.queue.Wait(c.r.Context(), c.job.ID, phase, patience.Done()); err != nil {
			return err
		}
	}
	return uws.WriteJob(c.w.as(xmlMediaType), s.summary(c.r, c.job))
}

func (p *parameters) wait() time.Duration {
	text := cmp.Or(p.word("WAIT"), "0")
	seconds, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		p.fail("WAIT: %q is not a number of seconds", text)
	}
	if seconds < 0 || seconds > int64(longestWait/time.Second) {
		return longestWait
	}
	return time.Duration(seconds) * time.Second
}

// noResult says why a job has none.
func noResult(job *jobs.Job) error {
	absence := fmt.Errorf("the job has no result: its phase is %s", job.Phase)
	if job.Failure != nil {
		absence = fmt.Errorf("%w: %w", absence, job.Failure) // astroquery shows only this
	}
	return statusError{http.StatusNotFound, absence}
}

func (s jobService) result(c jobCall) error {
	result := c.job.Result
	if result == nil {
		return noResult(c.job)
	}
	content, err := s.queue.OpenResult(c.r.Context(), c.job)
	if err != nil {
		return err
	}
	defer content.Close()
	if wantsConversion(c.form) {
		return s.convertResult(c.w, c.r, c.form, *result, content)
	}
	c.w.asFile(result.MediaType, result.FileName)
	c.w.addFacts(*result)
	c.w.sent = true
	http.ServeContent(c.w.ResponseWriter, c.r, "", c.job.Ended, content)
	return nil
}

func showReport(c jobCall) error {
	switch result := c.job.Result; {
	case result == nil:
		return noResult(c.job)
	case result.Report == nil:
		return statusError{http.StatusNotFound, errors.New("the job has no report: it ran no query")}
	default:
		return writeJSON(c.w.as(jsonMediaType), result.Report)
	}
}

func showFailure(c jobCall) error {
	if c.job.Failure == nil {
		return statusError{http.StatusNotFound, errors.New("the job has no error")}
	}
	return votable.WriteError(c.w.as(formats.VOTableMediaType), c.job.Failure.Message)
}
