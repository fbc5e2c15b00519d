package planner

import (
	"context"
	"errors"
	"time"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/table"
)

// selectRows streams the rows of a single catalog. The scan runs beside the encoding, and lends it each batch.
func (p *plan) selectRows(ctx context.Context, out *result) error {
	type loan struct {
		batch *table.Batch
		rows  []int
	}
	in, started := p.primary(), time.Now()
	in.limit = p.sourceLimit()
	if err := out.begin(); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	loans, returned := make(chan loan), make(chan struct{})
	var scanErr error
	go func() {
		defer close(loans)
		defer parallel.Recover(&scanErr)
		var lent int64
		scanErr = in.scan(ctx, p.Region, func(batch *table.Batch, rows []int) error {
			select {
			case loans <- loan{batch, rows}:
				<-returned
				if lent += rowsHanded(batch, rows); in.limit > 0 && lent >= in.limit {
					return errRowLimit // before the source asks its archive for more
				}
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
		if errors.Is(scanErr, errRowLimit) {
			scanErr = nil // the rows on their way are still to be written
		}
	}()
	var total int64
	if store := in.store(); store != nil && in.coordinates == nil && in.where == "" {
		total = int64(store.Len())
	}
	err := parallel.Pipeline[block]{
		Workers: p.Workers,
		Produce: func(b *block) (bool, error) {
			lent, more := <-loans
			if !more {
				return false, scanErr
			}
			if b.batch == nil {
				*b = out.newBlock()
			}
			b.batch.Reset()
			appendRows(b.batch, lent.batch, lent.rows) // the output columns come first
			returned <- struct{}{}
			return true, nil
		},
		Process: out.encode,
		Consume: func(b *block) error {
			err := out.commit(b)
			if err != nil {
				stop() // another worker may be waiting for the scan
			}
			p.Progress("writing rows", out.rows, total)
			return err
		},
	}.Run(ctx)
	stop()
	for range loans {
		returned <- struct{}{}
	}
	if err == nil || errors.Is(err, errRowLimit) {
		in.step.ran, in.step.TuplesOut, in.step.Seconds = true, out.rows, time.Since(started).Seconds()
	}
	return err
}

// rowsHanded returns how many rows a scan has handed over.
func rowsHanded(batch *table.Batch, rows []int) int64 {
	if rows == nil {
		return int64(batch.Len())
	}
	return int64(len(rows))
}
