package taptest

import (
	"fmt"
	"net/http"
	"strconv"
)

type job struct {
	question question
	phases   []string // the first is the present one
}

func (j *job) awaitsRun() bool { return j.phases[0] == "PENDING" || j.phases[0] == "HELD" }

func (j *job) advance() {
	if len(j.phases) > 1 {
		j.phases = j.phases[1:]
	}
}

func (a *Archive) createJob(w http.ResponseWriter, r *http.Request) {
	j := &job{question: readQuestion(r), phases: a.options.JobPhases}
	if len(j.phases) == 0 {
		j.phases = []string{"COMPLETED"}
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.jobCount++
	id := strconv.Itoa(a.jobCount)
	a.jobs[id] = j
	http.Redirect(w, r, "/tap/async/"+id, http.StatusSeeOther)
}

func (a *Archive) serveJob(w http.ResponseWriter, r *http.Request) {
	if result := a.manageJob(w, r); result != nil {
		a.answer(w, *result)
	}
}

// manageJob answers every request but that for a result, for which it returns the question.
func (a *Archive) manageJob(w http.ResponseWriter, r *http.Request) *question {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	id := r.PathValue("id")
	j := a.jobs[id]
	switch action := r.Method + " " + r.PathValue("part"); {
	case j == nil:
		http.NotFound(w, r)
	case action == "GET ":
		fmt.Fprintf(w, `<u:job xmlns:u="http://www.ivoa.net/xml/UWS/v1.0"><u:jobId>%s</u:jobId><u:phase>%s</u:phase>`, id, j.phases[0])
		if j.phases[0] == "ERROR" {
			fmt.Fprint(w, `<u:errorSummary type="fatal"><u:message>the disk is full</u:message></u:errorSummary>`)
		}
		fmt.Fprint(w, `</u:job>`)
		if !j.awaitsRun() {
			j.advance()
		}
	case action == "POST phase" && r.FormValue("PHASE") == "RUN" && j.awaitsRun():
		j.advance()
		http.Redirect(w, r, "/tap/async/"+id, http.StatusSeeOther)
	case action == "POST " && r.FormValue("ACTION") == "DELETE":
		delete(a.jobs, id)
		http.Redirect(w, r, "/tap/async", http.StatusSeeOther)
	case action == "GET results/result" && j.phases[0] == "COMPLETED":
		return &j.question
	default:
		http.Error(w, "not in this phase", http.StatusForbidden)
	}
	return nil
}
