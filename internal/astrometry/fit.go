package astrometry

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
)

// Detection is a measured position in the plane around some origin, in arcseconds east and north of it.
type Detection struct {
	East, North float64
	Covariance  Covariance
}

// Project returns a position and its covariance as seen from origin. The projection is azimuthal equidistant, so
// the distance from the origin is exact, and the ellipse is carried there along the great circle: near a pole, north
// differs between two close positions.
func Project(origin, p sky.Position, c Covariance) Detection {
	sinHalf, cosHalf := halfDeltaRA(origin, p)
	cosDec, deltaDec := math.Cos(p.Dec.Radians()), (p.Dec - origin.Dec).Radians()
	east := 2 * cosDec * sinHalf * cosHalf
	north := math.Sin(deltaDec) + 2*cosDec*math.Sin(origin.Dec.Radians())*sinHalf*sinHalf
	if !c.isRound() {
		c = c.turned(convergence(p, origin))
	}
	distance, length := sky.Separation(origin, p).Arcseconds(), math.Sqrt(east*east+north*north)
	if length == 0 {
		return Detection{North: distance, Covariance: c}
	}
	return Detection{east * (distance / length), north * (distance / length), c}
}

// halfDeltaRA returns the sine and cosine of half the difference in RA, the short way round.
func halfDeltaRA(from, to sky.Position) (sin, cos float64) {
	delta := to.RA - from.RA
	if math.Abs(delta.Degrees()) > 180 {
		delta -= sky.Angle(math.Copysign(360, delta.Degrees()))
	}
	return math.Sincos(delta.Radians() / 2)
}

// convergence returns the radians by which the position angle of a great circle grows between two of its points.
func convergence(from, to sky.Position) float64 {
	sinHalf, cosHalf := halfDeltaRA(from, to)
	return 2 * math.Atan2(sinHalf*math.Sin((to.Dec+from.Dec).Radians()/2), cosHalf*math.Cos((to.Dec-from.Dec).Radians()/2))
}

// Carried returns the detection once its origin has moved along a great circle. The offset and the ellipse keep their
// angles to that path, and so turn against the local north.
func (d Detection) Carried(from, to sky.Position) Detection {
	if from == to {
		return d
	}
	turn := convergence(from, to)
	sin, cos := math.Sincos(turn)
	return Detection{d.East*cos + d.North*sin, d.North*cos - d.East*sin, d.Covariance.turned(turn)}
}

// Position undoes Project.
func (d Detection) Position(origin sky.Position) sky.Position {
	distance := math.Hypot(d.East, d.North)
	if distance == 0 {
		return origin
	}
	sin, cos := math.Sincos(distance * sky.Arcsecond.Radians())
	return toward(origin, cos, sin*d.East/distance, sin*d.North/distance)
}

// Fit is the weighted mean of detections that are taken to be of one object. Fit{Detection: d} is that of d alone.
type Fit struct {
	Detection
	// Chi2 is the chi-square of the detections about their mean. Of n detections it has 2(n-1) degrees of freedom.
	Chi2 float64
	// LogBayes is the natural logarithm of the Bayes factor of Budavari and Szalay (2008) for one object against
	// as many objects as detections, each anywhere on the sky. It holds for errors far below a radian.
	LogBayes float64
}

// SkyArcsec2 is the area of the sky in square arcseconds.
const SkyArcsec2 = 4 * math.Pi * float64(sky.Radian/sky.Arcsecond) * float64(sky.Radian/sky.Arcsecond)

// With returns the fit with one more detection. The order of the detections matters only to rounding.
//
// It is the update of a Kalman filter. It works on the offset from the running mean, so that nothing cancels however
// small the errors are. The sum of the two covariances must be usable.
func (f Fit) With(d Detection) Fit {
	a, b := f.Covariance, d.Covariance
	sum := Covariance{a.East + b.East, a.North + b.North, a.Cross + b.Cross}
	determinant := sum.East*sum.North - sum.Cross*sum.Cross
	weigh := func(east, north float64) (float64, float64) {
		return (sum.North*east - sum.Cross*north) / determinant, (sum.East*north - sum.Cross*east) / determinant
	}
	east, north := d.East-f.East, d.North-f.North
	pullEast, pullNorth := weigh(east, north)
	chi2 := east*pullEast + north*pullNorth
	b11, b21 := weigh(b.East, b.Cross)
	b12, b22 := weigh(b.Cross, b.North)
	return Fit{
		Detection: Detection{
			East:       f.East + a.East*pullEast + a.Cross*pullNorth,
			North:      f.North + a.Cross*pullEast + a.North*pullNorth,
			Covariance: Covariance{a.East*b11 + a.Cross*b21, a.Cross*b12 + a.North*b22, a.East*b12 + a.Cross*b22},
		},
		Chi2:     f.Chi2 + chi2,
		LogBayes: f.LogBayes + math.Log(SkyArcsec2/(2*math.Pi*math.Sqrt(determinant))) - chi2/2,
	}
}
