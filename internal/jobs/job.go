// Package jobs keeps requests that run in the background, from their creation until their results expire. It knows
// no protocol: a job holds the parameters and files of a request, and a Runner turns them into a result.
//
// A job's record in the database is the only truth about it. River decides which process runs it and when. The
// process holds a lease while it does, so a job outlives a crash, and several processes may share one queue.
package jobs

import (
	"encoding/json"
	"time"

	"github.com/skyquery-go/skyquery/internal/uws"
)

// Job is the record of a job. Its JSON form is stored: fields may be added, but never renamed or given a new meaning.
type Job struct {
	// ID holds 130 random bits. Whoever knows it may read and change the job.
	ID string `json:"id"`
	// Service says how the request is to be understood.
	Service string `json:"service"`
	// Client stands for whoever made the job. Only that client finds it in a list.
	Client string `json:"client"`
	// Owner is the user who made the job, if any, and RequestID names the request that did so in the log.
	Owner     string    `json:"owner,omitempty"`
	RequestID string    `json:"request_id,omitempty"`
	Request   Request   `json:"request"`
	Phase     uws.Phase `json:"phase"`

	Created     time.Time `json:"created"`
	Started     time.Time `json:"started,omitzero"`
	Ended       time.Time `json:"ended,omitzero"`
	Destruction time.Time `json:"destruction"`
	// LimitSeconds is how long the job may run.
	LimitSeconds int64 `json:"limit_seconds"`

	// Progress is set while the job is executing, once it has some to tell.
	Progress *Progress `json:"progress,omitempty"`
	// Result is set once the job is completed, and Failure if it failed or ran out of time.
	Result  *Result  `json:"result,omitempty"`
	Failure *Failure `json:"failure,omitempty"`

	// Task is the one River job that may run this job. A process that works on any other has been given up for dead.
	Task int64 `json:"task,omitempty"`
	// Lease is when the process that is executing the job will be given up.
	Lease time.Time `json:"lease,omitzero"`
	// Crashes counts the runs that were given up.
	Crashes int `json:"crashes,omitempty"`
}

// Request is what a client asked for.
type Request struct {
	Parameters map[string][]string `json:"parameters,omitempty"`
	Uploads    []Upload            `json:"uploads,omitempty"`
	// Via lists the gateways that the request came through.
	Via []string `json:"via,omitempty"`
}

// Upload is a file of a request.
type Upload struct {
	// Name is that of the form's field, and FileName what the client calls the file.
	Name     string `json:"name"`
	FileName string `json:"file_name"`
	// Key names the stored file.
	Key string `json:"key"`
	// Path is where the file lies on this machine. It is set when a file is handed to the queue or to a Runner.
	Path string `json:"-"`
}

// Progress says how far one stage of a job has come. Total is an estimate, or 0.
type Progress struct {
	Stage string `json:"stage"`
	Done  int64  `json:"done"`
	Total int64  `json:"total"`
}

// Result describes the file that a job made.
type Result struct {
	MediaType string `json:"media_type"`
	FileName  string `json:"file_name"`
	// These facts are kept here since most formats have no room for them.
	Overflow        bool     `json:"overflow,omitempty"`
	Warnings        []string `json:"warnings,omitempty"`
	CacheAgeSeconds *float64 `json:"cache_age_seconds,omitempty"`
	FalseMatches    string   `json:"false_matches,omitempty"`
	// Report says how the result came about.
	Report json.RawMessage `json:"report,omitempty"`
	// Key and Bytes are filled in by the queue.
	Key   string `json:"key"`
	Bytes int64  `json:"bytes"`
}

// Failure says why a job has no result. A Runner may return one as its error.
type Failure struct {
	Message string `json:"message"`
	// Transient is set if the same request may succeed later.
	Transient bool `json:"transient,omitempty"`
}

func (f *Failure) Error() string { return f.Message }

// IsActive reports whether the job has yet to end.
func (j *Job) IsActive() bool {
	return j.Phase == uws.Pending || j.Phase == uws.Queued || j.Phase == uws.Executing
}

func (j *Job) end(phase uws.Phase, failure *Failure) {
	j.Phase, j.Failure, j.Ended, j.Lease, j.Progress = phase, failure, now(), time.Time{}, nil
}

// now is as fine as the times that clients are shown, so that they can filter by them exactly.
func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }
