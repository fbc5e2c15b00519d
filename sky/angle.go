// Package sky is the geometry of the celestial sphere: angles, positions and regions, all in ICRS.
package sky

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Angle is an angle. It is held in degrees, as catalogs hold it, so that reading a position rounds nothing.
type Angle float64

// Units of angle.
const (
	Degree         Angle = 1
	Arcminute      Angle = 1.0 / 60
	Arcsecond      Angle = 1.0 / 3600
	Milliarcsecond Angle = 1.0 / 3600e3
	Radian         Angle = 180 / math.Pi
	Hour           Angle = 15
)

// Degrees returns the angle in degrees.
func (a Angle) Degrees() float64 { return float64(a) }

// Arcseconds returns the angle in arcseconds.
func (a Angle) Arcseconds() float64 { return float64(a) * 3600 }

// Radians returns the angle in radians.
func (a Angle) Radians() float64 { return float64(a) * (math.Pi / 180) }

// String returns the angle in the largest of deg, arcmin and arcsec in which it is at least 1.
func (a Angle) String() string {
	switch size := a.abs(); {
	case size >= Degree:
		return fmt.Sprintf("%.12gdeg", a.Degrees())
	case size >= Arcminute:
		return fmt.Sprintf("%.12garcmin", a.Degrees()*60)
	}
	return fmt.Sprintf("%.12garcsec", a.Arcseconds())
}

func (a Angle) abs() Angle { return Angle(math.Abs(float64(a))) }

// ParseUnit returns the unit of angle that a name such as "deg" or "arcsec" stands for, in any letter case.
func ParseUnit(name string) (unit Angle, ok bool) {
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "deg", "degree", "degrees", "d", "°":
		return Degree, true
	case "arcmin", "arcminute", "arcminutes", "'", "′":
		return Arcminute, true
	case "arcsec", "arcsecond", "arcseconds", `"`, "″":
		return Arcsecond, true
	case "mas", "milliarcsec", "milliarcsecond", "milliarcseconds":
		return Milliarcsecond, true
	case "rad", "radian", "radians":
		return Radian, true
	case "h", "hr", "hour", "hours", "hourangle":
		return Hour, true
	}
	return 0, false
}

// ParseAngle reads a finite number with an optional unit, such as "1.5arcsec" or "2 arcmin". A bare number is
// in the unit bare.
func ParseAngle(text string, bare Angle) (Angle, error) {
	trimmed := strings.TrimSpace(text)
	numberEnd := strings.LastIndexAny(trimmed, "0123456789.") + 1
	value, err := strconv.ParseFloat(trimmed[:numberEnd], 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not an angle: write a number and a unit, such as 1.5arcsec, 2arcmin or 0.1deg", text)
	}
	unit := bare
	if name := strings.TrimSpace(trimmed[numberEnd:]); name != "" {
		var known bool
		if unit, known = ParseUnit(name); !known {
			return 0, fmt.Errorf("%q has the unknown unit %q: use mas, arcsec, arcmin, deg or rad", text, name)
		}
	}
	if unit < Degree {
		// Dividing by the exact 60 or 3600 rounds once; multiplying by its inverse would round twice.
		return Angle(value / math.Round(1/float64(unit))), nil
	}
	if math.IsInf(value*float64(unit), 0) {
		return 0, fmt.Errorf("%q is too large for an angle", text)
	}
	return Angle(value) * unit, nil
}
