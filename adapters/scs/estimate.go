package scs

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
)

const (
	// A sample cone starts small enough for the densest catalog, and grows until it holds enough rows to give the
	// density to about a fifth.
	firstSampleRadius = sky.Arcminute
	sampleGrowth      = 8
	enoughSampleRows  = 25
	maxSampleRows     = 5000
	// sampleReach is how far from where it was taken a sample is trusted.
	sampleReach = 5 * sky.Degree
)

// sample is what a few small cones showed of a catalog.
type sample struct {
	// around is the region that it was taken for.
	around sky.Circle
	// density is in rows per square degree, and passing is the share of them that meet the condition.
	density, passing float64
}

// Estimate multiplies the area of the region by a sampled density.
func (t *service) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	q, err := t.newQuery(request)
	if err != nil {
		return adapters.Estimate{}, err
	}
	if len(q.whole.pieces) == 0 {
		return adapters.Estimate{Requests: q.requests}, nil
	}
	s, err := q.sample(ctx)
	rows := s.density * q.whole.squareDegrees()
	if _, targeted := request.Region.(adapters.Targets); targeted {
		rows += float64(len(q.whole.pieces)) // targets are not random places: most have a counterpart
	}
	return adapters.Estimate{Rows: int64(math.Ceil(rows * s.passing)), Requests: q.requests}, err
}

func (q *query) sample(ctx context.Context) (sample, error) {
	around := q.whole.circle
	q.mu.Lock()
	known, found := q.samples[q.request.Where]
	q.mu.Unlock()
	// The density of a cluster says nothing of a far larger region about it.
	if found && sky.Separation(known.around.Center, around.Center) <= sampleReach && around.Radius <= sampleGrowth*known.around.Radius {
		return known, nil
	}
	var samples []sample
	radius := firstSampleRadius
	for _, place := range q.samplePlaces() {
		s, reached, err := q.sampleAt(ctx, sky.Circle{Center: place, Radius: radius})
		if err != nil {
			return sample{}, err
		}
		// Other places tell nothing new if this one reached over much of the region.
		if samples, radius = append(samples, s), reached; radius >= around.Radius/4 {
			break
		}
	}
	// The median is not misled by one cluster or one hole.
	slices.SortFunc(samples, func(a, b sample) int { return cmp.Compare(a.density, b.density) })
	median := samples[(len(samples)-1)/2]
	median.around = around
	q.mu.Lock()
	defer q.mu.Unlock()
	q.samples[q.request.Where] = median
	return median, nil
}

// samplePlaces returns three places spread over the region.
func (q *query) samplePlaces() (places []sky.Position) {
	pieces := q.whole.pieces
	for _, share := range []float64{0.5, 0.25, 0.75} {
		c, along := pieces[int(share*float64(len(pieces)))], sky.Angle(share)
		places = append(places, position(c.west+along*(c.east-c.west), c.south+along*(c.north-c.south)))
	}
	return places
}

// sampleAt grows a cone until it holds enough rows or is as large as the region, and returns the radius reached.
func (q *query) sampleAt(ctx context.Context, cone sky.Circle) (s sample, reached sky.Angle, err error) {
	for {
		r, err := q.fetch(ctx, cone, maxSampleRows)
		if reached > 0 && isRadiusRejection(err) {
			return s, reached, nil
		} else if err != nil {
			return sample{}, 0, err
		}
		passing, err := q.passing(r)
		if err != nil {
			return sample{}, 0, err
		}
		// Half a row keeps an empty sample from promising an empty sky.
		rows := max(float64(r.size()), 0.5)
		s, reached = sample{density: rows / cone.SquareDegrees(), passing: max(float64(len(passing)), 0.5) / rows}, cone.Radius
		if r.cut || r.size() >= enoughSampleRows || cone.Radius >= min(q.whole.circle.Radius, 180) {
			return s, reached, nil
		}
		growth := min(sampleGrowth, sky.Angle(math.Sqrt(4*enoughSampleRows/rows)))
		cone.Radius = min(cone.Radius*growth, q.whole.circle.Radius)
	}
}
