package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/e2e/cluster"
)

// kind is something that a client does. Its weight is how often.
type kind struct {
	name   string
	weight int
	run    func(*visit, context.Context) error
}

var kinds = slices.Concat(quickKinds, waitingKinds)

// quickKinds wait only for a gateway.
var quickKinds = []kind{
	{"cone search", 50, func(v *visit, ctx context.Context) error { return v.ask(ctx, v.cone(oneOf(v, v.optical, v.radio))) }},
	{"match", 36, func(v *visit, ctx context.Context) error { return v.ask(ctx, v.matchInCircle(v.optical, v.radio)) }},
	{"upload", 20, func(v *visit, ctx context.Context) error {
		return v.ask(ctx, v.matchOfUpload(1+v.random.IntN(500), oneOf(v, v.optical, v.radio)))
	}},
	{"ADQL join", 24, func(v *visit, ctx context.Context) error { return v.ask(ctx, v.join(v.radio, v.optical)) }},
	{"private catalog, with rights", 12, (*visit).askAsMember},
	{"private catalog, without", 12, (*visit).pry},
}

// waitingKinds wait for the archive, a worker or a time limit, or are too heavy to be common.
var waitingKinds = []kind{
	{"match with the faulty archive", 20, func(v *visit, ctx context.Context) error {
		return v.ask(ctx, oneOf(v, v.matchInCircle(v.optical, v.partner), v.matchInCircle(v.partner, v.radio)))
	}},
	{"job", 10, (*visit).runSmallJob},
	{"striped job", 4, (*visit).runStripedJob},
	{"aborted job", 4, (*visit).abortJob},
	{"client that hangs up", 5, (*visit).hangUp},
	{"client that stops sending", 2, (*visit).stall},
	{"client that stops reading", 1, (*visit).goDeaf},
}

// pickKind keeps every second client to the quick kinds. Otherwise all would soon be waiting, and the gateways idle.
func pickKind(client int, random *rand.Rand) (chosen kind) {
	total := 0
	for _, k := range [][]kind{kinds, quickKinds}[client%2] {
		if total += k.weight; random.IntN(total) < k.weight {
			chosen = k
		}
	}
	return chosen
}

// visit is one turn of one client.
type visit struct {
	*site
	random *rand.Rand
	client cluster.Client
	// gateway is asked, and otherGateway is where a job is followed up.
	gateway, otherGateway *cluster.Process
	// latency leaves out the time for the brute force.
	latency time.Duration
}

func (s *site) newVisit(number int, random *rand.Rand) *visit {
	first, client := random.IntN(2), s.anonymous
	client.Address = fmt.Sprintf("2001:db8:%x::1", number) // of the range kept for documentation
	return &visit{site: s, random: random, client: client, gateway: s.gateways[first], otherGateway: s.gateways[1-first]}
}

// startClock returns the function that stops it.
func (v *visit) startClock() func() {
	began := time.Now()
	return func() { v.latency = time.Since(began) }
}

func (v *visit) ask(ctx context.Context, q question) error {
	stop := v.startClock()
	reply, err := v.client.Post(ctx, v.gateway.URL+q.route, q.form)
	if stop(); err != nil {
		return err
	}
	return q.check(reply)
}

// check adds to a wrong answer what it takes to ask again.
func (q question) check(reply cluster.Reply) error {
	err := q.want.check(reply)
	if isWrong(err) {
		return fmt.Errorf("%w, for %v", err, q)
	}
	return err
}

func (v *visit) askAsMember(ctx context.Context) error {
	v.client.Token = v.memberToken
	return v.ask(ctx, v.privateQuestion(v.embargo))
}

func (v *visit) privateQuestion(private *catalog) question {
	switch v.random.IntN(3) {
	case 0:
		return v.cone(private)
	case 1:
		return v.matchInCircle(v.optical, private)
	}
	return v.join(private, v.optical)
}

// pry looks for the private catalog, whose rows members keep in the cache meanwhile.
func (v *visit) pry(ctx context.Context) error {
	v.client.Token = oneOf(v, "", v.outsiderToken)
	if v.random.IntN(4) == 0 {
		return v.readListing(ctx)
	}
	// The same question about a name that differs by one letter must get the same error, with no hint.
	const absent = "embarge"
	var errorsSeen [2]string
	seed := v.random.Uint64()
	for i, name := range []string{v.embargo.name, absent} {
		twin := *v
		twin.random = rand.New(rand.NewPCG(seed, 0))
		q := twin.privateQuestion(&catalog{name: name})
		stop := v.startClock()
		_, err := v.client.Post(ctx, v.gateway.URL+q.route, q.form)
		if stop(); err == nil {
			return wrong("an answer for %v", q)
		}
		if !cluster.HasStatus(err, http.StatusBadRequest) && !cluster.HasStatus(err, http.StatusNotFound) {
			return err
		}
		errorsSeen[i] = strings.ReplaceAll(err.Error(), name, "NAME")
	}
	if errorsSeen[0] != errorsSeen[1] {
		return wrong("a private catalog gives %q, and an absent one %q", errorsSeen[0], errorsSeen[1])
	}
	return nil
}

func (v *visit) readListing(ctx context.Context) error {
	defer v.startClock()()
	route := oneOf(v, "/catalogs", "/tap/tables", "/tap/sync?LANG=ADQL&FORMAT=csv&QUERY=SELECT+table_name+FROM+TAP_SCHEMA.tables")
	reply, err := v.client.Get(ctx, v.gateway.URL+route)
	if err == nil && (bytes.Contains(reply.Body, []byte(v.embargo.name)) || !bytes.Contains(reply.Body, []byte(v.optical.name))) {
		return wrong("%s lists the private catalog, or not the public ones", route)
	}
	return err
}

// withJob submits a job, hands it over at the other gateway, and deletes it.
func (v *visit) withJob(ctx context.Context, q question, use func(job cluster.Job, stopClock func()) error) error {
	stop := v.startClock()
	job, err := v.client.Submit(ctx, v.gateway, q.list, q.form)
	if err != nil {
		return err
	}
	return errors.Join(use(job.At(v.otherGateway), stop), job.Delete(ctx))
}

// finish waits for a job and checks its result.
func (q question) finish(ctx context.Context, job cluster.Job, stopClock func()) (cluster.Status, error) {
	status, err := job.AwaitEnd(ctx)
	if err != nil {
		return status, err
	}
	reply, err := job.Result(ctx)
	switch stopClock(); {
	case status.Phase != "COMPLETED" && err == nil:
		return status, wrong("a job in phase %s has a result", status.Phase)
	case status.Phase != "COMPLETED":
		return status, fmt.Errorf("phase %s: %s", status.Phase, status.Error)
	case cluster.HasStatus(err, http.StatusNotFound):
		return status, wrong("a completed job has no result")
	case err != nil:
		return status, err
	}
	return status, q.check(reply)
}

// runSmallJob also has a stranger ask for the job.
func (v *visit) runSmallJob(ctx context.Context) error {
	v.client.Token = v.memberToken
	q := v.matchInCircle(v.radio, oneOf(v, v.optical, v.partner, v.embargo))
	if v.random.IntN(2) == 0 {
		q = v.join(v.embargo, v.optical)
	}
	return v.withJob(ctx, q, func(job cluster.Job, stopClock func()) error {
		if _, err := q.finish(ctx, job, stopClock); err != nil {
			return err
		}
		job.Client.Token = oneOf(v, "", v.outsiderToken)
		if _, err := job.Result(ctx); err == nil {
			return wrong("a stranger got the result of a member's job")
		}
		return nil
	})
}

func (v *visit) stripedQuestion() question {
	return v.matchOfUpload(3*stripeRows+v.random.IntN(stripeRows), oneOf(v, v.optical, v.radio, v.partner))
}

func (v *visit) runStripedJob(ctx context.Context) error {
	q := v.stripedQuestion()
	return v.withJob(ctx, q, func(job cluster.Job, stopClock func()) error {
		status, err := q.finish(ctx, job, stopClock)
		if err == nil && status.Stripes.Total < 2 {
			return wrong("the job was not split: %v", q)
		}
		return err
	})
}

// abortJob accepts that the job may end first.
func (v *visit) abortJob(ctx context.Context) error {
	q := v.stripedQuestion()
	return v.withJob(ctx, q, func(job cluster.Job, stopClock func()) error {
		time.Sleep(time.Duration(v.random.IntN(500)) * time.Millisecond)
		if err := job.Abort(ctx); err != nil && !cluster.HasStatus(err, http.StatusForbidden) {
			return err
		}
		status, err := q.finish(ctx, job, stopClock)
		if status.Phase == "ABORTED" && !isWrong(err) {
			return nil
		}
		return err
	})
}
