package gateway

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/skyquery-go/skyquery/internal/admission"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/planner"
)

const (
	// longestQueuing is how long a request waits for its turn before it is refused.
	longestQueuing = 15 * time.Second
	// briefQuery is how long a query may stay in a place that is kept for small ones, while others wait.
	briefQuery = 5 * time.Second
	// smallBody is the most that is received without a turn, so that steering a job never waits behind uploads.
	smallBody = 64 << 10
)

// gate admits one kind of work.
type gate struct {
	*admission.Gate
	// work is its plural noun.
	work string
}

// openGates gives uploads places of their own, so that slow senders keep no query from running.
func (g *Gateway) openGates() {
	o := g.options
	sizes := admission.Options{Places: o.Limits.Queries, Waiting: o.Limits.Waiting, Patience: longestQueuing}
	g.uploads = gate{admission.NewGate(sizes), "uploads"}
	sizes.Brief = briefQuery
	g.queries = gate{admission.NewGate(sizes), "queries"}
	if o.JobsOnly {
		sizes.Places = 0
	}
	g.memory = memory.NewPool(o.Memory, sizes.Places, o.Jobs.Workers)
}

// enter waits for a request's turn at a gate.
func (g *Gateway) enter(at gate, r *http.Request) (_ context.Context, leave func(), err error) {
	arrived := time.Now()
	ctx, leave, err := at.Enter(r.Context(), g.clientOf(r))
	g.metrics.queuing.WithLabelValues(at.work).Observe(time.Since(arrived).Seconds())
	if err == nil {
		return ctx, leave, nil
	}
	limits := fmt.Sprintf("%d at once (--max-queries) and %d waiting (--max-waiting)", g.options.Limits.Queries, g.options.Limits.Waiting)
	switch {
	case errors.Is(err, admission.ClientBusy):
		err = busy(http.StatusTooManyRequests, "client_share", "you have too many %s under way: one client may have half of the server's %s", at.work, limits)
	case errors.Is(err, admission.Full):
		err = busy(http.StatusServiceUnavailable, "full", "the server is full: it takes %s up to %s", at.work, limits)
	}
	return nil, nil, err
}

// admitted runs the query of a client that waits, when its turn has come and within its time.
func (g *Gateway) admitted(w *response, r *http.Request, f *form, run func(context.Context) error) error {
	if err := g.checkLimits(f.values, f.uploads); err != nil {
		return err
	}
	ctx, leave, err := g.enter(g.queries, r)
	if err != nil {
		return err
	}
	defer leave()
	return g.withinTime(ctx, w, run)
}

// withinTime runs work under the time limit of a query.
func (g *Gateway) withinTime(ctx context.Context, w *response, run func(context.Context) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, g.options.Limits.QueryTime, errQueryTime)
	defer cancel()
	defer w.pace.hurryAfter(ctx)()
	return g.explainStop(ctx, run(ctx))
}

var errQueryTime = errors.New("the query's time is over")

// explainStop replaces the error of work that the gateway itself has stopped, which says only that a context ended.
func (g *Gateway) explainStop(ctx context.Context, err error) error {
	switch cause := context.Cause(ctx); {
	case err == nil || cause == nil:
	case errors.Is(cause, errQueryTime):
		return beyond("query_time", "the query was stopped at the time limit of %v (--query-time-limit): ask for less, or run it as a job", g.options.Limits.QueryTime)
	case errors.Is(cause, admission.Displaced):
		return busy(http.StatusServiceUnavailable, "displaced",
			"the query was stopped to let small ones run, as the server has no place for another long one (--max-queries is %d)", g.options.Limits.Queries)
	case errors.Is(cause, errDraining), errors.Is(cause, errRightsEnded):
		return cause
	}
	return err
}

// memoryFor returns the share of a task for which a client waits.
func (g *Gateway) memoryFor(t task) memory.Share {
	if t.streams {
		return g.memory.Least()
	}
	return g.memory.Most()
}

// admitJob waits for the memory of a job, or of a part of one.
func (g *Gateway) admitJob(ctx context.Context) (options planner.Options, release func(), err error) {
	share, err := g.memory.ForJob(ctx)
	if err != nil {
		return options, nil, err
	}
	return planner.Options{Memory: share.Bytes}, share.Release, nil
}
