//go:build unix

package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/e2e/cluster"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/internal/testenv/redisserver"
)

// TestCluster gives each scenario two gateways, two workers, a PostgreSQL and a Redis Cluster. Jobs go in at one
// gateway and come out of the other. The second worker joins once the first holds every job.
func TestCluster(t *testing.T) {
	want := askSingleProcess(t)
	// The scenarios mostly wait, so they run all at once, and not only as many as t.Parallel has cores for.
	var scenarios sync.WaitGroup
	for name, scenario := range map[string]func(*testing.T, singleProcessRows){
		"a killed worker":              killWorker,
		"a killed worker, with S3":     killWorkerWithBucket,
		"a killed gateway":             killGateway,
		"a killed PostgreSQL":          killPostgres,
		"a killed Redis node":          killRedisNode,
		"a frozen worker":              freezeWorker,
		"SIGTERM drains":               drain,
		"SIGTERM hands over":           handOver,
		"an upgrade":                   upgrade,
		"a rate limit for all workers": shareRateLimit,
	} {
		scenarios.Go(func() { t.Run(name, func(t *testing.T) { scenario(t, want) }) })
	}
	scenarios.Wait()
}

func killWorker(t *testing.T, want singleProcessRows) { newCentre(t, want).loseWorker() }

func killWorkerWithBucket(t *testing.T, want singleProcessRows) {
	s3 := testenv.S3(t)
	c := newCentre(t, want)
	c.Store, c.stored = "s3://"+s3.Bucket+"/jobs?endpoint="+s3.Endpoint, s3.Keys
	c.Environment = []string{"AWS_ACCESS_KEY_ID=" + s3.AccessKey, "AWS_SECRET_ACCESS_KEY=" + s3.SecretKey}
	c.loseWorker()
}

func (c *centre) loseWorker() {
	in, out := c.addGateways()
	victim := c.addWorker("worker-1")
	jobs := c.submitAndHold(in, victim)
	c.addWorker("worker-2")
	c.outlive(victim, jobs, out)
}

// killGateway kills the gateway that took the jobs and their uploads, and that runs them itself.
func killGateway(t *testing.T, want singleProcessRows) {
	c := newCentre(t, want)
	victim, out := c.add("gateway-1", "serve", everyStripeAtOnce), c.add("gateway-2", "serve", "--job-workers=0")
	jobs := c.submitAndHold(victim, victim)
	c.addWorker("worker-1")
	c.addWorker("worker-2")
	c.outlive(victim, jobs, out)
}

// outlive kills the process that holds the jobs, and leaves it dead until others have completed them.
func (c *centre) outlive(victim *cluster.Process, jobs []*job, gateway *cluster.Process) {
	killed := time.Now()
	victim.Kill()
	c.awaitHeld(jobs, 0) // so those requests were the victim's
	openGates(jobs)
	c.checkRows(jobs, gateway)
	c.checkResumed(jobs, killed)
	c.checkNoWorkTwice(jobs)
	ct.Must(c.t, victim.Start(c.t.Context())) // it removes the files that it left
	c.checkAll(jobs, gateway)
}

// killPostgres lets the stripes run to their end while there is no database to record that.
func killPostgres(t *testing.T, want singleProcessRows) {
	c := newCentre(t, want)
	in, out := c.addGateways()
	jobs := c.submitAndHold(in, c.addWorker("worker-1"))
	c.addWorker("worker-2")

	ct.Must(t, c.Postgres.Kill())
	for _, p := range c.Processes {
		c.awaitStatus(p, "/readyz", http.StatusServiceUnavailable)
		c.awaitStatus(p, "/healthz", http.StatusOK)
	}
	if _, err := jobs[0].Status(t.Context()); !cluster.HasStatus(err, http.StatusServiceUnavailable) {
		t.Errorf("a job without its database: %v", err)
	}
	openGates(jobs)
	c.awaitHeld(jobs, 0)
	c.checkQuery(out, questions[0]) // needs no queue

	ct.Must(t, c.Postgres.Restart())
	restarted := time.Now()
	for _, p := range c.Processes {
		c.awaitStatus(p, "/readyz", http.StatusOK)
	}
	c.checkRows(jobs, out)
	t.Logf("every job was complete %.1f s after the restart", time.Since(restarted).Seconds())
	c.checkAll(jobs, out)
}

func (c *centre) awaitStatus(p *cluster.Process, path string, want int) {
	c.t.Helper()
	c.await(func() error {
		reply, err := c.client.Get(c.t.Context(), p.URL+path)
		if reply.Status == want || cluster.HasStatus(err, want) {
			return nil
		}
		return errors.Join(fmt.Errorf("%s of %s does not have status %d", path, p.Name, want), err)
	})
}

// checkQuery asks a match without a job.
func (c *centre) checkQuery(gateway *cluster.Process, q question) {
	c.t.Helper()
	_, form := q.request()
	reply, err := c.client.Post(c.t.Context(), gateway.URL+"/match", form)
	ct.Must(c.t, err)
	ct.Equal(c.t, q.name+" without a job", linesOf(string(reply.Body)), c.want[q.name])
}

// killRedisNode kills the node with the most of the jobs' partitions. Two jobs end without it, and the others after it has
// come back empty.
func killRedisNode(t *testing.T, want singleProcessRows) {
	c := newCentre(t, want)
	in, out := c.addGateways()
	jobs := c.submitAndHold(in, c.addWorker("worker-1"))
	c.addWorker("worker-2")
	victim := slices.MaxFunc(c.Redis, func(a, b *redisserver.Server) int { return c.partitionsIn(a) - c.partitionsIn(b) })
	if c.partitionsIn(victim) == 0 {
		t.Fatal("Redis holds no partition")
	}

	victim.Kill()
	queries := len(c.archive.Traffic().Queries)
	openGates(jobs[:2])
	c.checkRows(jobs[:2], out)
	if len(c.archive.Traffic().Queries) == queries {
		t.Error("the jobs did not miss the node")
	}
	ct.Must(t, victim.Restart())
	ct.Must(t, c.Redis.AwaitHealth(t.Context()))
	openGates(jobs)
	c.checkRows(jobs, out)
	c.checkNoWorkTwice(jobs)
	c.checkAll(jobs, out)
	c.await(func() error {
		if c.checkQuery(in, questions[0]); c.partitionsIn(victim) == 0 {
			return errors.New("the node is not filled again")
		}
		return nil
	})
}

// partitionsIn counts the entries of a node that are large enough to hold rows.
func (c *centre) partitionsIn(node *redisserver.Server) (count int) {
	client := node.Client()
	defer client.Close()
	keys, err := client.Keys(c.t.Context(), "skyquery:*").Result()
	ct.Must(c.t, err)
	for _, key := range keys {
		if client.StrLen(c.t.Context(), key).Val() > 4096 {
			count++
		}
	}
	return count
}

// freezeWorker wakes a worker that has been given up. Two of its jobs are complete by then, and for the others it
// races the worker that took them over.
func freezeWorker(t *testing.T, want singleProcessRows) {
	c := newCentre(t, want)
	in, out := c.addGateways()
	sleeper := c.addWorker("worker-1")
	jobs := c.submitAndHold(in, sleeper)
	c.addWorker("worker-2")

	frozen := time.Now()
	ct.Must(t, sleeper.Signal(syscall.SIGSTOP))
	c.awaitHeld(jobs, 2)
	c.checkResumed(jobs, frozen)
	openGates(jobs[:2])
	c.checkRows(jobs[:2], out)
	openGates(jobs)
	ct.Must(t, sleeper.Signal(syscall.SIGCONT))
	c.checkRows(jobs, out)

	// Once it has drained, it has done all the harm that it could.
	ct.Must(t, errors.Join(sleeper.Signal(syscall.SIGTERM), sleeper.Wait()))
	c.checkAll(jobs, out)
}

// drain stops a worker and a gateway that have time to finish what they began.
func drain(t *testing.T, want singleProcessRows) {
	c := newCentre(t, want)
	in, out := c.addGateways()
	leaver := c.addWorker("worker-1")
	jobs := c.submitAndHold(in, leaver)
	successor := c.addWorker("worker-2")
	query, answered := jobs[len(jobs)-1], make(chan error, 1)
	var reply cluster.Reply
	go func() {
		_, form := query.request()
		var err error
		reply, err = c.client.Post(t.Context(), in.URL+"/tap/sync", form)
		answered <- err
	}()
	c.awaitHeld([]*job{query}, 2)

	for _, p := range []*cluster.Process{leaver, in} {
		ct.Must(t, p.Signal(syscall.SIGTERM))
		c.await(func() error {
			if _, err := c.client.Get(t.Context(), p.URL+"/readyz"); err == nil {
				return errors.New(p.Name + " is still ready")
			}
			return nil
		})
	}
	openGates(jobs)
	ct.Must(t, errors.Join(<-answered, leaver.Wait(), in.Wait()))
	ct.Equal(t, "the rows of the running query", linesOf(string(reply.Body)), want[query.name])
	c.checkAll(jobs, out)
	for _, j := range jobs {
		ct.Equal(t, j.name+": pieces that were begun again", j.starts(successor), nil)
	}
}

// handOver stops a worker that cannot finish within its time to drain.
func handOver(t *testing.T, want singleProcessRows) {
	c := newCentre(t, want)
	in, out := c.addGateways()
	leaver := c.addWorker("worker-1", "--drain-time=1s")
	jobs := c.submitAndHold(in, leaver)
	c.addWorker("worker-2")

	stopped := time.Now()
	ct.Must(t, errors.Join(leaver.Signal(syscall.SIGTERM), leaver.Wait()))
	openGates(jobs)
	c.checkRows(jobs, out)
	c.checkResumed(jobs, stopped)
	c.checkAll(jobs, out)
}

// upgrade replaces a gateway and a worker with those of another build, which differs as two images from one Dockerfile do.
func upgrade(t *testing.T, want singleProcessRows) {
	next, err := cluster.Build(t.Context(), t.TempDir(), "-ldflags=-X main.release=next")
	ct.Must(t, err)
	c := newCentre(t, want)
	in, leaver := c.add("gateway-1", "serve", "--job-workers=0"), c.addWorker("worker-1", "--drain-time=1s")
	jobs := c.submitAndHold(in, leaver)

	c.Program = next
	out, successor := c.add("gateway-2", "serve", "--job-workers=0"), c.addWorker("worker-2")
	for _, p := range []*cluster.Process{in, leaver} {
		ct.Must(t, errors.Join(p.Signal(syscall.SIGTERM), p.Wait()))
	}
	openGates(jobs)
	c.checkRows(jobs, out)
	for _, j := range jobs {
		ct.Equal(t, j.name+": the old build's stripes were set aside", len(j.logged(stripesUnused, successor)) == 1, j.heldIn != "job")
	}
	c.checkDeletion(jobs, out)
}

// shareRateLimit gives two workers stripes that cost next to nothing, so that only the limit holds them back. A busy
// machine can make them slower, but never fail the test.
func shareRateLimit(t *testing.T, _ singleProcessRows) {
	const perSecond = 4
	u, stars := newUser(t), cluster.Survey(4, 0.01)
	u.write("mine.csv", string(uploadedFile()))
	u.write("paced.csv", string(cluster.CSV(stars)))
	archive := taptest.Start(t, ct.Fields, ct.Batch(stars), taptest.Options{Capabilities: taptest.Binary2})
	c := newCentre(t, singleProcessRows{"paced": linesOf(u.run("match", "mine.csv", "paced.csv", "--radius=120"))})
	ct.Must(t, c.Configure(fmt.Sprintf("catalogs:\n  paced: {kind: tap, url: %q, table: sim.stars, dialect: ranges, limits: {rate: %d}}\n", archive.URL, perSecond)))
	in, out := c.addGateways()
	flags := []string{"--job-workers=2", "--stripe-rows=150", "--no-cache"}
	workers := []*cluster.Process{c.addWorker("worker-1", flags...), c.addWorker("worker-2", flags...)}

	began := time.Now()
	submitted, err := c.client.Submit(t.Context(), in, "/jobs", cluster.Form{
		Parameters: url.Values{"catalogs": {"mine,paced"}, "radius": {"120"}, "format": {"csv"}}, Uploads: map[string][]byte{"mine": uploadedFile()},
	})
	ct.Must(t, err)
	j := &job{Job: submitted, question: question{name: "paced"}}
	c.checkRows([]*job{j}, out)
	elapsed, requests := time.Since(began), archive.Traffic().Requests
	if t.Logf("%d requests in %.1f s", requests, elapsed.Seconds()); float64(requests-1) > perSecond*elapsed.Seconds() || requests < 10*perSecond {
		t.Errorf("want some seconds' worth, and at most %d a second", perSecond)
	}
	c.checkStripes([]*job{j}, out)
	for _, worker := range workers {
		if len(j.stripes("finished", worker)) == 0 {
			t.Errorf("%s ran no stripe", worker.Name)
		}
	}
}
