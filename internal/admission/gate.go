// Package admission bounds how much work runs at once, and shares the places fairly among clients.
package admission

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Refusal is why work was not let in, or was stopped.
type Refusal string

// The refusals.
const (
	ClientBusy Refusal = "the client has its share of the places"
	Full       Refusal = "all places are taken"
	Displaced  Refusal = "it ran for long in a place that is kept for brief work"
)

func (r Refusal) Error() string { return string(r) }

// Options size a Gate.
type Options struct {
	// Places is how much work runs at once, and Waiting how much more may wait, for Patience at most. One client may
	// have half of each.
	Places, Waiting int
	Patience        time.Duration
	// Brief, if not 0, keeps a quarter of the places for brief work.
	Brief time.Duration
}

// Gate admits work. It is safe for concurrent use.
//
// Nobody knows beforehand whether work is brief. So any work that finds no ordinary place, or whose client has its
// share of them, may take a kept one. It moves to an ordinary place as soon as it can. If it is still in the kept one
// after Options.Brief, and other work is waiting, it is stopped. Work in an ordinary place is never stopped.
type Gate struct {
	options        Options
	ordinary, kept int

	mu sync.Mutex
	// settled counts the work in ordinary places. onTrial and waiting are in order of arrival.
	settled          int
	onTrial, waiting []*ticket
	clients          map[string]*client
}

// client counts the tickets of one client by their state.
type client [states]int

type state int

const (
	outside state = iota
	waiting
	onTrial
	settled
	states
)

type ticket struct {
	client   *client
	state    state
	admitted chan struct{} // nil unless it has had to wait
	stop     context.CancelCauseFunc
	// trial sets overdue when the time of brief work is over.
	trial              *time.Timer
	overdue, displaced bool
}

// NewGate returns a gate with at least one place.
func NewGate(options Options) *Gate {
	g := &Gate{options: options, clients: map[string]*client{}}
	if options.Brief > 0 {
		g.kept = (options.Places + 2) / 4
	}
	g.ordinary = max(options.Places-g.kept, 1)
	return g
}

func half(n int) int { return (n + 1) / 2 }

// Enter waits for a place. It fails with a Refusal, or with the error of ctx. The work must run under the returned
// context, which ends with the cause Displaced if the work has to stop, and must then call leave, once.
func (g *Gate) Enter(ctx context.Context, name string) (_ context.Context, leave func(), err error) {
	t := new(ticket)
	ctx, t.stop = context.WithCancelCause(ctx)
	leave = func() { g.leave(name, t) }
	if err = g.arrive(name, t); err == nil && t.admitted != nil {
		err = g.await(ctx, t)
	}
	if err != nil {
		leave()
		return nil, nil, err
	}
	return ctx, leave, nil
}

func (g *Gate) arrive(name string, t *ticket) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if t.client = g.clients[name]; t.client == nil {
		t.client = new(client)
		g.clients[name] = t.client
	}
	t.client[outside]++
	switch place := g.placeFor(t); {
	case place != waiting:
		g.move(t, place)
	case len(g.waiting) >= g.options.Waiting:
		return g.obstacle()
	case t.client[waiting] >= half(g.options.Waiting):
		return ClientBusy
	default:
		t.admitted = make(chan struct{})
		g.move(t, waiting)
		g.displace()
	}
	return nil
}

func (g *Gate) await(ctx context.Context, t *ticket) error {
	select {
	case <-t.admitted:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(g.options.Patience):
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if t.state != waiting {
		return nil
	}
	return g.obstacle()
}

// obstacle says why work has no place: if an ordinary one is free, only its client's share can be in the way.
func (g *Gate) obstacle() Refusal {
	if g.settled < g.ordinary {
		return ClientBusy
	}
	return Full
}

// placeFor returns the best state that is open to a ticket.
func (g *Gate) placeFor(t *ticket) state {
	switch {
	case g.settled < g.ordinary && t.client[settled] < half(g.options.Places):
		return settled
	case len(g.onTrial) < g.kept:
		return onTrial
	}
	return waiting
}

func (g *Gate) move(t *ticket, to state) {
	isIt := func(other *ticket) bool { return other == t }
	switch t.state {
	case waiting:
		g.waiting = slices.DeleteFunc(g.waiting, isIt)
		close(t.admitted)
	case onTrial:
		g.onTrial = slices.DeleteFunc(g.onTrial, isIt)
		t.trial.Stop()
	case settled:
		g.settled--
	}
	t.client[t.state]--
	t.client[to]++
	switch t.state = to; to {
	case waiting:
		g.waiting = append(g.waiting, t)
	case onTrial:
		g.onTrial = append(g.onTrial, t)
		t.trial = time.AfterFunc(g.options.Brief, func() {
			g.mu.Lock()
			defer g.mu.Unlock()
			t.overdue = true
			g.displace()
		})
	case settled:
		g.settled++
	}
}

// displace stops overdue work, but no more than is waiting, and the youngest first since it has the least to lose.
func (g *Gate) displace() {
	wanted := len(g.waiting)
	for _, t := range g.onTrial {
		if t.displaced {
			wanted--
		}
	}
	for _, t := range slices.Backward(g.onTrial) {
		if wanted > 0 && t.overdue && !t.displaced {
			t.displaced = true
			t.stop(Displaced)
			wanted--
		}
	}
}

func (g *Gate) leave(name string, t *ticket) {
	t.stop(nil)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.move(t, outside)
	if t.client[outside]--; *t.client == (client{}) {
		delete(g.clients, name)
	}
	for next := g.next(); next != nil; next = g.next() {
		g.move(next, g.placeFor(next))
	}
}

// next returns the ticket that is first in line for a better place, if any has one: that of the client with the
// least work running, and of those the earliest.
func (g *Gate) next() (first *ticket) {
	running := func(t *ticket) int { return t.client[settled] + t.client[onTrial] }
	for _, line := range [][]*ticket{g.onTrial, g.waiting} {
		for _, t := range line {
			if !t.displaced && g.placeFor(t) > t.state && (first == nil || running(t) < running(first)) {
				first = t
			}
		}
	}
	return first
}

// Load returns how much work is running, and how much is waiting.
func (g *Gate) Load() (running, waiting int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.settled + len(g.onTrial), len(g.waiting)
}
