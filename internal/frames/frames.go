// Package frames converts positions between ICRS and the other celestial frames in which catalogs are written.
//
// The definitions are those that astropy uses, and agree with it to ten microarcseconds. No proper motion is applied.
package frames

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/internal/years"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Frame is a celestial frame. It is comparable, and the zero value is ICRS.
type Frame struct {
	name    string
	equinox float64
	toICRS  matrix
	// eTerms is the elliptic aberration that FK4 leaves in its positions. It is zero in other frames.
	eTerms vector
}

// Parse returns the frame that a user names, in any letter case: a system, an equinox, or both, as in "galactic",
// "B1950" and "fk5 J1975". J2000 by itself is ICRS, as it is in nearly every catalog that says so.
func Parse(name string) (Frame, error) {
	words := strings.FieldsFunc(strings.ToUpper(name), func(r rune) bool { return strings.ContainsRune(" \t():", r) })
	switch {
	case len(words) == 1 && isEquinox(words[0]):
		return Declared(table.Frame{Equinox: words[0]})
	case len(words) == 1:
		return newFrame(table.Frame{System: words[0]})
	case len(words) == 2:
		return newFrame(table.Frame{System: words[0], Equinox: words[1]})
	}
	return Frame{}, unknown(name)
}

// Declared returns the frame that a file declares. FK5 J2000 is taken as ICRS, from which it differs by at most
// 0.032 arcseconds: archives and pipelines put that label on positions that were measured against ICRS catalogs.
func Declared(declared table.Frame) (Frame, error) {
	frame, err := newFrame(declared)
	if frame.name == "FK5 J2000" {
		return Frame{}, nil
	}
	return frame, err
}

func newFrame(declared table.Frame) (Frame, error) {
	system := strings.TrimPrefix(strings.ToUpper(strings.TrimSpace(declared.System)), "EQ_")
	equinox := strings.ToUpper(strings.TrimSpace(declared.Equinox))
	switch system {
	case "ICRS":
		return Frame{}, nil
	case "GALACTIC", "GAL", "GALACTIC_II":
		return Frame{name: "Galactic", toICRS: galacticToICRS()}, nil
	}
	year, ok := parseYear(equinox)
	if equinox != "" && !ok {
		return Frame{}, fmt.Errorf("the equinox %q is not a year from 1700 to 2200, such as J2000 or B1950", declared.Equinox)
	}
	if system == "" {
		// The FITS standard's rule (section 8.3), unless the equinox has a letter.
		if system = "FK5"; strings.HasPrefix(equinox, "B") || !strings.HasPrefix(equinox, "J") && ok && year < 1984 {
			system = "FK4"
		}
	}
	switch system {
	case "FK5":
		year = cmp.Or(year, 2000)
		return Frame{name: fmt.Sprint("FK5 J", year), equinox: year, toICRS: fk5ToICRS(year)}, nil
	case "ECLIPTIC", "ECL", "ECL_FK5", "BARYCENTRICMEANECLIPTIC":
		year = cmp.Or(year, 2000)
		return Frame{name: fmt.Sprint("ecliptic J", year), equinox: year, toICRS: eclipticToICRS(year)}, nil
	case "FK4", "FK4-NO-E", "FK4NOETERMS":
		year = cmp.Or(year, 1950)
		observed, known := parseYear(strings.ToUpper(declared.Epoch))
		if !known {
			observed = years.FromBesselian(year).Julian()
		}
		if system != "FK4" {
			return Frame{name: fmt.Sprint("FK4-NO-E B", year), equinox: year, toICRS: fk4ToICRS(year, observed)}, nil
		}
		return Frame{name: fmt.Sprint("FK4 B", year), equinox: year, toICRS: fk4ToICRS(year, observed), eTerms: eTerms(year)}, nil
	}
	return Frame{}, unknown(declared.System)
}

func unknown(name string) error {
	return fmt.Errorf("%q is not a frame that can be converted: the frames are icrs, fk5, fk4, galactic and ecliptic, "+
		"perhaps with an equinox, as in \"fk4 B1900\"%s", name, suggest.Hint(name, []string{"icrs", "galactic", "ecliptic"}))
}

func isEquinox(word string) bool {
	_, ok := parseYear(word)
	return ok
}

// parseYear takes only years over which the precession formulas hold.
func parseYear(text string) (year float64, ok bool) {
	year, err := strconv.ParseFloat(strings.TrimLeft(text, "BJ"), 64)
	if err != nil || !(year >= 1700 && year <= 2200) {
		return 0, false
	}
	return year, true
}

// String returns a name that Parse reads.
func (f Frame) String() string { return cmp.Or(f.name, "ICRS") }

// Equinox returns the year of the frame's equinox, or 0 if it has none.
func (f Frame) Equinox() float64 { return f.equinox }

// IsEquatorial reports whether the frame's longitude is a right ascension, which may be written in hours.
func (f Frame) IsEquatorial() bool { return f.name == "" || strings.HasPrefix(f.name, "FK") }

// ToICRS returns the position at a longitude and latitude of the frame, or sky.Nowhere where sky.NewPosition would.
func (f Frame) ToICRS(lon, lat sky.Angle) sky.Position {
	p := sky.NewPosition(lon, lat)
	if f.name == "" || !p.IsValid() {
		return p
	}
	v := vector(p.UnitVector())
	v = v.times(1 + v.dot(f.eTerms)).plus(f.eTerms.times(-1))
	return f.toICRS.apply(v).position()
}

// FromICRS returns the longitude and latitude of a position. It undoes ToICRS to a few microarcseconds.
func (f Frame) FromICRS(p sky.Position) (lon, lat sky.Angle) {
	if f.name != "" && p.IsValid() {
		v := f.toICRS.transposed().apply(p.UnitVector())
		p = v.times(1 - v.dot(f.eTerms)).plus(f.eTerms).position()
	}
	return p.RA, p.Dec
}

func (v vector) position() sky.Position {
	lat := sky.Angle(math.Atan2(v[2], math.Hypot(v[0], v[1]))) * sky.Radian
	return sky.NewPosition(sky.Angle(math.Atan2(v[1], v[0]))*sky.Radian, max(-90, min(90, lat)))
}
