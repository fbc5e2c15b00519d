package scs

import (
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
)

// finestRadius is the size below which a patch is not divided. It is also the least margin of a cone, twice the
// rounding of an RA near 360 degrees to float32.
const finestRadius = 0.1 * sky.Arcsecond

// patch is the share of the sky that one request answers for. Cones overlap but patches do not, so every row has
// one owner, and rows that are alike in every value stay distinct.
type patch struct {
	// bounds holds its south and west edges only. It is infinite where it has not been divided.
	bounds box
	// seam is the RA at which the sky is cut open: 0, or 180 if the region does not reach there.
	seam sky.Angle
	// pieces hold all of the region that lies within bounds.
	pieces []piece
	// extent is the box around the pieces, and circle a circle around them.
	extent box
	circle sky.Circle
	// seen is how many of its rows a reply to a larger patch held, and parentSize how many that held in all.
	seen, parentSize int
}

// wholePatch returns the patch that owns everything. It has no pieces if the region is empty.
func wholePatch(region sky.Region) patch {
	var pieces []piece
	add := func(cover []sky.Range, circle sky.Circle) {
		for _, r := range cover {
			pieces = append(pieces, piece{box{r.RAMin, r.RAMax, r.DecMin, r.DecMax}, circle})
		}
	}
	switch region := region.(type) {
	case nil:
		add(sky.AllSky{}.Cover(), everywhere)
	case sky.Circle:
		add(region.Cover(), region)
	case adapters.Targets:
		centers, radius := region.Cones()
		for _, center := range centers {
			if circle := (sky.Circle{Center: center, Radius: radius}); center.IsValid() {
				add(circle.Cover(), circle)
			}
		}
	default:
		add(region.Cover(), everywhere)
	}
	infinity := sky.Angle(math.Inf(1))
	p := patch{bounds: box{-infinity, infinity, -infinity, infinity}}
	if !slices.ContainsFunc(pieces, func(c piece) bool { return c.west <= 180 && c.east >= 180 }) {
		p.seam = 180
	}
	for _, c := range pieces {
		if p.seam == 0 && c.east == 360 && c.west > 0 { // such a range also holds RA 0
			p.pieces = append(p.pieces, piece{box{0, 0, c.south, c.north}, c.circle})
		}
		c.west, c.east = p.unwrap(c.west), p.unwrap(c.east)
		p.pieces = append(p.pieces, c)
	}
	if len(p.pieces) > 0 {
		p.enclose()
	}
	return p
}

// unwrap is monotonic on each side of the seam, so its rounding cannot take a position out of its piece.
func (p *patch) unwrap(ra sky.Angle) sky.Angle {
	if ra < p.seam {
		return ra + 360
	}
	return ra
}

// enclose sets extent and circle.
func (p *patch) enclose() {
	p.extent = p.pieces[0].box
	for _, c := range p.pieces[1:] {
		e := p.extent
		p.extent = box{min(e.west, c.west), max(e.east, c.east), min(e.south, c.south), max(e.north, c.north)}
	}
	middle := p.extent.center()
	var centers []sky.Position
	if first := p.pieces[0].circle; len(p.pieces) <= 3 && first != everywhere { // a circle has up to 3 pieces
		centers = append(centers, first.Center)
	}
	if centers = append(centers, middle); p.extent.east-p.extent.west > 90 {
		centers = append(centers, sky.Position{Dec: sky.Angle(math.Copysign(90, middle.Dec.Degrees()))})
	}
	for i, center := range centers {
		var radius sky.Angle
		for _, c := range p.pieces {
			radius = max(radius, c.reach(center))
		}
		if i == 0 || radius < p.circle.Radius {
			p.circle = sky.Circle{Center: center, Radius: radius}
		}
	}
}

// cone returns what to ask for. It has a margin, since a service may round the positions that it sends, but not
// those that it searches.
func (p *patch) cone() sky.Circle {
	radius := p.circle.Radius
	margin := max(finestRadius, min(radius/2, sky.Arcsecond), min(radius/200, 10*sky.Arcsecond))
	return sky.Circle{Center: p.circle.Center, Radius: min(radius+margin, 180)}
}

// owns reports whether a position lies in both the patch and the region that it was made from.
func (p *patch) owns(region sky.Region, at sky.Position) bool {
	ra, b := p.unwrap(at.RA), p.bounds
	if !(ra >= b.west && ra < b.east && at.Dec >= b.south && at.Dec < b.north) {
		return false
	}
	if _, slow := region.(sky.Ranges); slow {
		return slices.ContainsFunc(p.pieces, func(c piece) bool {
			return ra >= c.west && ra <= c.east && at.Dec >= c.south && at.Dec <= c.north
		})
	}
	return region == nil || region.Contains(at)
}

// squareDegrees returns the area of the pieces, in which overlaps may count twice.
func (p *patch) squareDegrees() (area float64) {
	for _, c := range p.pieces {
		area += min(c.squareDegrees(), c.circle.SquareDegrees())
	}
	return min(area, p.extent.squareDegrees(), p.circle.SquareDegrees())
}

func (p *patch) isDivisible() bool { return p.circle.Radius > finestRadius }

// halves cuts the patch across its longer side, and leaves out a half in which nothing is wanted.
func (p *patch) halves() (halves []patch) {
	e, first, second := p.extent, p.bounds, p.bounds
	widestParallel := min(max(0, e.south), e.north)
	if (e.east-e.west)*sky.Angle(math.Cos(widestParallel.Radians())) > e.north-e.south {
		first.east = (e.west + e.east) / 2
		second.west = first.east
	} else {
		first.north = (e.south + e.north) / 2
		second.south = first.north
	}
	for _, bounds := range []box{first, second} {
		half := patch{bounds: bounds, seam: p.seam}
		for _, c := range p.pieces {
			if part, found := c.clip(bounds); found {
				half.pieces = append(half.pieces, part)
			}
		}
		if len(half.pieces) > 0 {
			half.enclose()
			halves = append(halves, half)
		}
	}
	return halves
}

// quarters halves the patch twice, since the cone of a mere half is hardly smaller than that of the whole.
func (p *patch) quarters() (quarters []patch) {
	for _, half := range p.halves() {
		if half.isDivisible() && half.circle.Radius > p.circle.Radius/2 {
			quarters = append(quarters, half.halves()...)
		} else {
			quarters = append(quarters, half)
		}
	}
	return quarters
}
