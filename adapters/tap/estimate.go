package tap

import (
	"context"
	"fmt"
	"math"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/sky"
)

const (
	// smallRegion is the most square degrees that are counted with no thought of how many rows they hold.
	smallRegion = 25
	// mostCounted is the most rows that an archive is knowingly made to count for an estimate.
	mostCounted = 2_000_000
	// mostProbeTerms bounds the cones and ranges of a probe.
	mostProbeTerms = 8
	// sampleCones of sampleRadius give a density where nothing else does.
	sampleCones  = 4
	sampleRadius = 0.1 * sky.Degree
	// guessedDensity, in rows for each square degree, is that of a survey of 400 million rows.
	guessedDensity = 1e4
)

func (t *openTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	p, err := t.phrasingFor(request)
	if err != nil {
		return adapters.Estimate{}, t.placed(ctx, err)
	}
	rows, known := t.estimate(ctx, p, request.Region)
	if err := ctx.Err(); err != nil {
		return adapters.Estimate{}, err
	}
	if !known {
		rows = guessedDensity * locate.SquareDegrees(request.Region)
		t.warn("the archive neither counted the rows in time nor declares how many it has, so the plan rests on a guess")
	}
	estimate := adapters.Estimate{Rows: int64(math.Round(rows))}
	estimate.Requests, estimate.Warnings = t.report()
	return estimate, nil
}

func (t *openTable) estimate(ctx context.Context, p *phrasing, region sky.Region) (rows float64, known bool) {
	if listed, ok := region.(adapters.Targets); ok {
		return t.estimateTargets(ctx, p, listed)
	}
	shapes, size := shapesOf(p, region), locate.SquareDegrees(region)
	if len(shapes) == 0 {
		return 0, true
	}
	sample, scale := shapes[len(shapes)/2], 1.0
	if a, ok := sample.(area); ok && (len(shapes) > 1 || a.terms() > mostProbeTerms) {
		// The cone of one patch stands for all of an intricate region.
		cone := a[len(a)/2].cone
		cone.Radius += p.margin
		sample, scale = area(patchesOf(cone)), size/cone.SquareDegrees()
	}
	if size <= smallRegion {
		if count, err := t.probeCount(ctx, sample.from(p)); err == nil {
			return scale * count, true
		}
	}
	declared := float64(t.declaredRows(ctx))
	share := declared * size / wholeSky.SquareDegrees()
	isDeclared := declared > 0 && sky.IsAllSky(region) && p.filter == ""
	if size > smallRegion && !isDeclared && (share <= mostCounted || p.filter != "") {
		if count, err := t.probeBoundedCount(ctx, sample.from(p), declared); err == nil {
			if rows = scale * count; count < mostCounted {
				return rows, true
			}
		}
	}
	if declared == 0 || p.filter != "" {
		// Empty cones may only have missed the part of the sky that the catalog covers, so they show nothing.
		if density := t.sampleDensity(ctx, p, region); density > 0 {
			return max(rows, density*size), true
		}
	}
	rows = max(rows, share)
	return rows, rows > 0
}

// estimateTargets counts the rows around a few of the targets.
func (t *openTable) estimateTargets(ctx context.Context, p *phrasing, listed adapters.Targets) (rows float64, known bool) {
	centers, radius := listed.Cones()
	if len(centers) == 0 {
		return 0, true
	}
	if (sky.Circle{Radius: radius}).SquareDegrees() > smallRegion/sampleCones {
		return t.estimate(ctx, p, sky.Ranges(listed.Cover()))
	}
	if perCone, err := t.probeCones(ctx, p, centers, radius); err == nil {
		return perCone * float64(len(centers)), true
	}
	background := float64(t.declaredRows(ctx)) * locate.SquareDegrees(listed) / wholeSky.SquareDegrees()
	return float64(len(centers)) + background, true
}

// sampleDensity returns the rows for each square degree in a few small cones that are spread over a region,
// or 0 if they cannot be counted.
func (t *openTable) sampleDensity(ctx context.Context, p *phrasing, region sky.Region) float64 {
	if p.coordinates == nil {
		return 0
	}
	if sky.IsAllSky(region) {
		region = wholeSky
	}
	var centers []sky.Position
	for _, patch := range divide(patchesOf(region), sampleCones, sampleRadius) {
		r := patch.ranges[0]
		centers = append(centers, sky.NewPosition((r.RAMin+r.RAMax)/2, (r.DecMin+r.DecMax)/2))
	}
	perCone, err := t.probeCones(ctx, p, centers, sampleRadius)
	if err != nil {
		return 0
	}
	return perCone / (sky.Circle{Radius: sampleRadius}).SquareDegrees()
}

// probeCones returns the mean number of rows in cones around some of the centres.
func (t *openTable) probeCones(ctx context.Context, p *phrasing, centers []sky.Position, radius sky.Angle) (float64, error) {
	sample := make([]sky.Position, min(len(centers), sampleCones))
	if p.SingleCones {
		sample = sample[:1]
	}
	for i := range sample {
		sample[i] = centers[(2*i+1)*len(centers)/(2*len(sample))]
	}
	count, err := t.probeCount(ctx, cones{targets{all: sample, radius: radius, last: len(sample)}}.from(p))
	return count / float64(len(sample)), err
}

// probeBoundedCount stops the archive at mostCounted rows, unless the table is known to be smaller.
func (t *openTable) probeBoundedCount(ctx context.Context, from string, declared float64) (float64, error) {
	if declared > 0 && declared <= mostCounted {
		return t.probeCount(ctx, from)
	}
	return t.probeCount(ctx, fmt.Sprintf("FROM (SELECT TOP %d 1 AS one %s) AS counted", mostCounted, from))
}

func (t *openTable) probeCount(ctx context.Context, from string) (float64, error) {
	if known, ok := t.counts.Load(from); ok {
		return float64(known.(int64)), nil
	}
	r, err := t.probe(ctx, query{text: "SELECT " + countList + " " + from, maxRows: 2})
	if err != nil {
		return 0, err
	}
	count, err := r.count()
	if err == nil {
		t.counts.Store(from, count)
	}
	return float64(count), err
}
