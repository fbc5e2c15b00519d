package cluster

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"path"

	"github.com/skyquery-go/skyquery/planner"
)

// Job is a job as one client sees it at one gateway.
type Job struct {
	Client Client
	// RequestID marks its lines in every log.
	RequestID string

	gateway *Process
	path    string
}

// Submit makes and runs a job in a list, which is /jobs or /tap/async.
func (c Client) Submit(ctx context.Context, gateway *Process, list string, form Form) (Job, error) {
	form.Parameters = maps.Clone(form.Parameters)
	form.Parameters.Set("PHASE", "RUN")
	reply, err := c.Post(ctx, gateway.URL+list, form)
	if err != nil {
		return Job{}, err
	}
	if reply.Status != http.StatusSeeOther {
		return Job{}, fmt.Errorf("a new job is answered with status %d", reply.Status)
	}
	return Job{c, reply.Header.Get("X-Request-Id"), gateway, list + "/" + path.Base(reply.Header.Get("Location"))}, nil
}

// At returns the same job at another gateway.
func (j Job) At(gateway *Process) Job {
	j.gateway = gateway
	return j
}

func (j Job) url(rest string) string { return j.gateway.URL + j.path + rest }

// Status is what a job's document says.
type Status struct {
	Phase   string `xml:"phase"`
	Error   string `xml:"errorSummary>message"`
	Stripes struct {
		Done  int `xml:"done,attr"`
		Total int `xml:"total,attr"`
	} `xml:"jobInfo>stripes"`
}

// Status fetches the job's document.
func (j Job) Status(ctx context.Context) (Status, error) { return j.status(ctx, "") }

func (j Job) status(ctx context.Context, query string) (status Status, err error) {
	reply, err := j.Client.Get(ctx, j.url(query))
	if err == nil {
		err = xml.Unmarshal(reply.Body, &status)
	}
	return status, err
}

// AwaitEnd returns the status once the job is neither queued nor executing.
func (j Job) AwaitEnd(ctx context.Context) (Status, error) {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	for {
		status, err := j.status(ctx, "?WAIT=30")
		if err != nil || status.Phase != "QUEUED" && status.Phase != "EXECUTING" {
			return status, err
		}
	}
}

// Result fetches the result.
func (j Job) Result(ctx context.Context) (Reply, error) {
	return j.Client.Get(ctx, j.url("/results/result"))
}

// Report fetches the report of a completed job.
func (j Job) Report(ctx context.Context) (report planner.Report, err error) {
	reply, err := j.Client.Get(ctx, j.url("/report"))
	if err == nil {
		err = json.Unmarshal(reply.Body, &report)
	}
	return report, err
}

// Abort stops the job.
func (j Job) Abort(ctx context.Context) error {
	_, err := j.Client.Post(ctx, j.url("/phase"), Form{Parameters: url.Values{"PHASE": {"ABORT"}}})
	return err
}

// Delete removes the job.
func (j Job) Delete(ctx context.Context) error {
	_, err := j.Client.send(ctx, http.MethodDelete, j.url(""), "", nil)
	return err
}
