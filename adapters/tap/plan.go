package tap

import (
	"context"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/sky"
)

const (
	queryStrategy  = "query"
	uploadStrategy = "upload"
	conesStrategy  = "cones"
)

// worthProbing is the cost of targets, in rows, beyond which it pays to ask whether their region is cheaper.
const worthProbing = 30_000

// plan returns the shapes that own the rows of a region.
func (s *scan) plan(ctx context.Context, region sky.Region) (shapes []shape, strategy string, err error) {
	listed, ok := region.(adapters.Targets)
	if !ok {
		return shapesOf(s.phrasing, region), queryStrategy, nil
	}
	centers, radius := listed.Cones()
	all, err := newTargets(ctx, centers, radius)
	if err != nil {
		return nil, "", err
	}
	shapes, strategy = s.planTargets(ctx, all)
	return shapes, strategy, nil
}

// planTargets chooses the cheapest of an upload join, cones, and the whole region around the targets.
func (s *scan) planTargets(ctx context.Context, t targets) (shapes []shape, strategy string) {
	dialect, count := s.phrasing.Dialect, float64(len(t.centers()))
	dialect.NoUploads = dialect.NoUploads || s.uploadsRefused.Load() || !s.phrasing.hasCone(t.radius)
	if count > 1 {
		enclosure, cost := t.enclosure(), count*targetRows(dialect)
		overlapping := count*(sky.Circle{Radius: t.radius}).SquareDegrees() > locate.SquareDegrees(enclosure)
		if overlapping || cost > worthProbing && s.holdsFewer(ctx, enclosure, cost) {
			return sieve(shapesOf(s.phrasing, enclosure), t), queryStrategy
		}
	}
	switch {
	case !dialect.NoUploads && count > 1:
		return t.runs(s.uploadRows(), asUpload), uploadStrategy
	case dialect.SingleCones:
		return t.runs(1, asCones), conesStrategy
	}
	return t.runs(mostQueryTerms, asCones), conesStrategy
}

func (s *scan) holdsFewer(ctx context.Context, region sky.Region, rows float64) bool {
	expected, known := s.estimate(ctx, s.phrasing, region)
	return known && expected < rows
}

// uploadRows returns the most targets that one request may carry.
func (t *openTable) uploadRows() int {
	const rowBytes, documentBytes = 80, 2000
	rows, declared := int64(t.limits.uploadRows), t.metadata.capabilities
	if declared.UploadRows > 0 {
		rows = min(rows, declared.UploadRows)
	}
	if declared.UploadBytes > 0 {
		rows = min(rows, (declared.UploadBytes-documentBytes)/rowBytes)
	}
	return int(max(rows, 1))
}
