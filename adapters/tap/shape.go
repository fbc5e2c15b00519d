package tap

import (
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

// mostQueryTerms bounds the cones and ranges in one query, which some archives parse slowly.
const mostQueryTerms = 50

// shape is the part of the sky that one query asks for. Its condition holds for every row that it owns and maybe
// for others, and no row is owned by two shapes of a scan.
type shape interface {
	// from returns the query's FROM and WHERE, with further conditions.
	from(p *phrasing, conditions ...string) string
	owns(sky.Position) bool
	// split returns about that many shapes that together own the same rows, or nil if it is too small for that.
	split(p *phrasing, parts int) []shape
}

// shapesOf returns the shapes that own the rows of a region.
func shapesOf(p *phrasing, region sky.Region) []shape {
	if sky.IsAllSky(region) {
		return []shape{everything{}}
	}
	var shapes []shape
	for patches := patchesOf(region); len(patches) > 0; {
		count, hasCone := 1, p.hasCone(patches[0].cone.Radius)
		for !p.SingleCones && count < len(patches) &&
			area(patches[:count+1]).terms() <= mostQueryTerms && p.hasCone(patches[count].cone.Radius) == hasCone {
			count++
		}
		shapes, patches = append(shapes, area(patches[:count])), patches[count:]
	}
	return shapes
}

// everything is all rows, with a position or without.
type everything struct{}

func (everything) from(p *phrasing, conditions ...string) string { return p.from(conditions...) }
func (everything) owns(sky.Position) bool                        { return true }

func (everything) split(p *phrasing, parts int) []shape {
	if p.coordinates == nil {
		return nil
	}
	return append(area(patchesOf(wholeSky)).split(p, parts), unplaced{})
}

// unplaced is the rows that have no usable position.
type unplaced struct{}

func (unplaced) from(p *phrasing, conditions ...string) string {
	return p.from(append([]string{p.offSky()}, conditions...)...)
}
func (unplaced) owns(position sky.Position) bool { return !position.IsValid() }
func (unplaced) split(*phrasing, int) []shape    { return nil }

// area is some patches. They are written as cones, which a spatial index serves, and ranges that trim those. The
// two are kept in separate flat lists: nested, they take DaCHS twice as long to parse.
type area []patch

func (a area) from(p *phrasing, conditions ...string) string {
	var circles []string
	var ranges []sky.Range
	for _, patch := range a {
		if ranges = append(ranges, patch.ranges...); p.hasCone(patch.cone.Radius) {
			circles = append(circles, p.cone(patch.cone))
		}
	}
	var place string
	switch {
	case len(circles) < len(a):
		place = p.ranges(ranges)
	case a[0].isCone:
		place = circles[0]
	default:
		place = allOf(anyOf(circles...), p.trim(ranges))
	}
	return p.from(append([]string{place}, conditions...)...)
}

func (a area) owns(position sky.Position) bool {
	for i := range a {
		if a[i].owns(position) {
			return true
		}
	}
	return false
}

func (a area) split(p *phrasing, parts int) []shape {
	// The margins of smaller patches would be most of what is asked for.
	const smallestInMargins = 20
	patches := divide(a, parts, smallestInMargins*p.margin)
	if len(patches) == 1 {
		return nil
	}
	var shapes []shape
	for group := range slices.Chunk(patches, ceilDiv(len(patches), parts)) {
		shapes = append(shapes, area(group))
	}
	return shapes
}

func (a area) terms() (count int) {
	for _, patch := range a {
		count += 1 + len(patch.ranges)
	}
	return count
}

func ceilDiv[T int | int64](a, b T) T { return (a + b - 1) / b }
