package cache

import (
	"context"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/table"
)

// cachedTable is an open catalog whose estimates and scans go through the cache.
type cachedTable struct {
	adapters.Table
	cache *Cache
}

func (t *cachedTable) session(request adapters.Request) *session {
	return &session{cache: t.cache, keys: newKeyspace(t.Describe(), request.Coordinates, request.Where)}
}

func (t *cachedTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	return t.session(request).estimate(ctx, t.Table, request)
}

func (t *cachedTable) Scan(
	ctx context.Context, request adapters.Request, consume func(*table.Batch) error,
) (adapters.Stats, error) {
	if request.Coordinates == nil {
		return t.Table.Scan(ctx, request, consume)
	}
	s := newScan(t.session(request), t.Table, request, consume)
	err := s.run(ctx)
	s.stats.Warnings = append(s.stats.Warnings, s.warnings()...)
	return s.stats, err
}

// estimate asks the source only if its answer is not remembered.
func (s *session) estimate(ctx context.Context, source adapters.Table, request adapters.Request) (adapters.Estimate, error) {
	key := s.keys.estimate(request.Region)
	known := s.load(ctx, key)[0]
	if known.kind != kindEstimate && s.canStore() {
		release, err := s.cache.claims.acquire(ctx, key)
		if err != nil {
			return adapters.Estimate{}, err
		}
		defer release()
		known = s.load(ctx, key)[0]
	}
	if known.kind == kindEstimate {
		return adapters.Estimate{Rows: known.rows, Unplaced: known.unplaced}, ctx.Err()
	}
	asked := s.cache.now()
	estimate, err := source.Estimate(ctx, request)
	if err == nil {
		s.save(ctx, key, entry{kind: kindEstimate, fetched: asked, rows: estimate.Rows, unplaced: estimate.Unplaced})
		s.flush(ctx)
	}
	return estimate, err
}
