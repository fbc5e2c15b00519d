package cache

import (
	"context"
	"math"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// estimate asks the source only if the cache cannot tell.
func (t *cachedTable) estimate(ctx context.Context, s *session, request adapters.Request) (estimate adapters.Estimate, err error) {
	key := s.keys.estimate(request.Region)
	if circle, isCircle := request.Region.(sky.Circle); isCircle && t.remote {
		key = s.keys.estimate(rounded(circle))
	}
	known := s.load(ctx, key)[0]
	if known.kind != kindEstimate {
		release, err := s.claim(ctx, key)
		if err != nil {
			return estimate, err
		}
		defer release()
		known = s.load(ctx, key)[0]
	}
	if known.kind == kindEstimate {
		return adapters.Estimate{Rows: known.rows, Unplaced: known.unplaced, Warnings: known.warnings}, ctx.Err()
	}
	asked, counted := s.cache.now(), false
	if t.remote {
		estimate, counted = t.countCached(ctx, request)
	}
	if !counted {
		estimate, err = t.Table.Estimate(ctx, request)
	}
	if err == nil {
		s.save(ctx, key, entry{kind: kindEstimate, fetched: asked, rows: estimate.Rows, unplaced: estimate.Unplaced, warnings: estimate.Warnings})
		s.flush(ctx)
	}
	return estimate, err
}

// rounded changes the radius by at most 3%, so that a region widened by one match radius or another is counted once.
func rounded(c sky.Circle) sky.Circle {
	const steps = 32
	fraction, exponent := math.Frexp(c.Radius.Degrees())
	c.Radius = sky.Angle(math.Ldexp(math.Round(fraction*steps)/steps, exponent))
	return c
}

// countCached counts the rows in a circle, if all of its cells are cached.
func (t *cachedTable) countCached(ctx context.Context, request adapters.Request) (estimate adapters.Estimate, counted bool) {
	circle, isCircle := request.Region.(sky.Circle)
	if !isCircle || request.Coordinates == nil {
		return estimate, false
	}
	c := *request.Coordinates
	request.Columns = []int{c.RA, c.Dec}
	var positions []sky.Position
	s := newScan(t, request, func(batch *table.Batch) error {
		positions = c.AppendPositions(positions[:0], &batch.Columns[0], &batch.Columns[1])
		for _, p := range positions {
			if circle.Contains(p) {
				estimate.Rows++
			}
		}
		return nil
	})
	missing, err := s.serve(ctx, s.roots())
	estimate.Unplaced = s.stats.Unplaced
	return estimate, err == nil && len(missing) == 0
}

// cachedShare counts a missing cell as one partition, however many it will be split into.
func (t *cachedTable) cachedShare(ctx context.Context, request adapters.Request) (share *float64, err error) {
	s := newScan(t, request, func(*table.Batch) error { return nil })
	missing := s.roots()
	if request.Coordinates != nil {
		if missing, err = s.serve(ctx, missing); err != nil {
			return nil, err
		}
	}
	if len(missing) == 0 || s.load(ctx, s.keys.answer(request.Region))[0].holds(s.placedColumns()) {
		return new(1.0), nil
	}
	return new(float64(s.stats.CacheHits) / float64(s.stats.CacheHits+len(missing))), nil
}
