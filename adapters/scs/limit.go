package scs

import (
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/internal/pushdown"
	"github.com/skyquery-go/skyquery/sky"
)

// mostTrialRows bounds a reply that may turn out to be of no use.
const mostTrialRows = 20_000

// tryLimit meets the request's limit with the start of one reply, which then need not be complete. If the reply
// holds too few rows but may be that of the whole region, it is judged as any other. It reports whether the region
// is dealt with in either way.
func (s *scan) tryLimit(ctx context.Context) (dealtWith bool, err error) {
	if s.request.Limit <= 0 || !s.whole.isWellFilled() {
		return false, nil
	}
	cone, most := s.whole.cone(), pushdown.FirstAsk(s.request)
	// A service that ignores MAXREC would work through all of a wide cone.
	widest := cone.Radius
	cone.Radius = min(widest, outrightRadius)
	if s.condition != nil {
		most = max(most, rowsPerRequest)
	}
	for most <= mostTrialRows {
		r, err := s.fetch(ctx, cone, int(most))
		if isRadiusRejection(err) && cone.Radius > narrowestLimit {
			cone.Radius /= sampleGrowth
			widest = cone.Radius
			continue
		} else if err != nil {
			return false, err
		}
		rows, err := s.passing(r)
		if err != nil {
			return false, err
		}
		if !sky.IsAllSky(s.request.Region) {
			rows = slices.DeleteFunc(rows, func(row int) bool { return !s.request.Region.Contains(r.positions[row]) })
		}
		switch {
		case int64(len(rows)) >= s.request.Limit:
			return true, s.handOver(r, rows)
		case int64(r.size()) >= most:
			most *= pushdown.Growth
		case cone.Radius < widest:
			cone.Radius = min(cone.Radius*sampleGrowth, widest)
		case cone != s.whole.cone():
			return false, nil
		default:
			if err := s.judge(ctx, answer{patch: s.whole, reply: r}); err != nil {
				return false, err
			}
			return true, s.settleSuspects(ctx)
		}
	}
	return false, nil
}
