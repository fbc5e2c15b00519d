// Package parallel spreads work over goroutines in the two shapes that skyquery needs: a loop whose order does not
// matter, and a pipeline whose results must come out in order.
package parallel

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// For calls do for every task from 0 to tasks-1, on at most that many workers. Calls that are given the same
// worker number never overlap. It stops at the first error, or when ctx ends. A panic is a *PanicError.
func For(ctx context.Context, workers, tasks int, do func(worker, task int) error) error {
	var next atomic.Int64
	work := func(ctx context.Context, worker int) (err error) {
		defer Recover(&err)
		for {
			if err := ctx.Err(); err != nil {
				return err
			}
			task := int(next.Add(1)) - 1
			if task >= tasks {
				return nil
			}
			if err := do(worker, task); err != nil {
				return err
			}
		}
	}
	if workers <= 1 || tasks <= 1 {
		return work(ctx, 0)
	}
	group, groupCtx := errgroup.WithContext(ctx)
	for worker := range min(workers, tasks) {
		group.Go(func() error { return work(groupCtx, worker) })
	}
	return group.Wait()
}

// Ranges calls do for consecutive half-open ranges of at most size that together make up [0, count), as For does.
func Ranges(ctx context.Context, workers, count, size int, do func(worker, from, to int) error) error {
	return For(ctx, workers, (count+size-1)/size, func(worker, task int) error {
		return do(worker, task*size, min((task+1)*size, count))
	})
}
