package parallel

import (
	"context"
	"sync"
)

// Pipeline runs items through three stages, of which the middle one is parallel. Each worker carries one item of
// its own through all three, again and again: memory is bounded, and an item stays in one core's cache.
type Pipeline[T any] struct {
	// Workers is the number of items in flight.
	Workers int
	// Produce fills the next item, or returns false if there are no more. Its calls never overlap. It is given
	// a zero item at first, and later used ones whose buffers it may reuse.
	Produce func(item *T) (bool, error)
	// Process works on one item. Its calls overlap.
	Process func(item *T) error
	// Consume takes the items in the order produced. Its calls never overlap.
	Consume func(item *T) error
}

// Run returns when every item is consumed, or when ctx ends. If stages fail, every item before the earliest
// failure is consumed and that failure is returned, so the outcome does not depend on timing. A panic
// is a *PanicError.
func (p Pipeline[T]) Run(ctx context.Context) error {
	first := make(chan struct{})
	close(first)
	r := pipelineRun[T]{Pipeline: p, nextTurn: first}
	ctx, r.stop = context.WithCancel(ctx)
	defer r.stop()
	for range max(p.Workers, 1) - 1 {
		r.workers.Go(func() { r.work(ctx) })
	}
	r.work(ctx)
	r.workers.Wait()
	return r.failure
}

type pipelineRun[T any] struct {
	Pipeline[T]
	workers sync.WaitGroup
	stop    context.CancelFunc

	producing sync.Mutex
	exhausted bool
	nextTurn  chan struct{} // closed once the item last produced is consumed

	failure error // belongs to whichever worker has the turn
}

func (r *pipelineRun[T]) work(ctx context.Context) {
	var item T
	for {
		turn, done, err := r.produce(ctx, &item)
		if turn == nil {
			return
		}
		if err == nil {
			err = Safely(func() error { return r.Process(&item) })
		}
		<-turn
		if r.failure == nil {
			if err == nil {
				err = Safely(func() error { return r.Consume(&item) })
			}
			if r.failure = err; err != nil {
				r.stop()
			}
		}
		close(done)
	}
}

// produce fills an item and takes a place in the queue for Consume. There is no turn if no items are left.
func (r *pipelineRun[T]) produce(ctx context.Context, item *T) (turn, done chan struct{}, err error) {
	r.producing.Lock()
	defer r.producing.Unlock()
	if r.exhausted {
		return nil, nil, nil
	}
	more := false
	if err = ctx.Err(); err == nil {
		err = Safely(func() (err error) {
			more, err = r.Produce(item)
			return err
		})
	}
	r.exhausted = !more || err != nil
	if !more && err == nil {
		return nil, nil, nil
	}
	turn, done = r.nextTurn, make(chan struct{})
	r.nextTurn = done
	return turn, done, err
}
