// Package skytest makes seeded random positions for tests, aimed at the places where sky geometry goes wrong.
package skytest

import (
	"math"
	"math/rand/v2"

	"github.com/skyquery-go/skyquery/sky"
)

// Field is a circle of sky in which to make positions.
type Field struct {
	Center sky.Position
	Size   sky.Angle
}

// NewRand returns a generator whose numbers depend on the seed alone.
func NewRand(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0)) }

// AwkwardField picks a field on or near a pole, across RA 0 or anywhere, from 10 milliarcseconds to the whole sky.
func AwkwardField(random *rand.Rand) Field {
	size := min(LogUniform(random, 10*sky.Milliarcsecond, 1000), 180)
	anyRA, anyDec := sky.Angle(360*random.Float64()), sky.Angle(180*random.Float64()-90)
	centers := []sky.Position{
		{RA: 0, Dec: 90}, {RA: anyRA, Dec: -90}, {RA: anyRA, Dec: 90 - size/2},
		{RA: 0, Dec: 0}, {RA: 0, Dec: anyDec}, {RA: anyRA, Dec: anyDec},
	}
	return Field{centers[random.IntN(len(centers))], size}
}

// LogUniform returns an angle between two limits, with every order of magnitude as likely as any other.
func LogUniform(random *rand.Rand, low, high sky.Angle) sky.Angle {
	return low * sky.Angle(math.Pow(float64(high/low), random.Float64()))
}

// Positions returns positions in the field. Some are repeats, some lie in a tight clump, some are its very centre
// and some are sky.Nowhere.
func (f Field) Positions(random *rand.Rand, count int) []sky.Position {
	clump := Field{f.Position(random), f.Size / 1000}
	positions := make([]sky.Position, count)
	for i := range positions {
		switch kind := random.IntN(40); {
		case kind == 0:
			positions[i] = sky.Nowhere()
		case kind == 1:
			positions[i] = f.Center
		case kind < 5 && i > 0:
			positions[i] = positions[random.IntN(i)]
		case kind < 16:
			positions[i] = clump.Position(random)
		default:
			positions[i] = f.Position(random)
		}
	}
	return positions
}

// Position returns one position in the field.
func (f Field) Position(random *rand.Rand) sky.Position {
	return Offset(f.Center, f.Size*sky.Angle(math.Sqrt(random.Float64())), sky.Angle(360*random.Float64()))
}

// Offset returns the position at a distance from p, at a position angle east of north.
func Offset(p sky.Position, distance, bearing sky.Angle) sky.Position {
	sinDec, cosDec := math.Sincos(p.Dec.Radians())
	sinDistance, cosDistance := math.Sincos(distance.Radians())
	east, north := math.Sincos(bearing.Radians())
	x := cosDec*cosDistance - sinDec*sinDistance*north
	y := sinDistance * east
	z := sinDec*cosDistance + cosDec*sinDistance*north
	ra := math.Mod(p.RA.Degrees()+math.Atan2(y, x)*sky.Radian.Degrees(), 360)
	return sky.NewPosition(sky.Angle(ra), max(-90, min(sky.Angle(math.Atan2(z, math.Hypot(x, y)))*sky.Radian, 90)))
}
