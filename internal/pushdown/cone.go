package pushdown

import (
	"fmt"
	"math"
	"strconv"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
)

// DoubleRim is far more than two haversine formulae in double precision can differ by, short of the antipode, and
// so thin that it hardly ever holds a row. It is 3.6 microarcseconds.
const DoubleRim sky.Angle = 1e-9

// Cone lets an archive count the rows of a circle by plain arithmetic, which is alike in ADQL and every SQL. Its own
// geometry may be off by milliarcseconds, and a count must agree with sky.Circle.Contains.
type Cone struct {
	// Haversine is the squared sine of half a row's distance from the centre. It lies from 0 to 1.
	Haversine string
	// A row with a usable position is inside if its Haversine is at most Inner, and outside if that is above Outer.
	// Those between are on the rim, where only sky.Circle can tell.
	Inner, Outer string
}

// NewCone returns the terms for a circle, given the SQL of two position columns. There are none for a circle that is
// nearly a point or nearly the whole sky.
func NewCone(circle sky.Circle, rim sky.Angle, ra, dec string, units adapters.Coordinates) (Cone, bool) {
	if circle.Radius < 2*rim || circle.Radius > 179 {
		return Cone{}, false
	}
	halfSine := func(column string, unit, center sky.Angle) string {
		sign := "-"
		if center < 0 {
			sign = "+"
		}
		return fmt.Sprintf("POWER(SIN(%s * %s %s %s), 2)", column, Double(unit.Radians()/2), sign, Double(math.Abs(center.Radians())/2))
	}
	haversine := func(a sky.Angle) string { return Double(math.Pow(math.Sin(a.Radians()/2), 2)) }
	c := circle.Center
	return Cone{
		Haversine: fmt.Sprintf("(%s + %s * COS(%s * %s) * %s)", halfSine(dec, units.DecUnit, c.Dec),
			Double(math.Cos(c.Dec.Radians())), dec, Double(units.DecUnit.Radians()), halfSine(ra, units.RAUnit, c.RA)),
		Inner: haversine(circle.Radius - rim), Outer: haversine(circle.Radius + rim),
	}, true
}

// Double returns a literal that has all the digits of x, and that no database takes for a decimal of fixed scale.
func Double(x float64) string { return strconv.FormatFloat(x, 'E', -1, 64) }
