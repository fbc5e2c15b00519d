// Package jobs keeps requests that run in the background, from their creation until their results expire. It knows
// no protocol: a job holds the parameters and files of a request, and a Runner turns them into a result.
//
// A job runs as one step or, if the Runner splits it, as a first step, a step for each part, and an assembly. The
// database is the only truth about jobs and steps, and its clock the only one that is trusted. River decides which
// process takes a step and when. The process holds a lease meanwhile, and stores what it makes under a new key, which
// counts only if the step is still its own when it records it. So any number of processes may share a queue, and
// any of them may die, or stall and wake, at any time.
package jobs

import (
	"encoding/json"
	"time"

	"github.com/skyquery-go/skyquery/internal/uws"
)

// Job is the record of a job. Its JSON form is stored: fields may be added, but never renamed or given a new meaning.
type Job struct {
	// ID holds 130 random bits. It is all that guards a job without an owner.
	ID string `json:"id"`
	// Service says how the request is to be understood.
	Service string `json:"service"`
	// Owner is the user who made the job, if any.
	Owner string `json:"owner,omitempty"`
	// Client stands for whoever made the job. Only that client finds it in a list.
	Client string `json:"client"`
	// Account is what the job counts against in Options.MaxJobsPerClient.
	Account string `json:"account"`
	// RequestID names, in the log, the request that made the job.
	RequestID string    `json:"request_id,omitempty"`
	Request   Request   `json:"request"`
	Phase     uws.Phase `json:"phase"`

	Created     time.Time `json:"created"`
	Started     time.Time `json:"started,omitzero"`
	Ended       time.Time `json:"ended,omitzero"`
	Destruction time.Time `json:"destruction"`
	// LimitSeconds is how long the job may run.
	LimitSeconds int64 `json:"limit_seconds"`

	// Progress lists the stages that an executing job has begun, in that order.
	Progress []Progress `json:"progress,omitempty"`
	// Parts is 0 unless the job was split.
	Parts     int `json:"parts,omitempty"`
	PartsDone int `json:"parts_done,omitempty"`
	// Result is set once the job is completed, and Failure if it failed or ran out of time.
	Result  *Result  `json:"result,omitempty"`
	Failure *Failure `json:"failure,omitempty"`

	// Folder holds the job's files in the store. It is not the ID, so that neither a listing nor an error tells that.
	Folder string `json:"folder"`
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
	// Key names the stored file, and Bytes is its size.
	Key   string `json:"key"`
	Bytes int64  `json:"bytes"`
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

// deadline is zero unless the job is executing.
func (j *Job) deadline() time.Time {
	if j.Phase != uws.Executing {
		return time.Time{}
	}
	return j.Started.Add(time.Duration(j.LimitSeconds) * time.Second)
}
