// Package shapes searches tables of regions of very different sizes, by the zone pyramid of Gray, Szalay, Fekete and
// others (2004), "There Goes the Neighborhood", section 5.4.
//
// Each region is filed under the centre of its bounding circle, at the level whose zones suit that circle's radius.
// A search widens its own circle by the largest radius of each level in turn, so a few huge regions do not slow the
// search among a million small ones. The circles only offer candidates: the regions themselves decide.
package shapes

import (
	"context"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
)

// BytesPerCircle is about the memory that a circle takes, with its part of an Index and of building one.
const BytesPerCircle = 128

// baseRadius is the largest radius of level 0. Splitting smaller circles further would add levels to visit and save
// no candidates, even in the densest surveys.
const baseRadius = 4 * sky.Arcsecond

// boundSlack widens the bounding circle of a region by far more than its rounding.
const boundSlack sky.Angle = 1e-9

// Index is an immutable zone pyramid, safe for concurrent use.
type Index struct {
	regions []sky.Region
	levels  []level // the largest regions first, which are the likeliest to end a search for any
}

type level struct {
	centers *zones.Index
	members []member
	largest sky.Angle
}

type member struct {
	radius sky.Angle
	row    uint32
	// isCircle says that the region is its bounding circle.
	isCircle bool
}

// levelOf is ceil(log2(radius / base)). The paper has the ceiling inside the logarithm, which gives no whole number.
func levelOf(radius sky.Angle) int {
	return int(math.Ceil(math.Log2(float64(max(radius, baseRadius) / baseRadius))))
}

// New indexes at most zones.MaxRows regions under their row numbers, and keeps the slice. A nil one is never found.
func New(ctx context.Context, regions []sky.Region, workers int) (*Index, error) {
	const regionsPerTask = 1024
	bounds := make([]sky.Circle, len(regions))
	err := parallel.Ranges(ctx, workers, len(regions), regionsPerTask, func(_, from, to int) error {
		for row := from; row < to; row++ {
			bounds[row], _ = boundOf(regions[row])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	levels, centers := make([]level, levelOf(180)+1), make([][]sky.Position, levelOf(180)+1)
	for row, bound := range bounds {
		if bound.Center.IsValid() {
			_, isCircle := regions[row].(sky.Circle)
			i := levelOf(bound.Radius)
			levels[i].members = append(levels[i].members, member{bound.Radius, uint32(row), isCircle})
			levels[i].largest, centers[i] = max(levels[i].largest, bound.Radius), append(centers[i], bound.Center)
		}
	}
	x := &Index{regions: regions}
	for i, l := range slices.Backward(levels) {
		if len(l.members) == 0 {
			continue
		}
		if l.centers, err = zones.New(ctx, centers[i], zones.Options{Workers: workers}); err != nil {
			return nil, err
		}
		x.levels = append(x.levels, l)
	}
	return x, nil
}

// boundOf returns a circle that holds a region. Its centre is sky.Nowhere if there is nothing to hold.
func boundOf(r sky.Region) (bound sky.Circle, isCircle bool) {
	if r == nil {
		return sky.Circle{Center: sky.Nowhere()}, false
	}
	if bound, isCircle = r.(sky.Circle); !isCircle {
		bound = region.Bound(r)
		bound.Radius += boundSlack
	}
	if !(bound.Radius >= 0) {
		return sky.Circle{Center: sky.Nowhere()}, false
	}
	return sky.Circle{Center: bound.Center, Radius: min(bound.Radius, 180)}, isCircle
}

// AppendContaining appends the rows of the regions that contain a position to dst, in ascending order.
func (x *Index) AppendContaining(dst []int, p sky.Position) []int {
	return x.collect(dst, func(found func(int) bool) { x.containing(p, found) })
}

// AppendOverlapping appends the rows of the regions that share a point with r to dst, in ascending order.
func (x *Index) AppendOverlapping(dst []int, r sky.Region) []int {
	return x.collect(dst, func(found func(int) bool) { x.overlapping(r, found) })
}

// Contains reports whether any region contains a position.
func (x *Index) Contains(p sky.Position) bool { return !x.containing(p, stop) }

// Overlaps reports whether any region shares a point with r.
func (x *Index) Overlaps(r sky.Region) bool { return !x.overlapping(r, stop) }

func stop(int) bool { return false }

func (x *Index) collect(dst []int, search func(found func(row int) bool)) []int {
	first := len(dst)
	search(func(row int) bool {
		dst = append(dst, row)
		return true
	})
	slices.Sort(dst[first:])
	return dst
}

func (x *Index) containing(p sky.Position, found func(row int) bool) (finished bool) {
	return x.candidates(sky.Circle{Center: p}, func(m member) bool {
		return !m.isCircle && !x.regions[m.row].Contains(p) || found(int(m.row))
	})
}

func (x *Index) overlapping(r sky.Region, found func(row int) bool) (finished bool) {
	bound, isCircle := boundOf(r)
	return x.candidates(bound, func(m member) bool {
		return !(m.isCircle && isCircle) && !region.Overlaps(x.regions[m.row], r) || found(int(m.row))
	})
}

// candidates shows visit the members whose bounding circles meet a circle, until it returns false.
func (x *Index) candidates(circle sky.Circle, visit func(member) bool) (finished bool) {
	if !circle.Center.IsValid() {
		return true
	}
	for i := range x.levels {
		l := &x.levels[i]
		finished := l.centers.EachWithin(circle.Center, min(circle.Radius+l.largest, 180), func(row uint32, separation sky.Angle) bool {
			m := l.members[row]
			return separation > circle.Radius+m.radius+sky.Tolerance || visit(m)
		})
		if !finished {
			return false
		}
	}
	return true
}
