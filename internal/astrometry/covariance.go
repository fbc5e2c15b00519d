package astrometry

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
)

// Covariance is the uncertainty of a position along the local east and north, in square arcseconds.
type Covariance struct {
	East, North, Cross float64
}

// Axes returns the covariance of 1-sigma errors toward east and north, with a correlation from -1 to 1.
func Axes(eastArcsec, northArcsec, correlation float64) Covariance {
	return Covariance{eastArcsec * eastArcsec, northArcsec * northArcsec, correlation * eastArcsec * northArcsec}
}

// Ellipse returns the covariance of 1-sigma semi-axes, of which the first points at an angle east of north.
func Ellipse(majorArcsec, minorArcsec float64, angle sky.Angle) Covariance {
	return Axes(minorArcsec, majorArcsec, 0).turned(angle.Radians())
}

// SigmasWithin returns the size, in sigmas, of the ellipse that holds a share of a two-dimensional Gaussian: 2.448
// for 0.95.
func SigmasWithin(confidence float64) float64 { return math.Sqrt(-2 * math.Log1p(-confidence)) }

// turned returns the covariance with its ellipse turned from north toward east.
func (c Covariance) turned(radians float64) Covariance {
	if c.isRound() {
		return c
	}
	sin, cos := math.Sincos(radians)
	return Covariance{
		East:  cos*cos*c.East + 2*sin*cos*c.Cross + sin*sin*c.North,
		North: sin*sin*c.East - 2*sin*cos*c.Cross + cos*cos*c.North,
		Cross: sin*cos*(c.North-c.East) + (cos*cos-sin*sin)*c.Cross,
	}
}

func (c Covariance) isRound() bool { return c.Cross == 0 && c.East == c.North }

// variances returns the squares of the semi-axes.
func (c Covariance) variances() (major, minor float64) {
	mean, half := (c.East+c.North)/2, (c.East-c.North)/2
	spread := math.Sqrt(half*half + c.Cross*c.Cross)
	return mean + spread, mean - spread
}

// MajorArcsec returns the 1-sigma error in the direction in which it is largest.
func (c Covariance) MajorArcsec() float64 {
	major, _ := c.variances()
	return math.Sqrt(major)
}

// IsUsable reports whether the ellipse is finite and has an area. One more than a million times as long as it is
// wide has none that survives rounding.
func (c Covariance) IsUsable() bool {
	major, minor := c.variances()
	return minor > 1e-12*major && minor > 1e-60 && major < 1e60
}

// WithFloor returns the covariance with each semi-axis raised to at least a floor. One that holds NaN becomes the
// circle of the floor.
func (c Covariance) WithFloor(floorArcsec float64) Covariance {
	floor := floorArcsec * floorArcsec
	major, minor := c.variances()
	switch {
	case minor >= floor:
		return c
	case !(major > floor) || math.IsInf(major, 0):
		return Covariance{East: floor, North: floor}
	}
	// The axes stay where they are, since this is a sum of the matrix and a multiple of the identity.
	keep := (major - floor) / (major - minor)
	return Covariance{keep*(c.East-minor) + floor, keep*(c.North-minor) + floor, keep * c.Cross}
}
