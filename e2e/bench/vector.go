package main

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
)

// vector is a direction. The benchmark has geometry of its own so that its checks share no fault with the matcher.
type vector struct{ x, y, z float64 }

func fromRadians(longitude, latitude float64) vector {
	sinLongitude, cosLongitude := math.Sincos(longitude)
	sinLatitude, cosLatitude := math.Sincos(latitude)
	return vector{cosLatitude * cosLongitude, cosLatitude * sinLongitude, sinLatitude}
}

func fromDegrees(ra, dec float64) vector {
	return fromRadians(sky.Angle(ra).Radians(), sky.Angle(dec).Radians())
}

func (v vector) degrees() (ra, dec float64) {
	const perRadian = float64(sky.Radian)
	if ra = math.Atan2(v.y, v.x) * perRadian; ra < 0 {
		ra = min(ra+360, math.Nextafter(360, 0))
	}
	return ra, math.Atan2(v.z, math.Sqrt(v.x*v.x+v.y*v.y)) * perRadian
}

// leaned returns v rotated so that the north pole moves by an angle down the meridian of RA 0.
func (v vector) leaned(angle sky.Angle) vector {
	sin, cos := math.Sincos(angle.Radians())
	return vector{v.x*cos + v.z*sin, v.y, v.z*cos - v.x*sin}
}

// separation returns the angle between two unit vectors, to about 1e-10 arcseconds if it is small.
func (v vector) separation(w vector) sky.Angle {
	x, y, z := v.x-w.x, v.y-w.y, v.z-w.z
	return sky.Angle(2*math.Asin(min(1, math.Sqrt(x*x+y*y+z*z)/2))) * sky.Radian
}
