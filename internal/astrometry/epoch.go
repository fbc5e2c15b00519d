package astrometry

import (
	"math"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/years"
)

// JulianYear returns the Julian year that a number stands for. Its size tells what it is: a year from 1000 to 3000,
// a Modified Julian Date from 10,000 to 100,000, or a Julian Date from 2 to 3 million. Anything else, such as the
// markers 0 and -999, gives NaN.
func JulianYear(epoch float64) float64 {
	switch {
	case epoch >= 1000 && epoch <= 3000:
		return epoch
	case epoch >= 1e4 && epoch < 99999: // 99999 is a marker too
		return years.Instant(epoch).Julian()
	case epoch >= 2e6 && epoch <= 3e6:
		return years.FromJD(epoch).Julian()
	}
	return math.NaN()
}

// ParseEpoch reads an epoch such as "2016", "J1991.25", "B1950", "MJD 57388" or "JD2457389" as a Julian year.
func ParseEpoch(text string) (year float64, ok bool) {
	text = strings.ToUpper(strings.TrimSpace(text))
	digits := strings.TrimLeft(text, "BDJM")
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if err != nil {
		return 0, false
	}
	switch text[:len(text)-len(digits)] {
	case "":
		year = JulianYear(number)
	case "J":
		year = number
	case "B":
		year = years.FromBesselian(number).Julian()
	case "MJD":
		year = years.Instant(number).Julian()
	case "JD":
		year = years.FromJD(number).Julian()
	}
	return year, year >= 1000 && year <= 3000
}
