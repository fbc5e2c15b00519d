package planner

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Count returns how many rows Run would give for a query of one catalog, were there no MaxRows. Where the source
// can count them exactly, no row is moved.
func Count(ctx context.Context, query Query, options Options) (int64, *Report, error) {
	split.Take(ctx) // a match that follows this is not split
	if len(query.Catalogs) != 1 {
		return 0, nil, invalid("only the rows of a single catalog can be counted")
	}
	query.Catalogs, query.MaxRows = slices.Clone(query.Catalogs), nil
	if c := &query.Catalogs[0]; sky.IsAllSky(query.Region) && c.Mask == nil {
		c.Coordinates = adapters.CoordinateSettings{} // positions that need converting would hide the source's own count
	}
	p, err := newPlan(ctx, query, options, false)
	if err != nil {
		return 0, nil, err
	}
	defer p.close()
	in, started := p.primary(), time.Now()
	in.step.Outcome = &Outcome{}
	if in.read = (locate.Projection{Columns: []int{0}}); in.coordinates != nil {
		in.read = locate.WithPositions(nil, *in.coordinates)
	}
	rows, known, err := in.countAtSource(ctx, p.Region)
	if err == nil && !known {
		rows, err = p.countByScan(ctx, in)
	}
	if err != nil {
		return 0, nil, err
	}
	in.step.ran, in.step.TuplesOut, in.step.Seconds = true, rows, time.Since(started).Seconds()
	return rows, p.report(&result{rows: rows}), nil
}

func (in *input) countAtSource(ctx context.Context, region sky.Region) (rows int64, known bool, err error) {
	if in.Mask != nil {
		return 0, false, nil
	}
	if store := in.store(); store != nil && sky.IsAllSky(region) && in.where == "" {
		return int64(store.Len()), true, nil
	}
	counter, ok := in.table.(adapters.Counter)
	if !ok {
		return 0, false, nil
	}
	rows, stats, err := counter.Count(ctx, in.request(region))
	in.step.record(stats)
	in.warnings = append(in.warnings, stats.Warnings...)
	if errors.Is(err, errors.ErrUnsupported) {
		return 0, false, nil
	}
	return rows, true, in.failed(ctx, err)
}

func (p *plan) countByScan(ctx context.Context, in *input) (count int64, err error) {
	if p.mayPullTooMuch() {
		earlier := in.warnings
		if err := p.estimate(ctx, in); err != nil {
			return 0, err
		}
		in.plannedRows, in.warnings = in.estimate.Rows, append(earlier, in.warnings...)
		in.step.Requests += in.estimate.Requests
		if err := p.checkVolumes(); err != nil {
			return 0, err
		}
	}
	err = in.scan(ctx, p.Region, func(batch *table.Batch, rows []int) error {
		count += rowsHanded(batch, rows)
		p.Progress("counting rows", count, in.estimate.Rows)
		return nil
	})
	return count, err
}
