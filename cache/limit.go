package cache

import (
	"context"
	"errors"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/sky"
)

// limitMayBite reports whether the request has a limit that is worth more than cached cells would be. Many clients
// send one with every query, far above what they expect.
func (s *scan) limitMayBite(ctx context.Context) bool {
	if s.request.Limit <= fewRows {
		return s.request.Limit > 0
	}
	rows, known := s.expect(ctx, s.request.Region)
	return !known || rows > s.request.Limit
}

// readLimited passes the limit on. The rows that come, with those of the cells that were served, are then enough or
// all. They are kept only if they stop short of the limit, which shows that none was left out.
func (s *scan) readLimited(ctx context.Context, key string, owed []pyramid.Patch) error {
	var tooMany int64
	if _, isCircle := s.request.Region.(sky.Circle); isCircle || sky.IsAllSky(s.request.Region) { // others share a key with their cover
		tooMany = s.request.Limit
	}
	return s.streamAndKeep(ctx, s.request, key, owed, tooMany)
}

// Count always asks the source, since that is cheap and the answer is then of today.
func (t *cachedTable) Count(ctx context.Context, request adapters.Request) (int64, adapters.Stats, error) {
	return count(ctx, t.Table, request)
}

func (t *lazyTable) Count(ctx context.Context, request adapters.Request) (int64, adapters.Stats, error) {
	if t.description.WhereIsLocal { // such an archive answers no questions, so it need not be opened
		return 0, adapters.Stats{}, errors.ErrUnsupported
	}
	opened, err := t.open(ctx)
	if err != nil {
		return 0, adapters.Stats{}, err
	}
	return count(ctx, opened, request)
}

func count(ctx context.Context, t adapters.Table, request adapters.Request) (int64, adapters.Stats, error) {
	if counter, ok := t.(adapters.Counter); ok {
		return counter.Count(ctx, request)
	}
	return 0, adapters.Stats{}, errors.ErrUnsupported
}
