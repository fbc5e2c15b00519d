//go:build unix

package e2e

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/e2e/cluster"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/internal/testenv/redisserver"
)

const (
	// stripeRows cuts the upload of some 1,600 rows into a handful of stripes.
	stripeRows = "--stripe-rows=400"
	// everyStripeAtOnce lets one process hold all the jobs of a test.
	everyStripeAtOnce = "--job-workers=32"
	// stripesBeforeFault is how many stripes of each job are finished when something goes wrong.
	stripesBeforeFault = 2
	// stripesUnused is what the log says of an assembly that ran the whole match.
	stripesUnused = "the stripes of a job were not used"
)

// The three catalogs of every question: an upload, a TAP archive whose rows go to Redis, and a file behind a gate.
var (
	uploadedFile = sync.OnceValue(func() []byte { return cluster.CSV(cluster.Survey(1, 0.04)) })
	archiveStars = sync.OnceValue(func() []ct.Star { return cluster.Survey(2, 0.5) })
	gatedFile    = sync.OnceValue(func() []byte { return cluster.CSV(cluster.Survey(3, 0.3)) })
)

// question is asked of the cluster and of a single process. Its name is that of its own gated catalog.
type question struct {
	name string
	// heldIn is the piece of the job that meets the fault, as the log calls it. A "job" runs in one piece.
	heldIn string
	// options are those of a match, and join is the kind of an ADQL query's joins.
	options map[string]string
	join    string
}

var questions = []question{
	{name: "plain", heldIn: "stripe", options: map[string]string{"radius": "30"}},
	{name: "mutual", heldIn: "stripe", options: map[string]string{"radius": "60", "find": "mutual"}},
	{name: "weighed", heldIn: "stripe", options: map[string]string{"radius": "5", "probabilities": "true", "optional": "weighed"}},
	{name: "joined", heldIn: "stripe", join: "INNER"},
	{name: "assembled", heldIn: "assembly", options: map[string]string{"radius": "30", "find": "all"}},
	{name: "whole", heldIn: "job", join: "LEFT"},
}

const positionError = "0.3arcsec"

func (q question) adql(upload string) string {
	return fmt.Sprintf(`SELECT m.id, a.id AS archive_id, g.id AS gated_id, DISTANCE(m.ra, m.dec, a.ra, a.dec) AS apart FROM %s AS m
		%s JOIN archive AS a ON DISTANCE(m.ra, m.dec, a.ra, a.dec) < 30.0 / 3600
		%[2]s JOIN %s AS g ON DISTANCE(m.ra, m.dec, g.ra, g.dec) < 30.0 / 3600`, upload, q.join, q.name)
}

func (q question) request() (list string, form cluster.Form) {
	form = cluster.Form{Parameters: url.Values{"format": {"csv"}}, Uploads: map[string][]byte{"mine": uploadedFile()}}
	if q.options == nil {
		maps.Copy(form.Parameters, url.Values{"LANG": {"ADQL"}, "UPLOAD": {"mine,param:mine"}, "QUERY": {q.adql("TAP_UPLOAD.mine")}})
		return "/tap/async", form
	}
	maps.Copy(form.Parameters, url.Values{"catalogs": {"mine,archive," + q.name}, "mine.error": {positionError}})
	for option, value := range q.options {
		form.Parameters.Set(option, value)
	}
	return "/jobs", form
}

func linesOf(text string) []string { return strings.Split(text, "\n") }

// singleProcessRows holds the answer to each question, by its name.
type singleProcessRows map[string][]string

// askSingleProcess puts the questions to the command line, with plain files for all catalogs.
func askSingleProcess(t *testing.T) singleProcessRows {
	u, want := newUser(t), singleProcessRows{}
	u.write("mine.csv", string(uploadedFile()))
	u.write("archive.csv", string(cluster.CSV(archiveStars())))
	u.write("gated.csv", string(gatedFile()))
	for _, q := range questions {
		words := []string{"match"}
		if q.options == nil {
			words = []string{"query", q.adql("mine")}
		}
		words = append(words, "mine.csv", "archive.csv", q.name+"=gated.csv")
		for _, catalog := range []string{"mine", "archive", q.name} {
			words = append(words, "--set", catalog+".error="+positionError)
		}
		for option, value := range q.options {
			words = append(words, "--"+option+"="+value)
		}
		if want[q.name] = linesOf(u.run(words...)); len(want[q.name]) < 500 {
			t.Fatalf("%s gives only %d rows", q.name, len(want[q.name]))
		}
	}
	return want
}

// centre is a data centre under test: a cluster and the archives that it reads.
type centre struct {
	*cluster.Cluster
	t       *testing.T
	want    singleProcessRows
	client  cluster.Client
	gates   map[string]*gate
	archive *taptest.Archive
	// stored lists the files in the store.
	stored func() []string
}

// newCentre starts no process yet.
func newCentre(t *testing.T, want singleProcessRows) *centre {
	testenv.Program(t, redisserver.Program)
	c := &centre{t: t, want: want, client: cluster.NewClient(), gates: map[string]*gate{}}
	c.archive = taptest.Start(t, ct.Fields, ct.Batch(archiveStars()), taptest.Options{Capabilities: taptest.Binary2})
	routes := http.NewServeMux()
	files := httptest.NewServer(routes)
	t.Cleanup(files.Close)
	config := fmt.Sprintf("catalogs:\n  archive: {kind: tap, url: %q, table: sim.stars, dialect: ranges, error: %s}\n",
		c.archive.URL, positionError)
	for _, q := range questions {
		c.gates[q.name] = newGate(gatedFile())
		routes.Handle("/"+q.name+".csv", c.gates[q.name])
		config += fmt.Sprintf("  %s: {kind: file, url: '%s/%[1]s.csv', error: %[3]s, limits: {concurrency: 32, timeout: 10m}}\n", q.name, files.URL, positionError)
	}

	var err error
	c.Cluster, err = cluster.Start(t.Context(), filepath.Join(binaryFolder, "skyquery"), t.TempDir())
	testenv.NeedPostgres(t, err)
	t.Cleanup(c.close)
	// On a busy machine the usual second would pass for a failure of Redis.
	c.RedisURL += "?dial_timeout=30s&read_timeout=30s"
	ct.Must(t, c.Configure(config))
	c.stored = func() []string {
		sizes, err := cluster.Files(c.Store)
		ct.Must(t, err)
		return slices.Collect(maps.Keys(sizes))
	}
	return c
}

func (c *centre) close() {
	for _, p := range c.Processes {
		log, err := os.ReadFile(p.LogPath())
		if c.t.Failed() || err != nil {
			c.t.Logf("the log of %s (%v):\n%s", p.Name, err, log[max(0, len(log)-20_000):])
		}
	}
	c.client.CloseIdle()
	ct.Must(c.t, c.Close())
}

func (c *centre) add(name, command string, flags ...string) *cluster.Process {
	c.t.Helper()
	p, err := c.Add(c.t.Context(), name, command, append([]string{stripeRows, "--memory=4GiB", "--drain-time=3m"}, flags...)...)
	ct.Must(c.t, err)
	return p
}

// addGateways starts two gateways that run no jobs.
func (c *centre) addGateways() (first, second *cluster.Process) {
	return c.add("gateway-1", "serve", "--job-workers=0"), c.add("gateway-2", "serve", "--job-workers=0")
}

func (c *centre) addWorker(name string, flags ...string) *cluster.Process {
	return c.add(name, "worker", append([]string{everyStripeAtOnce}, flags...)...)
}

func (c *centre) await(try func() error) {
	c.t.Helper()
	ct.Must(c.t, cluster.Await(c.t.Context(), try))
}

// job is a question that the cluster has accepted.
type job struct {
	cluster.Job
	question
	gate *gate
	// finishedEarly lists the stripes that were finished when the job was held, and answeredEarly counts the
	// requests that had passed its gate.
	finishedEarly []int
	answeredEarly int
}

// logged returns the lines with a message that some processes have logged for the job.
func (j *job) logged(message string, processes ...*cluster.Process) (entries []cluster.Entry) {
	for _, p := range processes {
		for _, entry := range p.Log() {
			if entry.RequestID == j.RequestID && entry.Message == message {
				entries = append(entries, entry)
			}
		}
	}
	return entries
}

// stripes returns, in order, the stripes that some processes have logged as "started" or "finished".
func (j *job) stripes(event string, processes ...*cluster.Process) (numbers []int) {
	for _, entry := range j.logged("stripe "+event, processes...) {
		numbers = append(numbers, entry.Stripe)
	}
	return slices.Sorted(slices.Values(numbers))
}

// starts returns the lines in which processes say that they took up the piece that is held, or one of its kind.
func (j *job) starts(processes ...*cluster.Process) []cluster.Entry {
	return j.logged(j.heldIn+" started", processes...)
}

// submitAndHold submits every question, and returns once holder, the only process that runs jobs, is in the middle of
// each and cannot go on until its gate opens. Of a job held in its stripes it has finished some and begun all.
func (c *centre) submitAndHold(gateway, holder *cluster.Process) (jobs []*job) {
	c.t.Helper()
	for _, q := range questions {
		j, passes, submitted := &job{question: q, gate: c.gates[q.name]}, 0, make(chan struct{})
		if q.heldIn == "stripe" {
			passes = stripesBeforeFault
		}
		j.gate.shut(func() bool {
			if <-submitted; len(j.starts(holder)) > 0 {
				passes--
			}
			return passes >= 0
		})
		list, form := q.request()
		var err error
		j.Job, err = c.client.Submit(c.t.Context(), gateway, list, form)
		close(submitted)
		ct.Must(c.t, err)
		jobs = append(jobs, j)
	}
	for _, j := range jobs {
		c.await(func() error { return c.checkHeld(j, holder) })
		j.finishedEarly = j.stripes("finished", holder)
		_, j.answeredEarly = j.gate.counts()
	}
	return jobs
}

func (c *centre) checkHeld(j *job, holder *cluster.Process) error {
	status, err := j.Status(c.t.Context())
	ct.Must(c.t, err)
	if status.Phase != "QUEUED" && status.Phase != "EXECUTING" {
		c.t.Fatalf("%s was not held: %+v", j.name, status)
	}
	held, _ := j.gate.counts()
	started, finished := len(j.starts(holder)), len(j.stripes("finished", holder))
	isInPlace := started == 1 && finished == status.Stripes.Total
	if j.heldIn == "stripe" {
		isInPlace = started == status.Stripes.Total && finished == stripesBeforeFault && started > finished+1
	}
	if held == 0 || !isInPlace || status.Stripes.Done != finished {
		return fmt.Errorf("%s: %+v, with %d pieces started, %d finished, and %d requests at the gate", j.name, status, started, finished, held)
	}
	return nil
}

// awaitHeld waits until so many processes stand at the gate of each job.
func (c *centre) awaitHeld(jobs []*job, processes int) {
	c.t.Helper()
	for _, j := range jobs {
		c.await(func() error {
			if held, _ := j.gate.counts(); held != processes {
				return fmt.Errorf("%s: %d requests at the gate, want %d", j.name, held, processes)
			}
			return nil
		})
	}
}

func openGates(jobs []*job) {
	for _, j := range jobs {
		j.gate.open()
	}
}

// checkResumed fails unless other processes took up every job after a fault, and logs how soon.
func (c *centre) checkResumed(jobs []*job, fault time.Time) {
	c.t.Helper()
	var longest time.Duration
	for _, j := range jobs {
		later := slices.DeleteFunc(j.starts(c.Processes...), func(e cluster.Entry) bool { return e.Time.Before(fault) })
		if len(later) == 0 {
			c.t.Fatalf("%s was not taken up again", j.name)
		}
		longest = max(longest, slices.MinFunc(later, func(a, b cluster.Entry) int { return a.Time.Compare(b.Time) }).Time.Sub(fault))
	}
	c.t.Logf("every job had resumed after %.1f s", longest.Seconds())
}

// checkRows waits for the jobs, and holds them to the rows of a single process.
func (c *centre) checkRows(jobs []*job, gateway *cluster.Process) {
	c.t.Helper()
	for _, j := range jobs {
		status, err := j.At(gateway).AwaitEnd(c.t.Context())
		if err != nil || status.Phase != "COMPLETED" {
			c.t.Fatalf("%s: %+v, %v", j.name, status, err)
		}
		reply, err := j.At(gateway).Result(c.t.Context())
		ct.Must(c.t, err)
		ct.Equal(c.t, j.name+": the rows", linesOf(string(reply.Body)), c.want[j.name])
	}
}

// checkStripes fails unless every stripe of completed jobs was finished once, and those finished early begun once.
func (c *centre) checkStripes(jobs []*job, gateway *cluster.Process) {
	c.t.Helper()
	for _, j := range jobs {
		status, err := j.At(gateway).Status(c.t.Context())
		ct.Must(c.t, err)
		ct.Equal(c.t, j.name+": assemblies that did the work anew", j.logged(stripesUnused, c.Processes...), nil)
		var all []int
		for stripe := range status.Stripes.Total {
			all = append(all, stripe+1)
		}
		ct.Equal(c.t, j.name+": stripes done", status.Stripes.Done, status.Stripes.Total)
		ct.Equal(c.t, j.name+": stripes finished", j.stripes("finished", c.Processes...), all)
		again := slices.DeleteFunc(j.stripes("started", c.Processes...), func(stripe int) bool { return !slices.Contains(j.finishedEarly, stripe) })
		ct.Equal(c.t, j.name+": starts of the stripes that were finished before the fault", again, j.finishedEarly)
	}
}

// checkNoWorkTwice holds the log to what the gates saw: since the jobs were held, one request for each piece left.
func (c *centre) checkNoWorkTwice(jobs []*job) {
	c.t.Helper()
	for _, j := range jobs {
		_, answered := j.gate.counts()
		left := len(j.stripes("finished", c.Processes...)) - len(j.finishedEarly) + 1 // the assembly, or a job in one piece
		ct.Equal(c.t, j.name+": requests answered since the job was held", answered-j.answeredEarly, left)
	}
}

// checkDeletion deletes completed jobs, after which neither the store nor a process may have a file of theirs.
func (c *centre) checkDeletion(jobs []*job, gateway *cluster.Process) {
	c.t.Helper()
	ofJobs := func() []string {
		return slices.DeleteFunc(c.stored(), func(name string) bool { return strings.HasSuffix(name, "/queue.json") })
	}
	if files := ofJobs(); len(files) < len(jobs) {
		c.t.Errorf("the store holds only %q for %d results", files, len(jobs))
	}
	for _, j := range jobs {
		ct.Must(c.t, j.At(gateway).Delete(c.t.Context()))
		if _, err := j.At(gateway).Result(c.t.Context()); !cluster.HasStatus(err, http.StatusNotFound) {
			c.t.Errorf("%s: the result of a deleted job: %v", j.name, err)
		}
	}
	c.await(func() error {
		left := ofJobs()
		for _, p := range c.Processes {
			sizes, err := cluster.Files(p.Folders()...)
			ct.Must(c.t, err)
			maps.DeleteFunc(sizes, func(_ string, size int64) bool { return size == 0 }) // the locks of running processes
			left = slices.AppendSeq(left, maps.Keys(sizes))
		}
		if len(left) > 0 {
			return fmt.Errorf("left after deletion: %q", left)
		}
		return nil
	})
}

// checkAll is what must hold after any fault.
func (c *centre) checkAll(jobs []*job, gateway *cluster.Process) {
	c.t.Helper()
	c.checkRows(jobs, gateway)
	c.checkStripes(jobs, gateway)
	c.checkDeletion(jobs, gateway)
}
