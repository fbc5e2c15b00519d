// Package astrometry is the arithmetic of uncertain and moving positions: space motion, epochs, error covariances,
// and the chi-square and Bayes factor of several detections of one object.
package astrometry

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
)

// Star is a position and its motion at some epoch. A motion or velocity that is NaN counts as 0, and a parallax
// that is NaN as infinitely far.
type Star struct {
	Position    sky.Position
	ParallaxMas float64
	// PMRAMasPerYear includes the factor cos(dec).
	PMRAMasPerYear, PMDecMasPerYear float64
	RadialKmPerSecond               float64
}

// kmPerSecondPerAUPerYear is one astronomical unit in a Julian year.
const kmPerSecondPerAUPerYear = 149597870.7 / (365.25 * 86400)

// Propagate returns where a star is so many Julian years later, if it moves uniformly along a straight line in
// space. Light time is left out, as it is in the Hipparcos and Gaia catalogs. Nowhere stays Nowhere.
func Propagate(s Star, years float64) sky.Position {
	path := years * sky.Milliarcsecond.Radians()
	east, north := orZero(s.PMRAMasPerYear)*path, orZero(s.PMDecMasPerYear)*path
	outward := 1 + orZero(s.RadialKmPerSecond)*orZero(s.ParallaxMas)/kmPerSecondPerAUPerYear*path
	if east == 0 && north == 0 && outward > 0 {
		return s.Position
	}
	return toward(s.Position, outward, east, north)
}

func orZero(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}

// toward returns the direction of a vector given along the outward, east and north axes at p.
func toward(p sky.Position, outward, east, north float64) sky.Position {
	sin, cos := math.Sincos(p.Dec.Radians())
	meridian, z := outward*cos-north*sin, outward*sin+north*cos
	ra := p.RA + sky.Angle(math.Atan2(east, meridian))*sky.Radian
	if ra >= 360 {
		ra -= 360
	}
	dec := sky.Angle(math.Atan2(z, math.Hypot(meridian, east))) * sky.Radian
	return sky.NewPosition(ra, max(-90, min(dec, 90)))
}
