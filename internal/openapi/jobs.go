package openapi

import (
	"net/http"
	"slices"
)

// jobRoutes are those of UWS 1.1 under a path. The request holds what a job takes beside the parameters that steer it.
func jobRoutes(list, name string, request operation) []route {
	var (
		phase       = choice("PHASE", "Start or stop the job", "RUN", "ABORT")
		duration    = value("EXECUTIONDURATION", 600, "The time limit in seconds, within the server's")
		destruction = value("DESTRUCTION", "2100-01-01T00:00:00Z", "When the job is deleted, within the server's limit")
	)
	change := func(summary string, p parameter) operation {
		return plain(summary, http.StatusSeeOther, redirection("To the job"), p.required())
	}
	property := func(summary string, p parameter) map[string]operation {
		return map[string]operation{http.MethodGet: document(summary, "text/plain"), http.MethodPost: change("Change "+p.name, p)}
	}
	request.parameters, request.takesFiles = slices.Concat(request.parameters, []parameter{phase, duration, destruction}), true
	create, amend := request, request
	create.summary, create.answers = "Make a job. Its parameters are checked when it runs.", map[int]object{
		http.StatusSeeOther: redirection("To the job"), http.StatusCreated: redirection("In place of 303, for Prefer: return=minimal"),
	}
	amend.summary, amend.answers = "Replace parameters and files of a pending job", map[int]object{http.StatusSeeOther: redirection("To the job")}
	download := plain("The result of a completed job", http.StatusOK, result(),
		value("format", "csv", "Convert a result that is a VOTable to this format"), value("responseformat", "csv", "The same as format"),
		value("maxrec", 100, "Only the first rows of a result that is a VOTable"))
	download.answers[http.StatusPartialContent] = content("The range of bytes that was asked for", "*/*")
	download.answers[http.StatusNotModified] = object{"description": "The client's copy is current"}
	toList := redirection("To the list")

	job := list + "/{id}"
	return []route{
		{list, "jobs", name + "List", map[string]operation{
			http.MethodGet: document("The caller's jobs, the newest first", xml,
				value("PHASE", "COMPLETED", "Only jobs in this phase").repeated(),
				value("AFTER", "2020-01-01T00:00:00Z", "Only jobs made since"), value("LAST", 10, "Only so many of the newest")),
			http.MethodPost: create,
		}},
		{job, "jobs", name, map[string]operation{
			http.MethodGet: document("The job, with its progress", xml,
				value("WAIT", 30, "Wait so many seconds, 30 at most, for the phase to change"), value("PHASE", "EXECUTING", "Wait only while it is in this phase")),
			http.MethodPost:   plain("Delete the job", http.StatusSeeOther, toList, choice("ACTION", "What to do", "DELETE").required()),
			http.MethodDelete: plain("Stop the job, and remove its files", http.StatusSeeOther, toList),
		}},
		{job + "/phase", "jobs", name + "Phase", property("The job's phase", phase)},
		{job + "/executionduration", "jobs", name + "Duration", property("The job's time limit in seconds", duration)},
		{job + "/destruction", "jobs", name + "Destruction", property("When the job is deleted", destruction)},
		{job + "/quote", "jobs", name + "Quote", get(document("Empty: no end is predicted", "text/plain"))},
		{job + "/owner", "jobs", name + "Owner", get(document("The user who made the job, or nothing", "text/plain"))},
		{job + "/parameters", "jobs", name + "Parameters", map[string]operation{http.MethodGet: document("The job's parameters", xml), http.MethodPost: amend}},
		{job + "/results", "jobs", name + "Results", get(document("The list of the job's results", xml))},
		{job + "/results/result", "jobs", name + "Result", get(download)},
		{job + "/report", "jobs", name + "Report", get(plain("What each step of a completed job did", http.StatusOK, withJSON(content("The report"), schemaNamed("Report"))))},
		{job + "/error", "jobs", name + "Error", get(document("Why the job failed", votable))},
	}
}
