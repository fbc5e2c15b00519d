package sky

import (
	"fmt"
	"math"
	"slices"
)

// Region is a part of the sky, edge included. It is safe for concurrent use.
type Region interface {
	// Contains reports whether p lies in the region. It is false for Nowhere.
	Contains(p Position) bool
	// Cover returns ranges that together hold the whole region, and may hold more. None of them wraps through
	// RA 0; they may overlap, and there may be many thousands.
	Cover() []Range
	// String describes the region, with angles in degrees.
	String() string
}

var _ = []Region{AllSky{}, Circle{}, Range{}, Ranges{}}

// coverPadding keeps rounding, ours or a database's, from dropping a row on the edge of a cover. It is
// 3.6 microarcseconds.
const coverPadding Angle = 1e-9

// AllSky is the whole sky.
type AllSky struct{}

// Contains implements Region.
func (AllSky) Contains(p Position) bool { return p.IsValid() }

// Cover implements Region.
func (AllSky) Cover() []Range { return []Range{{0, 360, -90, 90}} }

func (AllSky) String() string { return "ALLSKY" }

// Circle is every position within Radius of Center.
type Circle struct {
	Center Position
	Radius Angle
}

// Contains implements Region.
func (c Circle) Contains(p Position) bool {
	return (p.Dec-c.Center.Dec).abs() <= c.Radius+coverPadding && Separation(c.Center, p) <= c.Radius+Tolerance
}

// Cover implements Region.
func (c Circle) Cover() []Range {
	return Range{c.Center.RA, c.Center.RA, c.Center.Dec, c.Center.Dec}.AppendWidened(nil, c.Radius+Tolerance)
}

// SquareDegrees returns the area of the circle: that of a flat disc whose radius is the chord.
func (c Circle) SquareDegrees() float64 {
	chord := 2 * math.Sin(c.Radius.Radians()/2) * Radian.Degrees()
	return math.Pi * chord * chord
}

func (c Circle) String() string {
	return fmt.Sprintf("CIRCLE ICRS %v %v %v", c.Center.RA.Degrees(), c.Center.Dec.Degrees(), c.Radius.Degrees())
}

// Range is the positions between two meridians and two parallels. RAMin and RAMax lie in [0, 360]; the range
// wraps through RA 0 if RAMin is the greater.
type Range struct {
	RAMin, RAMax, DecMin, DecMax Angle
}

// Contains implements Region. It compares coordinates, so a position on a pole is inside only if its RA is.
func (r Range) Contains(p Position) bool {
	if !(p.Dec >= r.DecMin && p.Dec <= r.DecMax) {
		return false
	}
	if r.RAMin > r.RAMax {
		return p.RA >= r.RAMin || p.RA <= r.RAMax
	}
	return p.RA >= r.RAMin && p.RA <= r.RAMax || p.RA == 0 && r.RAMax == 360
}

// Cover implements Region.
func (r Range) Cover() []Range { return r.AppendWidened(nil, 0) }

// AppendWidened appends to cover one or two ranges that do not wrap and hold everything within margin of r.
func (r Range) AppendWidened(cover []Range, margin Angle) []Range {
	alpha := coverPadding
	if margin > 0 {
		alpha += Alpha(margin+coverPadding, max(r.DecMin.abs(), r.DecMax.abs()))
	}
	south, north := max(r.DecMin-margin-coverPadding, -90), min(r.DecMax+margin+coverPadding, 90)
	if r.width()+2*alpha >= 360 {
		return append(cover, Range{0, 360, south, north})
	}
	west, east := r.RAMin-alpha, r.RAMax+alpha
	if west < 0 {
		west += 360
	}
	if east >= 360 {
		east -= 360
	}
	if west > east {
		return append(cover, Range{0, east, south, north}, Range{west, 360, south, north})
	}
	return append(cover, Range{west, east, south, north})
}

func (r Range) width() Angle {
	if r.RAMin > r.RAMax {
		return r.RAMax - r.RAMin + 360
	}
	return r.RAMax - r.RAMin
}

// SquareDegrees returns the area of the range.
func (r Range) SquareDegrees() float64 {
	return r.width().Degrees() * (math.Sin(r.DecMax.Radians()) - math.Sin(r.DecMin.Radians())) * Radian.Degrees()
}

func (r Range) String() string {
	return fmt.Sprintf("RANGE %v %v %v %v", r.RAMin.Degrees(), r.RAMax.Degrees(), r.DecMin.Degrees(), r.DecMax.Degrees())
}

// Ranges is the union of ranges that do not wrap through RA 0. Contains tries each in turn.
type Ranges []Range

// Contains implements Region.
func (rs Ranges) Contains(p Position) bool {
	return slices.ContainsFunc(rs, func(r Range) bool { return r.Contains(p) })
}

// Cover implements Region.
func (rs Ranges) Cover() []Range { return rs }

// SquareDegrees returns the sum of the areas of the ranges, in which an overlap counts once for each.
func (rs Ranges) SquareDegrees() (sum float64) {
	for _, r := range rs {
		sum += r.SquareDegrees()
	}
	return sum
}

func (rs Ranges) String() string { return fmt.Sprintf("union of %d ranges", len(rs)) }

// IsAllSky reports whether region is nil or AllSky, both of which restrict nothing.
func IsAllSky(region Region) bool {
	_, all := region.(AllSky)
	return all || region == nil
}

// Widen returns a region that holds everything within margin of region, and may hold more.
func Widen(region Region, margin Angle) Region {
	if IsAllSky(region) || margin == 0 {
		return region
	}
	if c, ok := region.(Circle); ok {
		return Circle{c.Center, min(c.Radius+margin+coverPadding, 180)}
	}
	var widened Ranges
	for _, r := range region.Cover() {
		widened = r.AppendWidened(widened, margin)
	}
	return widened
}
