package mesh_test

import (
	"math"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/htm"
	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

var meshes = map[string]struct {
	id    func(int, sky.Position) int64
	cover func(sky.Region, int, int) []mesh.Range
	roots float64
}{
	"HEALPix": {healpix.Index, healpix.Cover, 12},
	"HTM":     {htm.ID, htm.Cover, 8},
}

func TestCoversMissNothing(t *testing.T) {
	for name, m := range meshes {
		for seed := range 400 {
			random := skytest.NewRand(seed)
			field := skytest.AwkwardField(random)
			a, b := field.Position(random), field.Position(random)
			circle := sky.Circle{Center: a, Radius: sky.Separation(a, b)}
			region := []sky.Region{
				circle, sky.Circle{Center: field.Center}, sky.Ranges(circle.Cover()), sky.AllSky{},
				sky.Range{RAMin: a.RA, RAMax: b.RA, DecMin: min(a.Dec, b.Dec), DecMax: max(a.Dec, b.Dec)},
			}[seed%5]
			depth, limit := random.IntN(30), 1+random.IntN(30)
			cover := m.cover(region, depth, limit)
			if len(cover) > limit || !slices.Equal(cover, mesh.Merge(slices.Clone(cover))) {
				t.Fatalf("%s, seed %d: %v is not at most %d sorted ranges", name, seed, cover, limit)
			}
			for _, p := range append(field.Positions(random, 50), a, b, field.Center) {
				id := m.id(depth, p)
				if region.Contains(p) && !slices.ContainsFunc(cover, func(r mesh.Range) bool { return r.Start <= id && id < r.End }) {
					t.Fatalf("%s, seed %d: the cover of %v misses %v", name, seed, region, p)
				}
			}
		}
	}
}

func TestTwentyRangesCoverACircleClosely(t *testing.T) {
	for name, m := range meshes {
		random := skytest.NewRand(1)
		const circles, depth, radius = 100, 20, 3 * sky.Arcminute
		var cells float64
		for range circles {
			for _, r := range m.cover(sky.Circle{Center: skytest.Field{Size: 180}.Position(random), Radius: radius}, depth, 20) {
				cells += float64(r.End - r.Start)
			}
		}
		ratio := cells / circles / (m.roots * math.Pow(4, depth)) / math.Pow(math.Sin(radius.Radians()/2), 2)
		if t.Logf("%s covers %.2f times the circle", name, ratio); ratio > 1.4 {
			t.Fail()
		}
	}
}
