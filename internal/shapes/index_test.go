package shapes_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/shapes"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

// anyRegion is mostly a circle, of any size from far below the field's to beyond it.
func anyRegion(random *rand.Rand, field skytest.Field) sky.Region {
	circle := sky.Circle{Center: field.Position(random), Radius: min(skytest.LogUniform(random, field.Size/2000, 2*field.Size), 180)}
	switch random.IntN(30) {
	case 0:
		return region.Not(circle)
	case 1:
		return region.Union(circle, anyRegion(random, field))
	case 2:
		return sky.Circle{Center: circle.Center}
	case 3:
		return circle.Cover()[0]
	case 4, 5, 6:
		var vertices []sky.Position
		for _, bearing := range []sky.Angle{0, 100, 200} {
			vertices = append(vertices, skytest.Offset(circle.Center, min(circle.Radius, 60), bearing))
		}
		if triangle, err := region.Polygon(vertices); err == nil {
			return triangle
		}
	}
	return circle
}

func TestSearchesEqualBruteForce(t *testing.T) {
	for seed := range 200 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		regions := make([]sky.Region, random.IntN(300))
		for row := range regions {
			if random.IntN(20) > 0 {
				regions[row] = anyRegion(random, field)
			}
			if seed%2 == 0 && regions[row] != nil {
				regions[row] = region.Bound(regions[row]) // a table of circles alone has a faster way
			}
		}
		index, err := shapes.New(t.Context(), regions, 2)
		if err != nil {
			t.Fatal(err)
		}
		rowsWhere := func(holds func(sky.Region) bool) (rows []int) {
			for row, r := range regions {
				if r != nil && holds(r) {
					rows = append(rows, row)
				}
			}
			return rows
		}
		points := field.Positions(random, 40)
		for _, r := range regions[:len(regions)/4] {
			if circle, ok := r.(sky.Circle); ok {
				points = append(points, skytest.Offset(circle.Center, circle.Radius, sky.Angle(360*random.Float64())))
			}
		}
		for _, p := range points {
			want := rowsWhere(func(r sky.Region) bool { return r.Contains(p) })
			if got := index.AppendContaining(nil, p); !slices.Equal(got, want) || index.Contains(p) != (want != nil) {
				t.Fatalf("seed %d: %v is in %v, want %v", seed, p, got, want)
			}
		}
		for range 15 {
			probe := anyRegion(random, field)
			want := rowsWhere(func(r sky.Region) bool { return region.Overlaps(r, probe) })
			if got := index.AppendOverlapping(nil, probe); !slices.Equal(got, want) || index.Overlaps(probe) != (want != nil) {
				t.Fatalf("seed %d: %v overlaps %v, want %v", seed, probe, got, want)
			}
		}
	}
}
