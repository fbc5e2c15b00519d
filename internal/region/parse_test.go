package region_test

import (
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/sky"
)

var spellings = map[string]string{
	"allsky":                                        "ALLSKY",
	"CIRCLE 12.1 85.25 0.2":                         "CIRCLE ICRS 12.1 85.25 0.2",
	"12.1 85.25 0.2":                                "CIRCLE ICRS 12.1 85.25 0.2",
	"circle icrs -10, +20, 1e-1":                    "CIRCLE ICRS 350 20 0.1",
	"CIRCLE('ICRS', 10, −20, 1)":                    "CIRCLE ICRS 10 -20 1",
	"CIRCLE J2000 10 20 30":                         "CIRCLE ICRS 10 20 0.5",
	"CIRCLE J2000 10 20 2deg":                       "CIRCLE ICRS 10 20 2",
	"Circle J2000 TOPOCENTER SPHERICAL2 10 20 2":    "CIRCLE ICRS 10 20 2",
	"CIRCLE 1h 20 900 arcsec":                       "CIRCLE ICRS 15 20 0.25",
	"CIRCLE 01:00:00 -00:30:00 6'":                  "CIRCLE ICRS 15 -0.5 0.1",
	"CIRCLE CARTESIAN 0 0 2 6":                      "CIRCLE ICRS 0 90 0.1",
	"Position UNKNOWNFRAME 1 2":                     "CIRCLE ICRS 1 2 0",
	"RANGE -10 10 -5 5":                             "RANGE 350 10 -5 5",
	"RANGE -180 180 0 90":                           "RANGE 0 360 0 90",
	"RANGE -Inf +Inf -Inf 0":                        "RANGE 0 360 -90 0",
	"RANGE 300 360 0 1":                             "RANGE 300 360 0 1",
	"RECT J2000 350 -5 10 5":                        "RANGE 350 10 -5 5",
	"POLY J2000 0 0 1 0 1 1 1 1 0 0":                "POLYGON ICRS 0 0 1 0 1 1",
	"POLY CARTESIAN 1 0 0 0 2 0 0 0 1":              "POLYGON ICRS 0 0 90 0 0 90",
	"0 0 1 0 1 1":                                   "POLYGON ICRS 0 0 1 0 1 1",
	"CHULL J2000 0 0 2 1 4 0 2 4":                   "POLYGON ICRS 0 0 4 0 2 4",
	"ELLIPSE 10 20 2arcmin 120arcsec 30":            "CIRCLE ICRS 10 20 0.03333333333333333",
	"ELLIPSE 10 20 2 1 30":                          "ELLIPSE ICRS 10 20 2 1 30",
	"CONVEX 0 0 1 0 2 0 0 0":                        "INTERSECTION(CIRCLE ICRS 0 90 90, CIRCLE ICRS 0 0 90)",
	"REGION CONVEX 0 0 1 0 CONVEX 0 1 0 1":          "UNION(CIRCLE ICRS 0 90 90, CIRCLE ICRS 90 0 0)",
	"Union J2000 (Circle 1 2 3 Not (Position 4 5))": "UNION(CIRCLE ICRS 1 2 3, NOT(CIRCLE ICRS 4 5 0))",
	"UNION(CIRCLE J2000 1 2 30, CIRCLE 1 2 3)":      "UNION(CIRCLE ICRS 1 2 0.5, CIRCLE ICRS 1 2 3)",
	"Difference ICRS (Circle 1 2 3 Circle 1 2 1)":   "INTERSECTION(CIRCLE ICRS 1 2 3, NOT(CIRCLE ICRS 1 2 1))",
	"Circle J2000 10 20 1 unit deg":                 "CIRCLE ICRS 10 20 1",
	"PositionInterval ICRS 1 2 3 4":                 "RANGE 1 3 2 4",
	"CIRCLE('', 1, 2, 3)":                           "CIRCLE ICRS 1 2 3",
	"HTM 15":                                        "POLYGON ICRS 90 0 0 90 0 0",
	"NOT(NOT(CIRCLE 1 2 3))":                        "CIRCLE ICRS 1 2 3",
	"INTERSECTION(ALLSKY, RANGE 1 2 3 4)":           "RANGE 1 2 3 4",
	"BUFFER(CIRCLE 1 2 3, 30 arcmin)":               "CIRCLE ICRS 1 2 3.5",
	"BUFFER(BUFFER(RANGE 1 2 3 4, 1), 2)":           "BUFFER(RANGE 1 2 3 4, 3deg)",
	"MOC 3/5 4/100-102":                             "MOC 3/5 4/100-102",
	"s1/0-3 2/":                                     "MOC 0/0 2/",
	"UNION(MOC 1/0,1, MOC s1/2-3)":                  "MOC 0/0 1/",
	"INTERSECTION(MOC 0/0, NOT(MOC 1/1))":           "MOC 1/0 2-3",
	`icrs; circle(10,20,36") # color=red`:           "CIRCLE ICRS 10 20 0.01",
}

func TestEachFormIsUnderstood(t *testing.T) {
	for text, want := range spellings {
		if r, err := region.Parse(text); err != nil || r.String() != want {
			t.Errorf("%q gives %v, %v; want %q", text, r, err, want)
		}
	}
	if r := must(region.ParseSTCS("Circle J2000 10 20 0.5"))(t); r != (sky.Circle{Center: sky.Position{RA: 10, Dec: 20}, Radius: 0.5}) {
		t.Errorf("STC-S gives %#v", r)
	}
	if r := must(region.ParseSTCS("POLYGON ICRS 0 0 1 0 1 1 CIRCLE ICRS 5 5 1"))(t); r.String() != "UNION(POLYGON ICRS 0 0 1 0 1 1, CIRCLE ICRS 5 5 1)" {
		t.Errorf("shapes in a row give %v", r)
	}
	if r := parse(t, "RECT J2000 1 2 3 4"); r != (sky.Range{RAMin: 1, RAMax: 3, DecMin: 2, DecMax: 4}) {
		t.Errorf("RECT gives %#v", r)
	}
}

var mistakes = map[string]string{
	"":                                    "it is empty",
	"SQUARE 1 2 3":                        `unknown form "SQUARE"`,
	"@field.reg":                          "only on the command line",
	"NOT(@field.reg)":                     "only on the command line",
	"CIRCLE 10 20":                        "takes 3 numbers (ra dec radius), not 2",
	"CIRCLE 10 95 1":                      "dec 95 is not between -90 and 90",
	"CIRCLE 10 20 -1":                     "radius -1 is not between 0 and 180",
	"CIRCLE 10 20 NaN":                    "not an angle",
	"CIRCLE 10 20 5parsec":                `unknown unit "parsec"`,
	"CIRCLE GALAXY 10 20 1":               `"GALAXY" is not a number, a unit or a frame`,
	"CIRCLE CARTESIAN 0 0 0 1":            "no direction",
	"CIRCLE 10 20 1 CIRCLE 30 40 1":       "write UNION(a, b)",
	"RANGE 10 20 40 30":                   "the order is ra1 ra2 dec1 dec2",
	"BOX 10 20 200 1":                     "below 180 degrees",
	"POLYGON 0 0 1 1 2":                   "3 or more vertices, not 5 numbers",
	"POLYGON 0 0 1 1 0 0":                 "3 different vertices, not 2",
	"POLYGON 0 0 1 1 1 0 0 1":             "crosses itself: the edge from (",
	"POLYGON 0 0 1 0 2 0":                 "touches itself",
	"POLYGON 0 0 4 0 4 4 2 0 0 4":         "itself",
	"POLYGON 0 9 6 -8 -9 3 9 3 -6 -8":     "crosses itself",
	"POLY J2000 0 0 0 90 180 0":           "from (180, 0) to (0, 0) joins opposite points",
	"CHULL J2000 0 0 1 0 2 0":             "on one line",
	"CHULL J2000 0 -9 120 -9 240 -9 0 90": "within one hemisphere",
	"CONVEX 0 0 1 2":                      "from -1 to 1",
	"UNION(CIRCLE 1 2 3, CIRCLE 1 2)":     "part 2 of UNION: CIRCLE: it takes 3 numbers",
	"UNION(CIRCLE 1 2 3":                  "closing bracket is missing",
	"DIFFERENCE(ALLSKY)":                  "takes 2 regions, not 1",
	"Circle ICRS 1 2 3 unit arcmin":       `only "unit deg"`,
	"CIRCLE GALACTIC 12:00:00 10:00:00 1": "in decimal degrees",
	"HTM 16":                              "not the id of an HTM triangle",
	"UNION()":                             "a region is missing",
	"NOT(CIRCLE 1 2 3, CIRCLE 4 5 6)":     "where a closing bracket should",
	"BUFFER(CIRCLE 1 2 3)":                "before its distance 3deg",
	"BUFFER(ALLSKY)":                      "a region and a distance",
	"MOC 3/768":                           "no MOC cell 3/768",
	"MOC t31/1 s3/1":                      "a MOC of time",
	"BUFFER(INTERSECTION(MOC 0/1, CIRCLE 1 2 3), 1)": "make it one MOC first",
	strings.Repeat("NOT(", 1000):                     "nested more than 100 deep",
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range mistakes {
		if r, err := region.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gives %v, %v; want %q", text, r, err, want)
		}
	}
}

func TestAPositionHasOneHTMIDWhoseTriangleHoldsIt(t *testing.T) {
	at := sky.Position{RA: 45.1, Dec: 30.2} // near enough to a second triangle for a cover to take both
	for _, depth := range []int{0, 20, 29} {
		body, _, err := region.Render(t.Context(), sky.Circle{Center: at}, region.RenderOptions{Format: "htm", Order: &depth})
		ids := strings.Fields(strings.ReplaceAll(string(body), ",", " "))[2:]
		if err != nil || len(ids) != 2 || ids[0] != ids[1] || !parse(t, "HTM "+ids[0]).Contains(at) {
			t.Errorf("depth %d gives %q, %v", depth, body, err)
		}
	}
}

func TestOtherFramesAreConverted(t *testing.T) {
	galacticCenter, galacticPole := sky.Position{RA: 266.404988, Dec: -28.936178}, sky.Position{RA: 192.859478, Dec: 27.128252}
	for _, text := range []string{
		"CIRCLE GALACTIC 0 0 0.1arcsec", "RANGE GALACTIC -1e-4 1e-4 -1e-4 1e-4", "RANGE GALACTIC 0 360 -1 1", "BOX GALACTIC 0 0 1e-4 1e-4",
		"Union GALACTIC (Position 9 9 Polygon -1e-4 -1e-4 1e-4 -1e-4 0 1e-4)", "CIRCLE FK4 265.610844 -28.916790 1arcsec", "CIRCLE ECLIPTIC 266.83953 -5.53632 1arcsec",
	} {
		if r := parse(t, text); !r.Contains(galacticCenter) || r.Contains(galacticPole) {
			t.Errorf("%s is %v", text, r)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, texts := range []map[string]string{spellings, mistakes} {
		for text := range texts {
			f.Add(text)
		}
	}
	f.Add(sampleDS9)
	f.Fuzz(func(t *testing.T, text string) {
		r, err := region.Parse(text)
		if err != nil {
			return
		}
		again, err := region.Parse(r.String())
		if err != nil && strings.Count(r.String(), "(") < 100 {
			t.Fatalf("%q prints as %q, which does not parse: %v", text, r, err)
		}
		center := region.Bound(r).Center
		if !center.IsValid() || err == nil && r.Contains(center) != again.Contains(center) {
			t.Fatalf("%q and its text differ at %v", text, center)
		}
		if strings.Contains(r.String(), "MOC") {
			return // their areas are slow to count
		}
		if area, _ := region.Area(r); !(area >= 0 && area <= wholeSky+1e-9) || area > 1e-9 && region.IsEmpty(r) {
			t.Fatalf("%q has the area %v", text, area)
		}
	})
}
