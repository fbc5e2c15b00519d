package main

import (
	"math"
	"math/rand/v2"

	"github.com/skyquery-go/skyquery/sky"
)

// shape is a way of scattering objects over the sky.
type shape struct {
	name string
	// draw returns the true position of one out of that many objects.
	draw func(random *rand.Rand, objects int) vector
	// exact is set if surveys see the objects without error.
	exact bool
}

var (
	// galaxy is a thin disc, a bulge and a halo, inclined to the equator as the Milky Way is. Its density varies by
	// about 1000 to 1.
	galaxy = shape{name: "galaxy", draw: drawFromGalaxy}
	// field is crowded, and lies across RA 0.
	field = coneShape("field", 20, sky.Degree)
	pole  = coneShape("pole", 90, 2*sky.Degree)
	// country is sized so that the cities and stream gauges of Gray, Nieto-Santisteban and Szalay (2006) would form
	// their 2.5 million pairs within a degree.
	country = coneShape("country", 38, 12.45*sky.Degree)
	clump   = coneShape("clump", 20, sky.Arcsecond)
	point   = shape{name: "point", exact: true, draw: func(*rand.Rand, int) vector { return fromDegrees(150, 2) }}
	// patch grows with its objects and so keeps its density.
	patch = shape{name: "patch", draw: func(random *rand.Rand, objects int) vector {
		return drawFromCone(random, patchDec, patchRadius(objects))
	}}
	// belt is as much of a sky of 1.8 billion objects as holds that many along the equator.
	belt = shape{name: "belt", draw: func(random *rand.Rand, objects int) vector {
		return fromRadians(2*math.Pi*random.Float64(), math.Asin((2*random.Float64()-1)*float64(objects)/1.8e9))
	}}
)

const (
	patchDec                    = 20 * sky.Degree
	patchObjectsPerSquareDegree = 4000
)

func patchRadius(objects int) sky.Angle {
	steradians := float64(objects) / patchObjectsPerSquareDegree * math.Pow(sky.Degree.Radians(), 2)
	return sky.Angle(math.Acos(max(-1, 1-steradians/(2*math.Pi)))) * sky.Radian
}

func coneShape(name string, dec, radius sky.Angle) shape {
	return shape{name: name, draw: func(random *rand.Rand, _ int) vector { return drawFromCone(random, dec, radius) }}
}

// drawFromCone returns a uniformly random point within radius of a centre on RA 0.
func drawFromCone(random *rand.Rand, dec, radius sky.Angle) vector {
	// The area within a distance grows as the square of its chord.
	distance := 2 * math.Asin(math.Sqrt(random.Float64())*math.Sin(radius.Radians()/2))
	return fromRadians(2*math.Pi*random.Float64(), math.Pi/2-distance).leaned(90*sky.Degree - dec)
}

func drawFromGalaxy(random *rand.Rand, _ int) vector {
	const (
		discShare, bulgeShare               = 0.6, 0.2
		discHeight, bulgeWidth, bulgeHeight = 0.05, 0.05, 0.035 // radians
		inclination                         = 63 * sky.Degree
	)
	longitude, latitude := 2*math.Pi*random.Float64(), 0.0
	switch part := random.Float64(); {
	case part < discShare:
		latitude = discHeight * (random.ExpFloat64() - random.ExpFloat64())
	case part < discShare+bulgeShare:
		longitude, latitude = bulgeWidth*random.NormFloat64(), bulgeHeight*random.NormFloat64()
	default:
		latitude = math.Asin(2*random.Float64() - 1)
	}
	return fromRadians(longitude, latitude).leaned(inclination)
}
