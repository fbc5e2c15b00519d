// Package uws reads and writes the documents in which a Universal Worker Service describes its jobs.
package uws

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/beevik/etree"
)

const maxDocumentBytes = 4 << 20

// Phase is how far a job has come.
type Phase string

// The phases of UWS 1.1.
const (
	Pending   Phase = "PENDING"
	Queued    Phase = "QUEUED"
	Executing Phase = "EXECUTING"
	Suspended Phase = "SUSPENDED"
	Unknown   Phase = "UNKNOWN"
	Held      Phase = "HELD"
	Completed Phase = "COMPLETED"
	Error     Phase = "ERROR"
	Aborted   Phase = "ABORTED"
	Archived  Phase = "ARCHIVED"
)

// Job is the state of a job.
type Job struct {
	ID    string
	Phase Phase
	// Message is the summary of its error, if it has one.
	Message string
	// Result is the link to the result named "result", if it lists one.
	Result string
}

// ReadJob reads a job document of UWS 1.0 or 1.1.
func ReadJob(r io.Reader) (Job, error) {
	content, err := io.ReadAll(io.LimitReader(r, maxDocumentBytes))
	if err != nil {
		return Job{}, err
	}
	doc := etree.NewDocument()
	if err := doc.ReadFromString(strings.ToValidUTF8(string(content), "?")); err != nil {
		return Job{}, fmt.Errorf("the job's description is not XML: %w", err)
	}
	job := Job{
		ID:      text(doc.FindElement("/job/jobId")),
		Phase:   Phase(strings.ToUpper(text(doc.FindElement("/job/phase")))),
		Message: text(doc.FindElement("/job/errorSummary/message")),
	}
	if job.Phase == "" {
		return Job{}, errors.New("the reply does not describe a job")
	}
	if result := doc.FindElement("/job/results/result[@id='result']"); result != nil {
		job.Result = result.SelectAttrValue("href", "")
	}
	return job, nil
}

func text(e *etree.Element) string {
	if e == nil {
		return ""
	}
	return strings.Join(strings.Fields(e.Text()), " ")
}
