package tap

import (
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

const (
	// A patch is compact enough for one cone if that is at most mostConeExcess times as large as its ranges, or
	// negligible: a small share of the region, or so few square degrees that an index reads them faster than a
	// parser reads another cone.
	mostConeExcess  = 6
	negligibleShare = 0.02
	smallCone       = 1
	// mostPatchRanges bounds the comparisons that each row in a patch's cone is put to.
	mostPatchRanges = 24
	// solidShare is how much of their bounds ranges must fill to be replaced by them.
	solidShare = 0.85
	// More than fewRanges are also replaced by bounds of at most smallHull square degrees. That is a few hundred rows
	// of a deep survey, which an archive sends faster than it parses the ranges.
	fewRanges = 4
	smallHull = 0.03
)

var wholeSky = sky.Range{RAMin: 0, RAMax: 360, DecMin: -90, DecMax: 90}

// patch is the part of a region that lies in one box. The boxes of a region's patches do not overlap.
type patch struct {
	// box holds its south and west edges, and the north pole if it reaches it.
	box sky.Range
	// ranges lie in the box and cover the part. There is at least one.
	ranges []sky.Range
	// cone holds the part too. If isCone is set, it is all that need be said of it.
	cone   sky.Circle
	isCone bool
}

// patchesOf cuts a region into patches that a spatial index can serve.
func patchesOf(region sky.Region) []patch {
	whole := patch{box: wholeSky, ranges: region.Cover()}
	if len(whole.ranges) == 0 {
		return nil
	}
	if circle, ok := region.(sky.Circle); ok && circle.Radius <= largestCone {
		whole.cone, whole.isCone = circle, true
		return []patch{whole}
	}
	whole.cone = enclosingCone(whole.ranges)
	return whole.appendCompact(nil, max(smallCone, negligibleShare*sky.Ranges(whole.ranges).SquareDegrees()))
}

func (p patch) appendCompact(patches []patch, negligible float64) []patch {
	area, hull := sky.Ranges(p.ranges).SquareDegrees(), bounds(p.ranges)
	coneArea := p.cone.SquareDegrees()
	if area >= solidShare*hull.SquareDegrees() || len(p.ranges) > fewRanges && hull.SquareDegrees() <= smallHull {
		p.ranges = []sky.Range{hull}
	}
	if len(p.ranges) <= mostPatchRanges && (coneArea <= mostConeExcess*area || coneArea <= negligible) {
		p.ranges = withoutNested(p.ranges)
		return append(patches, p)
	}
	for _, half := range p.halves() {
		patches = half.appendCompact(patches, negligible)
	}
	return patches
}

func (p patch) owns(position sky.Position) bool {
	b := p.box
	return position.RA >= b.RAMin && position.RA < b.RAMax &&
		position.Dec >= b.DecMin && (position.Dec < b.DecMax || b.DecMax == 90)
}

// halves cuts the patch across its longer side.
func (p patch) halves() []patch {
	hull, low, high := bounds(p.ranges), p.box, p.box
	if width(hull) > hull.DecMax-hull.DecMin {
		low.RAMax = (hull.RAMin + hull.RAMax) / 2
		high.RAMin = low.RAMax
	} else {
		low.DecMax = (hull.DecMin + hull.DecMax) / 2
		high.DecMin = low.DecMax
	}
	return []patch{p.within(low), p.within(high)}
}

func (p patch) within(box sky.Range) patch {
	part := patch{box: box, cone: p.cone}
	for _, r := range p.ranges {
		if r.RAMax == 360 && r.RAMin > 0 && box.RAMin == 0 && box.RAMax < 360 { // such a range also contains RA 0
			part.ranges = appendOverlap(part.ranges, sky.Range{DecMin: r.DecMin, DecMax: r.DecMax}, box)
		}
		part.ranges = appendOverlap(part.ranges, r, box)
	}
	if cone := enclosingCone(part.ranges); cone.Radius < part.cone.Radius {
		part.cone = cone
	}
	return part
}

func appendOverlap(ranges []sky.Range, a, b sky.Range) []sky.Range {
	overlap := sky.Range{
		RAMin: max(a.RAMin, b.RAMin), RAMax: min(a.RAMax, b.RAMax), DecMin: max(a.DecMin, b.DecMin), DecMax: min(a.DecMax, b.DecMax),
	}
	if overlap.RAMin > overlap.RAMax || overlap.DecMin > overlap.DecMax {
		return ranges
	}
	return append(ranges, overlap)
}

// withoutNested drops the ranges that lie inside another, as the slivers do that padding puts across RA 0.
func withoutNested(ranges []sky.Range) (outer []sky.Range) {
	holds := func(a, b sky.Range) bool { return bounds([]sky.Range{a, b}) == a }
	for _, r := range ranges {
		if !slices.ContainsFunc(outer, func(kept sky.Range) bool { return holds(kept, r) }) {
			outer = append(slices.DeleteFunc(outer, func(kept sky.Range) bool { return holds(r, kept) }), r)
		}
	}
	return outer
}

// divide cuts patches until there are that many, the largest first. It leaves alone those below a size.
func divide(patches []patch, count int, smallest sky.Angle) []patch {
	patches = slices.Clone(patches)
	for len(patches) < count {
		largest := 0
		for i, p := range patches {
			if size(bounds(p.ranges)) > size(bounds(patches[largest].ranges)) {
				largest = i
			}
		}
		if size(bounds(patches[largest].ranges)) < smallest {
			break
		}
		patches = slices.Replace(patches, largest, largest+1, patches[largest].halves()...)
	}
	return patches
}

func bounds(ranges []sky.Range) sky.Range {
	hull := ranges[0]
	for _, r := range ranges {
		hull.RAMin, hull.RAMax = min(hull.RAMin, r.RAMin), max(hull.RAMax, r.RAMax)
		hull.DecMin, hull.DecMax = min(hull.DecMin, r.DecMin), max(hull.DecMax, r.DecMax)
	}
	return hull
}

// width returns the length of the longest parallel in a range.
func width(r sky.Range) sky.Angle {
	nearestEquator := max(r.DecMin, min(0, r.DecMax))
	return (r.RAMax - r.RAMin) * sky.Angle(math.Cos(nearestEquator.Radians()))
}

func size(r sky.Range) sky.Angle { return max(width(r), r.DecMax-r.DecMin) }

// enclosingCone returns a circle that holds the ranges, though not the smallest.
func enclosingCone(ranges []sky.Range) sky.Circle {
	hull := bounds(ranges)
	// Ranges on both sides of RA 0 are closer together when RA is counted from -180 degrees.
	west, east := sky.Angle(360), sky.Angle(-360)
	for _, r := range ranges {
		if r.RAMin >= 180 {
			r.RAMin, r.RAMax = r.RAMin-360, r.RAMax-360
		}
		west, east = min(west, r.RAMin), max(east, r.RAMax)
	}
	if east-west > hull.RAMax-hull.RAMin {
		west, east = hull.RAMin, hull.RAMax
	}
	best := sky.Circle{Center: sky.Position{Dec: 90}, Radius: 90 - hull.DecMin}
	if 90+hull.DecMax < best.Radius {
		best = sky.Circle{Center: sky.Position{Dec: -90}, Radius: 90 + hull.DecMax}
	}
	if east-west > 180 {
		return best
	}
	// Within 90 degrees of RA from the centre, the farthest point of a range is one of its corners.
	middle := sky.Circle{Center: sky.NewPosition((west+east)/2, (hull.DecMin+hull.DecMax)/2)}
	for _, r := range ranges {
		for _, corner := range [][2]sky.Angle{{r.RAMin, r.DecMin}, {r.RAMin, r.DecMax}, {r.RAMax, r.DecMin}, {r.RAMax, r.DecMax}} {
			middle.Radius = max(middle.Radius, sky.Separation(middle.Center, sky.NewPosition(corner[0], corner[1])))
		}
	}
	if middle.Radius < best.Radius {
		return middle
	}
	return best
}
