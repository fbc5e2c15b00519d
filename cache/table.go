package cache

import (
	"context"
	"sync"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/tally"
	"github.com/skyquery-go/skyquery/table"
)

// cachedTable is an open catalog whose estimates and scans go through the cache.
type cachedTable struct {
	adapters.Table
	cache *Cache
	scope string
	// remote is set where every estimate is a request to an archive.
	remote bool
	// openFault is what went wrong with the store while opening, which has no way to warn.
	openFault error
	// samples holds the latest sample of each keyspace. A match estimates its region before it reads targets there.
	samples sync.Map
}

func (t *cachedTable) session(request adapters.Request) *session {
	return &session{cache: t.cache, keys: within(t.scope, newKeyspace(t.Describe(), request.Coordinates, request.Where)), fault: t.openFault}
}

func (t *cachedTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	s := t.session(request)
	estimate, err := t.estimate(ctx, s, request)
	if _, isTargets := request.Region.(adapters.Targets); err == nil && estimate.Rows >= 0 && !isTargets {
		t.samples.Store(s.keys, sample{request.Region, estimate.Rows})
	}
	if err == nil && request.WantsCachedShare {
		estimate.CachedShare, err = t.cachedShare(ctx, request)
	}
	return estimate, err
}

func (t *cachedTable) Scan(
	ctx context.Context, request adapters.Request, consume func(*table.Batch) error,
) (adapters.Stats, error) {
	s := newScan(t, request, consume)
	err := s.run(ctx)
	tally.Cache.Hits.Add(int64(s.stats.CacheHits))
	tally.Cache.Misses.Add(int64(s.stats.CacheMisses))
	s.stats.Warnings = append(s.stats.Warnings, s.warnings()...)
	return s.stats, err
}
