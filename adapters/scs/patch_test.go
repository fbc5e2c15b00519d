package scs

import (
	"testing"

	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

func TestEveryPositionHasOneOwnerWhoseConeHoldsIt(t *testing.T) {
	for seed := range 300 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		a, b := field.Position(random), field.Position(random)
		positions := append(field.Positions(random, 100), a, b)
		region := []sky.Region{
			sky.Circle{Center: a, Radius: field.Size},
			sky.Range{RAMin: a.RA, RAMax: b.RA, DecMin: min(a.Dec, b.Dec), DecMax: max(a.Dec, b.Dec)},
			sky.Widen(around(t, positions[:10], field.Size/5), field.Size/9),
			around(t, positions[:10], field.Size/5),
			sky.AllSky{},
		}[seed%5]
		patches := []patch{wholePatch(region)}
		for range 40 {
			if i := random.IntN(max(len(patches), 1)); len(patches[i].pieces) > 0 && patches[i].isDivisible() {
				// The middle lies on the edges that the division makes.
				positions = append(positions, patches[i].extent.center())
				parts := patches[i].quarters()
				patches = append(append(patches[:i], patches[i+1:]...), parts...)
			}
		}
		for _, at := range positions {
			owners, want := 0, 0
			if region.Contains(at) {
				want = 1
			}
			for _, p := range patches {
				if p.owns(region, at) {
					if owners++; sky.Separation(p.circle.Center, at) > p.circle.Radius+1e-8 {
						t.Fatalf("seed %d: %v lies outside %v", seed, at, p.circle)
					}
				}
			}
			if owners != want {
				t.Fatalf("seed %d: %v has %d owners in %v", seed, at, owners, region)
			}
		}
	}
}
