// Package split carries a match that several processes share: which phase of it a process is to run, and the stored
// forms of its plan and of the rows of each stripe.
//
// Every phase understands the request anew and runs it as if it were whole. The phase travels in the context, past the
// protocols and ADQL, to the planner, which then plans, matches one stripe or assembles instead.
package split

import (
	"context"
	"errors"
	"io"
	"sync/atomic"
)

// Phase is a Planning, a Stripe or an Assembly.
type Phase interface{ isPhase() }

// Planning splits a match if it is large. Any other query just runs.
type Planning struct {
	Uploads
	// StripeRows is about how many rows a stripe should have.
	StripeRows int64
	// Plan and Stripes are set if the query ends with ErrDiverted.
	Plan    []byte
	Stripes int
}

// Stripe matches one stripe of a plan, and writes it to Part.
type Stripe struct {
	Uploads
	Plan   []byte
	Number int
	Part   io.Writer
}

// Assembly gives the result of a plan from its parts or, if they cannot be used, by running the whole match.
type Assembly struct {
	Uploads
	Plan []byte
	Open func(stripe int) (io.ReadCloser, error)
	// Unusable is set to the reason if the whole match was run.
	Unusable *UnusableError
}

func (*Planning) isPhase() {}
func (*Stripe) isPhase()   {}
func (*Assembly) isPhase() {}

// Uploads lists the absolute paths of files whose bytes are the same in every phase, though their paths and times are not.
type Uploads []string

// ErrDiverted ends a query that has done its phase, and so has no result.
var ErrDiverted = errors.New("the query gave a plan or a stripe in place of its result")

// UnusableError says why a plan or a part cannot give the result.
type UnusableError struct{ Reason string }

func (e *UnusableError) Error() string { return e.Reason }

type phaseKey struct{}

// With returns a context in which a query runs as a phase.
func With(ctx context.Context, phase Phase) context.Context {
	slot := new(atomic.Pointer[Phase])
	slot.Store(&phase)
	return context.WithValue(ctx, phaseKey{}, slot)
}

// Take returns the phase of a context to its first caller, and nil to any other. So a match is split only if it is the
// first thing that a query asks of the planner: nothing is then written yet, nothing is repeated for each stripe, and no
// estimate or random number can have shaped the match differently in two phases.
func Take(ctx context.Context) Phase {
	if slot, ok := ctx.Value(phaseKey{}).(*atomic.Pointer[Phase]); ok {
		if phase := slot.Swap(nil); phase != nil {
			return *phase
		}
	}
	return nil
}
