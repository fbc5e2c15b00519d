package sky_test

import (
	"slices"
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

func TestParseAngle(t *testing.T) {
	for text, want := range map[string]sky.Angle{"1": sky.Arcsecond, "6arcmin": 0.1, "0.1 deg": 0.1, "3.6e3mas": 0.001, "2'": 2.0 / 60} {
		if got, err := sky.ParseAngle(text, sky.Arcsecond); err != nil || got != want {
			t.Errorf("%q gives %v, %v; want %v", text, got, err, want)
		}
	}
}
