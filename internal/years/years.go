// Package years converts between Julian Dates and the two kinds of year in which epochs are given (Lieske 1979).
package years

// Instant is a Modified Julian Date.
type Instant float64

const (
	j2000, daysPerJulianYear    = 51544.5, 365.25
	b1900, daysPerBesselianYear = 15019.81352, 365.242198781
)

// FromJD returns the instant of a Julian Date.
func FromJD(date float64) Instant { return Instant(date - 2400000.5) }

// FromBesselian returns the instant of a Besselian year, such as 1950.
func FromBesselian(year float64) Instant { return Instant(b1900 + (year-1900)*daysPerBesselianYear) }

// Julian returns the Julian year, such as 2016.
func (i Instant) Julian() float64 { return 2000 + float64(i-j2000)/daysPerJulianYear }

// Besselian returns the Besselian year.
func (i Instant) Besselian() float64 { return 1900 + float64(i-b1900)/daysPerBesselianYear }
