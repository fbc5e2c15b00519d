package uws

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/beevik/etree"

	"github.com/skyquery-go/skyquery/internal/xmldoc"
)

// Summary is all that a service tells of a job. Times that are zero are not known yet.
type Summary struct {
	ID, RunID string
	// Owner is empty for an anonymous job.
	Owner string
	// URL is that of the job itself.
	URL                                  string
	Phase                                Phase
	Created, Started, Ended, Destruction time.Time
	LimitSeconds                         int64
	Parameters                           map[string][]string
	// Progress is empty unless the job is executing.
	Progress []Progress
	// Stripes is 0 unless the job was split.
	Stripes, StripesDone int
	// Result is nil until there is one.
	Result *Result
	// Error is empty unless the job failed. Transient says that it might not fail again.
	Error     string
	Transient bool
}

// Progress says how far one stage of a job has come.
type Progress struct {
	Stage       string
	Done, Total int64
}

// Result describes the one result of a job.
type Result struct {
	MediaType string
	Bytes     int64
	Overflow  bool
	Warnings  []string
}

// FormatTime writes a time as UWS does.
func FormatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// ParseTime reads a timestamp of DALI, which is UTC, or one of ISO 8601 with an offset.
func ParseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%q is not a time such as 2030-01-31T12:00:00Z", text)
}

func newRoot(tag string) *etree.Element {
	return xmldoc.Root(tag, "xmlns:uws", "http://www.ivoa.net/xml/UWS/v1.0", "xmlns:xlink", "http://www.w3.org/1999/xlink",
		"xmlns:xsi", xmldoc.SchemaInstance)
}

// WriteJob writes the document of a job.
func WriteJob(w io.Writer, s Summary) error {
	job := newRoot("uws:job")
	job.CreateAttr("version", "1.1")
	xmldoc.Text(job, "uws:jobId", s.ID)
	xmldoc.Text(job, "uws:runId", s.RunID)
	addNillable(job, "uws:ownerId", s.Owner)
	xmldoc.Text(job, "uws:phase", string(s.Phase))
	addTime(job, "uws:quote", time.Time{})
	addTime(job, "uws:creationTime", s.Created)
	addTime(job, "uws:startTime", s.Started)
	addTime(job, "uws:endTime", s.Ended)
	xmldoc.Text(job, "uws:executionDuration", fmt.Sprint(s.LimitSeconds))
	addTime(job, "uws:destruction", s.Destruction)
	s.fillParameters(xmldoc.Add(job, "uws:parameters"))
	s.fillResults(xmldoc.Add(job, "uws:results"))
	if s.Error != "" {
		kind := "fatal"
		if s.Transient {
			kind = "transient"
		}
		xmldoc.Text(xmldoc.Add(job, "uws:errorSummary", "type", kind, "hasDetail", "true"), "uws:message", s.Error)
	}
	info := xmldoc.Add(job, "uws:jobInfo")
	if s.fillInfo(info); len(info.Child) == 0 {
		job.RemoveChild(info)
	}
	return xmldoc.Write(w, job)
}

func addNillable(parent *etree.Element, tag, text string) {
	if text == "" {
		xmldoc.Add(parent, tag, "xsi:nil", "true")
	} else {
		xmldoc.Text(parent, tag, text)
	}
}

func addTime(parent *etree.Element, tag string, t time.Time) {
	var text string
	if !t.IsZero() {
		text = FormatTime(t)
	}
	addNillable(parent, tag, text)
}

func (s Summary) fillInfo(info *etree.Element) {
	for _, p := range s.Progress {
		xmldoc.Add(info, "progress", "stage", p.Stage, "done", fmt.Sprint(p.Done), "total", fmt.Sprint(p.Total))
	}
	if s.Stripes > 0 {
		xmldoc.Add(info, "stripes", "done", fmt.Sprint(s.StripesDone), "total", fmt.Sprint(s.Stripes))
	}
	if r := s.Result; r != nil {
		if r.Overflow {
			xmldoc.Text(info, "status", "OVERFLOW")
		}
		for _, warning := range r.Warnings {
			xmldoc.Text(info, "warning", warning)
		}
	}
}

func (s Summary) fillParameters(parameters *etree.Element) {
	for _, name := range slices.Sorted(maps.Keys(s.Parameters)) {
		for _, value := range s.Parameters[name] {
			parameter := parameters.CreateElement("uws:parameter")
			parameter.CreateAttr("id", name)
			parameter.SetText(value)
		}
	}
}

func (s Summary) fillResults(results *etree.Element) {
	if r := s.Result; r != nil {
		xmldoc.Add(results, "uws:result", "id", "result", "xlink:type", "simple", "xlink:href", s.URL+"/results/result",
			"size", fmt.Sprint(r.Bytes), "mime-type", r.MediaType)
	}
}

// WriteParameters writes the list of a job's parameters.
func WriteParameters(w io.Writer, s Summary) error {
	parameters := newRoot("uws:parameters")
	s.fillParameters(parameters)
	return xmldoc.Write(w, parameters)
}

// WriteResults writes the list of a job's results.
func WriteResults(w io.Writer, s Summary) error {
	results := newRoot("uws:results")
	s.fillResults(results)
	return xmldoc.Write(w, results)
}

// WriteList writes a list of jobs.
func WriteList(w io.Writer, summaries []Summary) error {
	list := newRoot("uws:jobs")
	list.CreateAttr("version", "1.1")
	for _, s := range summaries {
		job := xmldoc.Add(list, "uws:jobref", "id", s.ID, "xlink:type", "simple", "xlink:href", s.URL)
		xmldoc.Text(job, "uws:phase", string(s.Phase))
		xmldoc.Text(job, "uws:runId", s.RunID)
		xmldoc.Text(job, "uws:ownerId", s.Owner)
		addTime(job, "uws:creationTime", s.Created)
	}
	return xmldoc.Write(w, list)
}
