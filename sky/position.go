package sky

import "math"

// Position is a point on the sky, with RA in [0, 360) and Dec in [-90, 90] degrees, or else Nowhere.
type Position struct {
	RA, Dec Angle
}

// Nowhere returns the position of a row that has no usable one. No region contains it.
func Nowhere() Position { return Position{Angle(math.NaN()), Angle(math.NaN())} }

// NewPosition returns the position with RA brought into [0, 360). It returns Nowhere for NaN, for a declination
// beyond a pole and for an RA beyond ±360 degrees, where catalogs put markers such as -999.
func NewPosition(ra, dec Angle) Position {
	if !(ra.abs() <= 360 && dec.abs() <= 90) {
		return Nowhere()
	}
	if ra < 0 {
		ra += 360
	}
	if ra == 360 {
		ra = 0
	}
	return Position{ra, dec}
}

// IsValid reports whether p is on the sky, as opposed to Nowhere.
func (p Position) IsValid() bool { return !math.IsNaN(float64(p.Dec)) }

// Tolerance is added to every radius, to make "inclusive" hold for the numbers that people write. Two
// coordinates near 360 degrees are each rounded by up to 2.9e-14 degrees when they are read, so a pair written
// exactly one radius apart can come out that much farther. It is 0.4 nanoarcseconds.
const Tolerance Angle = 1e-13

// Separation returns the angle between two positions, or NaN if either is Nowhere.
//
// It takes half the chord from the haversine formula, which works on coordinate differences and so keeps a
// relative error of a few 1e-16 down to the smallest separations, at the poles and across RA 0. Beyond 90 degrees,
// where the arcsine flattens, it measures from the antipode instead. It is exactly symmetric.
func Separation(a, b Position) Angle {
	deltaRA := (a.RA - b.RA).abs()
	if deltaRA > 180 {
		deltaRA = (360 - max(a.RA, b.RA)) + min(a.RA, b.RA)
	}
	cosines := cosDec(a.Dec) * cosDec(b.Dec)
	if h := haversine(a.Dec-b.Dec) + cosines*haversine(deltaRA); h <= 0.5 {
		return archaversine(h)
	}
	return 180 - archaversine(haversine(a.Dec+b.Dec)+cosines*haversine(180-deltaRA))
}

// seriesLimit is the argument below which the sine and arcsine series, as they are cut here, are exact in
// float64: the next term is under 1e-19 of the first. It stands for a separation of 1.8 degrees.
const seriesLimit = 1.0 / 64

func haversine(a Angle) float64 {
	x := a.abs().Radians() / 2
	if x < seriesLimit {
		x2 := x * x
		x -= x * x2 * (1.0/6 - x2*(1.0/120-x2*(1.0/5040)))
	} else {
		x = math.Sin(x)
	}
	return x * x
}

func archaversine(h float64) Angle {
	x := math.Sqrt(h)
	if x < seriesLimit {
		x += x * h * (1.0/6 + h*(3.0/40+h*(15.0/336+h*(105.0/3456))))
	} else {
		x = math.Asin(x)
	}
	return Angle(x) * (2 * Radian)
}

// cosDec works from the polar distance, which keeps its precision near a pole and is exactly 0 on it.
func cosDec(dec Angle) float64 { return math.Sin((90 - dec.abs()).Radians()) }

// Alpha returns the greatest difference in RA between the centre of a circle at declination dec and any point of
// it: the function of that name in Gray, Nieto-Santisteban and Szalay (2006), here in the equivalent form
// asin(sin r / cos dec). It is 180 degrees once the circle reaches a pole, and errs only on the large side.
func Alpha(radius, dec Angle) Angle {
	// The arcsine magnifies rounding as its argument nears 1, so a circle that almost reaches the pole is
	// taken to reach it. Short of that, the padding exceeds the rounding a thousandfold.
	const almostOne, padding = 1 - 1e-6, 1 + 1e-9
	if radius+dec.abs() >= 90 {
		return 180
	}
	// For the small circles of a cross-match, series that err outward spare the trigonometry: sin r is below
	// r, and the sine series cut after a negative term is below cos dec, by at most 2e-4 of it.
	y := (90 - dec.abs()).Radians()
	y2 := y * y
	if x := radius.Radians() / (y * (1 - y2*(1.0/6-y2*(1.0/120-y2*(1.0/5040))))); x < 0.01 {
		return Angle(x*(1+x*x)) * Radian * padding
	}
	sine := math.Sin(radius.Radians()) / cosDec(dec)
	if sine > almostOne {
		return 180
	}
	return Angle(math.Asin(sine)) * Radian * padding
}

// UnitVector returns the Cartesian coordinates of p, with z toward the north pole and x toward RA 0.
func (p Position) UnitVector() [3]float64 {
	sinRA, cosRA := math.Sincos(p.RA.Radians())
	cos := cosDec(p.Dec)
	return [3]float64{cos * cosRA, cos * sinRA, math.Sin(p.Dec.Radians())}
}

// PositionOf returns the position toward which a vector of any length points, or Nowhere if it has no direction.
func PositionOf(vector [3]float64) Position {
	x, y, z := vector[0], vector[1], vector[2]
	if x == 0 && y == 0 && z == 0 {
		return Nowhere()
	}
	dec := Angle(math.Atan2(z, math.Hypot(x, y))) * Radian
	return NewPosition(Angle(math.Atan2(y, x))*Radian, max(-90, min(dec, 90)))
}
