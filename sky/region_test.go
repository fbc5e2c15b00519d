package sky_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

func TestCoversAndWidenedRegionsMissNothing(t *testing.T) {
	for seed := range 600 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		a, b := field.Position(random), field.Position(random)
		region := []sky.Region{
			sky.Circle{Center: a, Radius: sky.Separation(a, b)},
			sky.Circle{Center: field.Center},
			sky.Range{RAMin: a.RA, RAMax: b.RA, DecMin: min(a.Dec, b.Dec), DecMax: max(a.Dec, b.Dec)},
		}[seed%3]
		margin := skytest.LogUniform(random, field.Size/100, field.Size)
		cover, widened := region.Cover(), sky.Widen(region, margin)
		if slices.ContainsFunc(cover, func(r sky.Range) bool { return r.RAMin > r.RAMax }) {
			t.Fatalf("seed %d: the cover %v wraps", seed, cover)
		}
		for _, p := range append(field.Positions(random, 50), a, b, sky.Position{RA: a.RA, Dec: field.Center.Dec}) {
			near := skytest.Offset(p, margin, sky.Angle(360*random.Float64()))
			if region.Contains(p) && (!sky.Ranges(cover).Contains(p) || !widened.Contains(near)) {
				t.Fatalf("seed %d: %v: %v is not covered, or %v is not within %v", seed, region, p, near, margin)
			}
		}
	}
}

func TestRangeEdgesAreInside(t *testing.T) {
	r := sky.Range{RAMin: 350, RAMax: 10, DecMin: -5, DecMax: 5}
	for p, want := range map[sky.Position]bool{
		{RA: 350, Dec: -5}: true, {RA: 10, Dec: 5}: true, {}: true,
		{RA: 349.9999999}: false, {RA: 10.0000001}: false, {Dec: 5.0000001}: false, {RA: 180}: false,
	} {
		if r.Contains(p) != want {
			t.Errorf("Contains(%v) is %v", p, !want)
		}
	}
}

var regionTexts = map[string]string{
	"allsky":                         "ALLSKY",
	"CIRCLE 12.1 85.25 0.2":          "CIRCLE ICRS 12.1 85.25 0.2",
	"circle icrs -10, +20, 1e-1":     "CIRCLE ICRS 350 20 0.1",
	"CIRCLE J2000 10 20 30":          "CIRCLE ICRS 10 20 0.5",
	"CIRCLE J2000 10 20 2deg":        "CIRCLE ICRS 10 20 2",
	"CIRCLE FK5 1h 20 900 arcsec":    "CIRCLE ICRS 15 20 0.25",
	"CIRCLE CARTESIAN 0 0 2 6":       "CIRCLE ICRS 0 90 0.1",
	"RANGE 350 10 -5 5":              "RANGE 350 10 -5 5",
	"RANGE -10 10 -5 5":              "RANGE 350 10 -5 5",
	"RANGE -180 180 0 90":            "RANGE 0 360 0 90",
	"RANGE -Inf +Inf -Inf 0":         "RANGE 0 360 -90 0",
	"RANGE 300 360 0 1":              "RANGE 300 360 0 1",
	"":                               "it is empty",
	"CIRCLE 10 20":                   "takes 3 numbers (ra dec radius), not 2",
	"CIRCLE 10 95 1":                 "dec 95 is not between -90 and 90",
	"CIRCLE 10 20 -1":                "radius -1 is not between 0 and 180",
	"CIRCLE 10 20 NaN":               "not an angle",
	"CIRCLE 10 20 5parsec":           `unknown unit "parsec"`,
	"CIRCLE 00:48:26 +85:15:18 1":    "not an angle",
	"CIRCLE GALACTIC 10 20 1":        "GALACTIC is not supported",
	"CIRCLE CARTESIAN 0 0 0 1":       "no direction",
	"RANGE 10 20 40 30":              "the order is ra1 ra2 dec1 dec2",
	"POLYGON 10 10 20 10 20 20":      "unknown form",
	"CIRCLE 10 20 1 CIRCLE 30 40 1 ": "takes 3 numbers",
}

func TestParseRegion(t *testing.T) {
	for text, want := range regionTexts {
		region, err := sky.ParseRegion(text)
		if err == nil && region.String() != want || err != nil && !strings.Contains(strings.TrimPrefix(err.Error(), `region "`+text), want) {
			t.Errorf("%q gives %v, %v; want %q", text, region, err, want)
		}
	}
}

func FuzzParseRegion(f *testing.F) {
	for text := range regionTexts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		region, err := sky.ParseRegion(text)
		if err != nil {
			return
		}
		if again, err := sky.ParseRegion(region.String()); err != nil || again != region {
			t.Errorf("%q prints as %q, which reads back as %v, %v", text, region, again, err)
		}
	})
}

func TestParseAngle(t *testing.T) {
	for text, want := range map[string]sky.Angle{"1": sky.Arcsecond, "6arcmin": 0.1, "0.1 deg": 0.1, "3.6e3mas": 0.001, "2'": 2.0 / 60} {
		if got, err := sky.ParseAngle(text, sky.Arcsecond); err != nil || got != want {
			t.Errorf("%q gives %v, %v; want %v", text, got, err, want)
		}
	}
}
