package planner

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// rowSet is the rows of one catalog that a pass works on. Its large parts are dropped as soon as they are spent.
type rowSet struct {
	store adapters.Store
	// output lists the columns of store that go into the result.
	output    []int
	positions []sky.Position
	index     *zones.Index
	// nearest holds this catalog's best match for each row of the primary.
	nearest []zones.Match
}

var errOverBudget = errors.New("the match does not fit in its memory budget")

// hold accounts for rows that the pass is about to keep. A stripe cannot be made smaller, so it is never refused.
func (p *pass) hold(in *input, rows int, rowBytes int64) error {
	p.held += rowBytes + int64(rows)*p.workingBytes(in)
	if p.stripe == nil && !p.unlimited && p.held > p.budget {
		return errOverBudget
	}
	return nil
}

// load reads the rows of a catalog that can still be part of a tuple, and perhaps more.
func (p *pass) load(ctx context.Context, in *input) (*rowSet, error) {
	if p.stripe != nil {
		rows, err := p.stripe.read(ctx, in, p.margin(in))
		if err == nil {
			err = p.hold(in, rows.Len(), rows.Bytes())
		}
		if err != nil {
			return nil, err
		}
		return p.rowSetOf(ctx, in, rows)
	}
	region, err := p.regionToRead(ctx, in)
	if err != nil {
		return nil, err
	}
	if store := in.store(); store != nil && sky.IsAllSky(region) && in.where == "" {
		return p.loadInPlace(ctx, in, store)
	}
	rows := table.NewBatch(in.readFields())
	p.Progress("reading "+in.Name(), 0, in.expectedRows()) // an archive may take long over its first row
	err = in.scan(ctx, region, func(batch *table.Batch, kept []int) error {
		count, size := rows.Len(), rows.Bytes()
		appendRows(rows, batch, kept)
		p.Progress("reading "+in.Name(), int64(rows.Len()), in.expectedRows())
		if rows.Len() > zones.MaxRows {
			return errOverBudget
		}
		return p.hold(in, rows.Len()-count, 2*(rows.Bytes()-size)) // growing and ordering them takes a copy
	})
	if err != nil {
		return nil, err
	}
	return p.rowSetOf(ctx, in, rows)
}

// expectedRows returns how many rows reading the catalog should give, or 0 if that is unknown.
func (in *input) expectedRows() int64 {
	if in.step.Scope == scopeSurvivors {
		return 0
	}
	return in.estimate.Rows
}

func (p *pass) regionToRead(ctx context.Context, in *input) (sky.Region, error) {
	in.step.Scope = scopeRegion
	if p.survivors == nil || !in.isWorthNarrowing(p.survivors.count) {
		return in.region, nil
	}
	in.step.Scope = scopeSurvivors
	index, err := p.survivorIndex(ctx)
	if err != nil {
		return nil, err
	}
	return index.Neighborhood(p.survivors.toPrimary + p.margin(in)), nil
}

// loadInPlace reads only the positions of a whole file, and leaves its other columns there until they are written.
func (p *pass) loadInPlace(ctx context.Context, in *input, store adapters.Store) (*rowSet, error) {
	size, loaded := store.Size()
	if loaded || in == p.primary() || in.Role == Without {
		size = 0 // the primary's rows are written in order, so they need never be loaded
	}
	if store.Len() > zones.MaxRows {
		return nil, errOverBudget
	}
	if err := p.hold(in, store.Len(), size); err != nil {
		return nil, err
	}
	set := &rowSet{store: store, output: in.output}
	in.step.RowsRead += int64(store.Len())
	return set, p.readPositions(ctx, in, set, in.Fields, *in.coordinates)
}

// rowSetOf takes over rows that hold the columns of in.read.
func (p *pass) rowSetOf(ctx context.Context, in *input, rows *table.Batch) (*rowSet, error) {
	if in.orderBy != nil {
		rows = sortedRows(rows, in.readFields(), in.orderBy)
	}
	set := &rowSet{store: adapters.NewStore(rows), output: locate.AppendRange(nil, 0, len(in.output))}
	return set, p.readPositions(ctx, in, set, in.readFields(), in.read.Coordinates)
}

func (p *pass) readPositions(ctx context.Context, in *input, set *rowSet, fields []table.Field, coordinates adapters.Coordinates) (err error) {
	var done, unplaced atomic.Int64
	stage := "reading " + in.Name()
	set.positions, err = locate.All(ctx, set.store, fields, coordinates, p.Workers, func(piece []sky.Position) {
		for _, position := range piece {
			if !position.IsValid() {
				unplaced.Add(1)
			}
		}
		p.Progress(stage, done.Add(int64(len(piece))), int64(set.store.Len()))
	})
	in.unplaced = max(in.unplaced, unplaced.Load())
	return in.failed(ctx, err)
}
