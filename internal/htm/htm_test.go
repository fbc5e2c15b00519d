package htm_test

import (
	"testing"

	"github.com/skyquery-go/skyquery/internal/htm"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

func TestIDsAreThePublishedOnes(t *testing.T) {
	for _, c := range []struct {
		at    sky.Position
		depth int
		want  int64
	}{
		{sky.Position{RA: 45, Dec: -30}, 0, 8},   // S0
		{sky.Position{RA: 315, Dec: -30}, 0, 11}, // S3
		{sky.Position{RA: 315, Dec: 30}, 0, 12},  // N0
		{sky.Position{RA: 45, Dec: 30}, 0, 15},   // N3
		{sky.Position{RA: 315, Dec: 80}, 1, 49},  // N01
		// The example in the manual of PynyHTM, which wraps IPAC's libtinyhtm.
		{sky.Position{RA: 360 - 20.1234, Dec: 10.1234}, 14, 3278525534},
		{sky.Nowhere(), 3, -1},
	} {
		if got := htm.ID(c.depth, c.at); got != c.want {
			t.Errorf("%v at depth %d has the id %d, want %d", c.at, c.depth, got, c.want)
		}
	}
}

func TestATriangleHoldsItsCentre(t *testing.T) {
	for seed := range 3000 {
		random := skytest.NewRand(seed)
		field, depth := skytest.AwkwardField(random), seed%(htm.MaxDepth+1)
		for _, p := range []sky.Position{field.Center, field.Position(random)} {
			id := htm.ID(depth, p)
			center := middle(htm.Corners(id))
			if got, ok := htm.Depth(id); got != depth || !ok || htm.ID(depth, center) != id || sky.Separation(p, center) > 90/sky.Angle(int64(1)<<depth) {
				t.Fatalf("seed %d: %v is in triangle %d, whose centre is %v", seed, p, id, center)
			}
		}
	}
	for _, id := range []int64{-1, 0, 7, 16, 31} {
		if htm.Corners(id) != nil {
			t.Errorf("%d is taken for an id", id)
		}
	}
}

func middle(corners []sky.Position) sky.Position {
	var sum [3]float64
	for _, corner := range corners {
		for i, part := range corner.UnitVector() {
			sum[i] += part
		}
	}
	return sky.PositionOf(sum)
}

func BenchmarkID(b *testing.B) {
	positions := skytest.Field{Size: 180}.Positions(skytest.NewRand(1), 1024)
	for i := 0; b.Loop(); i++ {
		htm.ID(20, positions[i%len(positions)])
	}
}
