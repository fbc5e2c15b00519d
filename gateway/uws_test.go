package gateway

import (
	"context"
	"net/http"
	"net/http/cookiejar"
	"path"
	"strings"
	"testing"

	"github.com/beevik/etree"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// redirect returns the path to which a reply that must be a 303 leads.
func (s *site) redirect(t *testing.T, r reply) string {
	t.Helper()
	target, found := strings.CutPrefix(r.header.Get("Location"), s.URL)
	if r.err != nil || r.status != http.StatusSeeOther || !found {
		t.Fatalf("status %d to %q, %v: %s", r.status, r.header.Get("Location"), r.err, r.body)
	}
	return target
}

func (s *site) submit(t *testing.T, list string, fields ...string) (job string) {
	t.Helper()
	return s.redirect(t, s.post(t, list, fields...))
}

// find returns the text of each element of a document that a path finds, or the value of an attribute of each.
func find(t *testing.T, body, path, attribute string) (found []string) {
	t.Helper()
	document := etree.NewDocument()
	ct.Must(t, document.ReadFromString(body))
	for _, e := range document.FindElements(path) {
		found = append(found, e.SelectAttrValue(attribute, e.Text()))
	}
	return found
}

// finish returns the last phase of a job.
func (s *site) finish(t *testing.T, job string) (phase string) {
	t.Helper()
	for phase = "QUEUED"; phase == "QUEUED" || phase == "EXECUTING"; {
		phase = find(t, s.get(t, job+"?WAIT=-1&PHASE="+phase).ok(t), "/job/phase", "")[0]
	}
	return phase
}

func (s *site) result(t *testing.T, job string) reply {
	t.Helper()
	if phase := s.finish(t, job); phase != "COMPLETED" {
		t.Fatalf("the job is %s: %s", phase, s.get(t, job+"/error").body)
	}
	return s.get(t, job+"/results/result")
}

func TestJobGivesWhatTheSameRequestGivesAtOnce(t *testing.T) {
	s := newSite(t, Options{})
	for _, format := range []string{"csv", "json"} {
		fields := []string{"catalogs=mine,b", "mine=@" + s.path("a.fits"), "format=" + format, "maxrec=4", "RUNID=mine"}
		now, later := s.upload(t, fields...), s.result(t, s.submit(t, "/jobs", append(fields, "phase=run")...))
		for _, header := range []string{"Content-Type", "Content-Disposition", "Skyquery-Status"} {
			ct.Equal(t, header, later.header.Get(header), now.header.Get(header))
		}
		ct.Equal(t, "status", later.header.Get("Skyquery-Status"), "OVERFLOW")
		if format == "csv" {
			ct.Equal(t, "rows", later.ok(t), now.ok(t))
		}
	}
	ct.Contains(t, s.result(t, s.submit(t, "/jobs", "catalogs=a,b", "explain=true", "PHASE=RUN")).ok(t), `"steps"`)
}

func TestJobIsPutTogetherWhileItIsPending(t *testing.T) {
	s := newSite(t, Options{})
	job := s.submit(t, "/tap/async", "LANG=ADQL", "query=nonsense", "UPLOAD=x,param:one", "one=@"+s.path("b.vot"), "EXECUTIONDURATION=10.5")
	for _, c := range []struct {
		resource string
		fields   []string
	}{
		{"/parameters", []string{"UPLOAD=y,param:two", "two=@" + s.path("b.vot"), "FORMAT=csv"}},
		{"/parameters", []string{"UPLOAD=x,param:one", "one=@" + s.path("a.fits")}},
		{"/parameters", []string{"QUERY=SELECT TOP 1 x.id AS i, y.id AS j FROM TAP_UPLOAD.x JOIN TAP_UPLOAD.y ON DISTANCE(x.ra, x.dec, y.ra, y.dec) < 0.001"}},
		{"/destruction", []string{"DESTRUCTION=2999-01-01"}},
	} {
		ct.Equal(t, "redirection", s.redirect(t, s.post(t, job+c.resource, c.fields...)), job)
	}
	for resource, want := range map[string]string{"/phase": "PENDING", "/executionduration": "11", "/quote": "", "/owner": ""} {
		ct.Equal(t, resource, s.get(t, job+resource).ok(t), want)
	}
	s.get(t, job+"/results/result").fails(t, http.StatusNotFound, "PENDING")
	s.redirect(t, s.post(t, job+"/phase", "PHASE=RUN"))
	ct.Equal(t, "result", s.result(t, job).ok(t), "i,j\n1,101\n")
	s.post(t, job+"/parameters", "MAXREC=1").fails(t, http.StatusForbidden, "COMPLETED")
	s.post(t, job+"/phase", "PHASE=RUN").fails(t, http.StatusForbidden, "COMPLETED")

	ct.Equal(t, "after deletion", s.redirect(t, s.post(t, job, "ACTION=DELETE")), "/tap/async")
	s.get(t, job).fails(t, http.StatusNotFound, "no such job")
}

func TestFailedJobHasAnErrorAndNoPartOfAResult(t *testing.T) {
	s := siteThatFailsAfter(t, manyRows)
	for catalog, want := range map[string][]string{"scripted": {"transient", "went away"}, "nope": {"fatal", `no catalog "nope"`}} {
		job := s.submit(t, "/jobs", "catalogs="+catalog, "PHASE=RUN")
		ct.Equal(t, "phase", s.finish(t, job), "ERROR")
		ct.Equal(t, "type", find(t, s.get(t, job).ok(t), "/job/errorSummary", "type"), want[:1])
		s.get(t, job+"/error").fails(t, http.StatusOK, want[1])
		s.get(t, job+"/results/result").fails(t, http.StatusNotFound, "ERROR")
	}
}

func TestAbortEndsAWaitAndTheQuery(t *testing.T) {
	s := newSite(t, Options{})
	begun, stopped := make(chan struct{}), make(chan struct{})
	s.gateway.serveScripted(scripted{1, func(ctx context.Context) error {
		close(begun)
		<-ctx.Done()
		close(stopped)
		return ctx.Err()
	}})
	job := s.submit(t, "/jobs", "catalogs=scripted", "PHASE=RUN")
	<-begun
	ct.Equal(t, "phase", find(t, s.get(t, job+"?WAIT=-1&PHASE=QUEUED").ok(t), "/job/phase", ""), []string{"EXECUTING"})
	waited := make(chan reply)
	go func() { waited <- s.get(t, job+"?wait=-1") }()
	s.redirect(t, s.post(t, job+"/phase", "PHASE=ABORT"))
	ct.Equal(t, "phase", find(t, (<-waited).ok(t), "/job/phase", ""), []string{"ABORTED"})
	<-stopped
}

func TestJobsAndTheirUploadsOutlastTheGateway(t *testing.T) {
	options := Options{DataDir: t.TempDir()}
	var pending, completed, want string
	t.Run("before", func(t *testing.T) {
		s := newSite(t, options)
		fields := []string{"catalogs=mine,b", "mine=@" + s.path("a.fits"), "format=csv"}
		pending, completed = s.submit(t, "/jobs", fields...), s.submit(t, "/jobs", append(fields, "PHASE=RUN")...)
		want = s.result(t, completed).ok(t)
	})
	after := newSite(t, options)
	after.redirect(t, after.post(t, pending+"/phase", "PHASE=RUN"))
	ct.Equal(t, "results", []string{after.result(t, pending).ok(t), after.result(t, completed).ok(t)}, []string{want, want})
}

func TestListShowsAClientOnlyItsOwnJobs(t *testing.T) {
	s := newSite(t, Options{})
	listed := func(target string) []string { return find(t, s.get(t, target).ok(t), "/jobs/jobref", "id") }
	s.submit(t, "/jobs", "catalogs=a")
	ct.Equal(t, "without cookies", listed("/jobs"), nil)

	jar, err := cookiejar.New(nil)
	ct.Must(t, err)
	s.Client().Jar = jar
	own := s.submit(t, "/jobs", "catalogs=a")
	ct.Equal(t, "own", listed("/jobs/"), []string{path.Base(own)})
	ct.Equal(t, "in another phase", listed("/jobs?PHASE=ERROR&PHASE=QUEUED"), nil)
	ct.Equal(t, "of another service", listed("/tap/async"), nil)
	s.get(t, "/tap/async/"+path.Base(own)).fails(t, http.StatusNotFound, "no such job")
}

func TestJobWithAnOwnerDoesNotExistForOthers(t *testing.T) {
	s := newSiteWithUsers(t, false, Options{})
	ada := s.as("ada")
	job, anonymous := ada.submit(t, "/jobs", "catalogs=a", "PHASE=RUN"), s.submit(t, "/jobs", "catalogs=a")
	ada.result(t, job).ok(t)
	unknown := s.get(t, "/jobs/"+strings.Repeat("A", 26))
	for _, other := range []*site{s.as("bob"), s.as("robot"), s.as("")} {
		replies := []reply{other.send(t.Context(), http.MethodDelete, job, "", nil), other.post(t, job, "ACTION=DELETE")}
		for _, resource := range []string{"/phase", "/executionduration", "/destruction", "/parameters"} {
			replies = append(replies, other.get(t, job+resource), other.post(t, job+resource, "PHASE=ABORT"))
		}
		for _, resource := range []string{"", "/owner", "/quote", "/results", "/results/result", "/report", "/error"} {
			replies = append(replies, other.get(t, job+resource))
		}
		for _, r := range replies {
			ct.Equal(t, "reply", []any{r.status, r.body}, []any{http.StatusNotFound, unknown.body})
		}
		ct.Equal(t, "listed", find(t, other.get(t, "/jobs").ok(t), "/jobs/jobref", "id"), nil)
		ct.Equal(t, "owner of an anonymous job", other.get(t, anonymous+"/owner").ok(t), "")
	}
	ct.Equal(t, "listed without a cookie", find(t, ada.get(t, "/jobs").ok(t), "/jobs/jobref", "id"), []string{path.Base(job)})
	ct.Equal(t, "owner", append(find(t, ada.get(t, job).ok(t), "/job/ownerId", ""), ada.get(t, job+"/owner").ok(t)), []string{"ada", "ada"})
}

func TestUnfinishedJobsAreBoundedByUserOrElseByAddress(t *testing.T) {
	s := newSiteWithUsers(t, false, Options{Limits: Limits{Jobs: 1}})
	for _, client := range []*site{s.as(""), s.as("ada"), s.as("bob")} {
		job := client.submit(t, "/jobs", "catalogs=a")
		client.post(t, "/tap/async", "LANG=ADQL").fails(t, http.StatusTooManyRequests, "limit of 1 ", "--max-jobs")
		client.redirect(t, client.post(t, job+"/phase", "PHASE=ABORT"))
		client.submit(t, "/jobs", "catalogs=a")
	}
}

func TestReportComesWithTheResult(t *testing.T) {
	s := newSite(t, Options{})
	created := s.with("Prefer", "return=minimal").post(t, "/jobs", "catalogs=a,b")
	ct.Equal(t, "status", created.status, http.StatusCreated)
	job := strings.TrimPrefix(created.header.Get("Location"), s.URL)
	s.get(t, job+"/report").fails(t, http.StatusNotFound, "PENDING")
	s.redirect(t, s.post(t, job+"/phase", "PHASE=RUN"))
	s.result(t, job)
	ct.Contains(t, s.get(t, job+"/report").ok(t), `"steps"`)
}

func TestAnyGatewayAnswersForAnyJobOrSaysThatItCannot(t *testing.T) {
	database, bucket := testenv.PostgresCluster(t), testenv.S3(t)
	t.Setenv("AWS_ACCESS_KEY_ID", bucket.AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", bucket.SecretKey)
	shared := JobOptions{Queue: database.URL(), Store: "s3://" + bucket.Bucket + "?endpoint=" + bucket.Endpoint, Workers: -1, StripeRows: 3}
	one, other := newSite(t, Options{Jobs: shared}), newSite(t, Options{Jobs: shared})
	fields := []string{"catalogs=mine,b", "mine=@" + one.path("a.fits"), "format=csv"}
	job, want := one.submit(t, "/jobs", append(fields, "PHASE=RUN")...), one.upload(t, fields...).ok(t)
	ct.Equal(t, "without a worker", other.get(t, job+"/phase").ok(t), "QUEUED")

	shared.Workers = 1
	newSite(t, Options{Jobs: shared, JobsOnly: true})
	ct.Equal(t, "result", other.result(t, job).ok(t), want)
	part := other.with("Range", "bytes=10-19").get(t, job+"/results/result")
	ct.Equal(t, "range", []any{part.status, part.body}, []any{http.StatusPartialContent, want[10:20]})

	ct.Must(t, database.Stop())
	for _, r := range []reply{other.get(t, job), other.get(t, job+"/results/result"), other.get(t, "/jobs"), one.post(t, "/jobs", fields...)} {
		r.fails(t, http.StatusServiceUnavailable, "the job queue is unavailable")
		ct.Equal(t, "a time to try again is given", r.header.Get("Retry-After") != "", true)
	}
	ct.Equal(t, "a query that is no job", one.upload(t, fields...).ok(t), want)
	ct.Must(t, database.Restart())
}

func TestResultCanBeFetchedInParts(t *testing.T) {
	s := newSite(t, Options{})
	job := s.submit(t, "/jobs", "catalogs=a", "format=csv", "PHASE=RUN")
	whole := s.result(t, job).ok(t)
	s.header = http.Header{"Range": {"bytes=10-"}}
	r := s.get(t, job+"/results/result")
	ct.Equal(t, "status and rest", []any{r.status, r.body}, []any{http.StatusPartialContent, whole[10:]})
}

func TestWrongRequestsAboutJobs(t *testing.T) {
	s := newSite(t, Options{Limits: Limits{QueryBytes: maxFormBytes}})
	job := s.submit(t, "/jobs", "catalogs=a")
	for want, r := range map[string]reply{
		"RUN or ABORT":              s.post(t, job+"/phase", "PHASE=SUSPEND"),
		"PHASE is missing":          s.post(t, job+"/phase", "a=b"),
		`EXECUTIONDURATION is "-1"`: s.post(t, job+"/executionduration", "EXECUTIONDURATION=-1"),
		"is not a time":             s.post(t, "/jobs", "DESTRUCTION=soon"),
		"only ACTION=DELETE":        s.post(t, job, "catalogs=b"),
		"longer than 64":            s.post(t, "/jobs", "RUNID="+strings.Repeat("x", 65)),
		"not UTF-8":                 s.post(t, "/jobs", "a.where=name='\xe9'"),
		"WAIT":                      s.get(t, job+"?WAIT=long"),
		"LAST":                      s.get(t, "/jobs?LAST=-1"),
	} {
		t.Run(want, func(t *testing.T) { r.fails(t, http.StatusBadRequest, want) })
	}
	s.redirect(t, s.post(t, job+"/parameters", "one="+strings.Repeat("x", maxFormBytes*2/3)))
	s.post(t, job+"/parameters", "two="+strings.Repeat("x", maxFormBytes*2/3)).fails(t, http.StatusBadRequest, "a job may have")
}
