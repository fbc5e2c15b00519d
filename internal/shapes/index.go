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
	"runtime"
	"slices"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/sky"
)

// BytesPerCircle is about the memory that a circle takes, with its part of an Index and of building one.
const BytesPerCircle = 136

// baseRadius is the largest radius of level 0. Splitting smaller circles further would add levels to visit and save
// no candidates, even in the densest surveys.
const baseRadius = 4 * sky.Arcsecond

// boundSlack widens the bounding circle of a region by far more than its rounding.
const boundSlack sky.Angle = 1e-9

// Index is an immutable zone pyramid, safe for concurrent use.
type Index struct {
	regions []sky.Region
	// allCircles says that every region is its own bounding circle.
	allCircles bool
	levels     []level // the largest regions first, which are the likeliest to end a search for any
}

// levelOf is ceil(log2(radius / base)). The paper has the ceiling inside the logarithm, which gives no whole number.
func levelOf(radius sky.Angle) int {
	return int(math.Ceil(math.Log2(float64(max(radius, baseRadius) / baseRadius))))
}

// New indexes fewer than 2^32 regions under their row numbers, and keeps the slice. A nil one is never found.
func New(ctx context.Context, regions []sky.Region, workers int) (*Index, error) {
	const regionsPerTask = 1024
	bounds := make([]sky.Circle, len(regions))
	err := parallel.Ranges(ctx, workers, len(regions), regionsPerTask, func(_, from, to int) error {
		for row := from; row < to; row++ {
			bounds[row] = boundOf(regions[row])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	x, rowsByLevel := &Index{regions: regions, allCircles: true}, make([][]int, levelOf(180)+1)
	for row, bound := range bounds {
		if bound.Center.IsValid() {
			i := levelOf(bound.Radius)
			rowsByLevel[i], x.allCircles = append(rowsByLevel[i], row), x.allCircles && isCircle(regions[row])
		}
	}
	rowsByLevel = slices.DeleteFunc(rowsByLevel, func(rows []int) bool { return rows == nil })
	slices.Reverse(rowsByLevel)
	x.levels = make([]level, len(rowsByLevel))
	return x, parallel.For(ctx, workers, len(x.levels), func(_, i int) error {
		x.levels[i] = newLevel(bounds, rowsByLevel[i])
		return nil
	})
}

func isCircle(r sky.Region) bool {
	_, is := r.(sky.Circle)
	return is
}

// boundOf returns a circle that holds a region. Its centre is sky.Nowhere if there is nothing to hold.
func boundOf(r sky.Region) sky.Circle {
	if r != nil {
		if bound := region.Bound(r); bound.Radius >= 0 {
			if !isCircle(r) {
				bound.Radius += boundSlack
			}
			return sky.Circle{Center: bound.Center, Radius: min(bound.Radius, 180)}
		}
	}
	return sky.Circle{Center: sky.Nowhere()}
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
	return x.candidates(sky.Circle{Center: p}, func(row uint32, surely bool) bool {
		holds := surely && x.allCircles || x.regions[row].Contains(p)
		return !holds || found(int(row))
	})
}

func (x *Index) overlapping(r sky.Region, found func(row int) bool) (finished bool) {
	onlyCircles := x.allCircles && isCircle(r)
	return x.candidates(boundOf(r), func(row uint32, surely bool) bool {
		overlaps := surely && onlyCircles || region.Overlaps(x.regions[row], r)
		return !overlaps || found(int(row))
	})
}

// candidates shows visit the rows that may meet a circle, and whether their bounds surely do, until it returns false.
func (x *Index) candidates(circle sky.Circle, visit func(row uint32, surely bool) bool) (finished bool) {
	if !circle.Center.IsValid() {
		return true
	}
	runs := make([][]member, 0, 48)
	for i := range x.levels {
		runs = x.levels[i].appendRuns(runs, circle)
	}
	// Most of a search is waiting for memory. Read in a loop of their own, the runs' ends are waited for together.
	var sum uint32
	for _, run := range runs {
		sum += run[0].row + run[len(run)/2].row + run[len(run)-1].row
	}
	runtime.KeepAlive(sum)
	probe := newMember(circle, 0)
	for _, run := range runs {
		for i := range run {
			if maybe, surely := run[i].meets(&probe); maybe && !visit(run[i].row, surely) {
				return false
			}
		}
	}
	return true
}
