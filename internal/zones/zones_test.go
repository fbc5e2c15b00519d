package zones

import (
	"cmp"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

func mustIndex(t testing.TB, positions []sky.Position, options Options) *Index {
	t.Helper()
	index, err := New(t.Context(), positions, options)
	if err != nil {
		t.Fatal(err)
	}
	return index
}

func bruteForceWithin(p sky.Position, targets []sky.Position, radius sky.Angle) []Match {
	var found []Match
	for row, target := range targets {
		if separation := sky.Separation(p, target); separation <= radius+sky.Tolerance {
			found = append(found, Match{Separation: separation, Row: uint32(row), Found: true})
		}
	}
	slices.SortStableFunc(found, func(a, b Match) int {
		pa, pb := targets[a.Row], targets[b.Row]
		return cmp.Or(cmp.Compare(a.Separation, b.Separation), cmp.Compare(pa.Dec, pb.Dec), cmp.Compare(pa.RA, pb.RA))
	})
	for i := range found {
		found[i].Separation = min(found[i].Separation, radius)
	}
	return found
}

func TestSearchesAgreeWithBruteForce(t *testing.T) {
	for seed := range 300 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		probes, targets := field.Positions(random, 60), field.Positions(random, []int{0, 1, 30, 300, 1500}[seed%5])
		radius := min(skytest.LogUniform(random, field.Size/3000, field.Size*3), 180)
		options := Options{Workers: 2, Height: []sky.Angle{0, field.Size / 500, field.Size / 7, 180}[seed%4]}
		index := mustIndex(t, targets, options)
		matches, err := Join(t.Context(), mustIndex(t, probes, options), index, radius, 2)
		if err != nil {
			t.Fatal(err)
		}
		searcher := index.Searcher()
		for row, p := range probes {
			want, got := bruteForceWithin(p, targets, radius), matches[row]
			if got.Sole && len(want) != 1 {
				t.Fatalf("seed %d: row %d is said to have one partner, but has %d", seed, row, len(want))
			}
			if got.Sole = false; got != append(want, Match{})[0] {
				t.Fatalf("seed %d: nearest to %v within %v is %+v, want the first of %+v", seed, p, radius, got, want)
			}
			if p.IsValid() && !slices.Equal(searcher.AppendWithin(nil, p, radius), want) {
				t.Fatalf("seed %d: rows within %v of %v differ from brute force", seed, radius, p)
			}
		}
	}
}

func TestRowsOnTheEdgeOfTheCircleAreFoundInEveryDirection(t *testing.T) {
	for seed := range 2000 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		p := field.Position(random)
		target := skytest.Offset(p, field.Size*sky.Angle(random.Float64()), sky.Angle(15*random.IntN(24)))
		index := mustIndex(t, []sky.Position{target}, Options{})
		radius, searcher := sky.Separation(p, target), index.Searcher()
		if !searcher.Nearest(p, radius).Found || !index.Neighborhood(radius).Contains(p) {
			t.Fatalf("seed %d: %v is missed from %v at exactly %v", seed, target, p, radius)
		}
		if radius > 1e-9 && searcher.Nearest(p, radius-1e-9).Found {
			t.Fatalf("seed %d: %v is found from %v beyond the radius", seed, target, p)
		}
	}
}

func TestNeighborhoodAndItsCoverHoldEveryNeighbour(t *testing.T) {
	for seed := range 200 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		centers, others := field.Positions(random, 40), field.Positions(random, 300)
		radius := skytest.LogUniform(random, field.Size/300, field.Size)
		region := mustIndex(t, centers, Options{}).Neighborhood(radius)
		cover := sky.Ranges(region.Cover())
		var want []int
		for row, p := range others {
			inside := len(bruteForceWithin(p, centers, radius+slack)) > 0
			if inside != region.Contains(p) || inside && !cover.Contains(p) {
				t.Fatalf("seed %d: %v: inside %v, region %v, cover %v", seed, p, inside, region.Contains(p), cover.Contains(p))
			}
			if inside {
				want = append(want, row)
			}
		}
		got, err := mustIndex(t, others, Options{}).RowsIn(t.Context(), region)
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: RowsIn gives %v, %v; want %v", seed, got, err, want)
		}
	}
}

func TestAnIndexBuiltInParallelHoldsEveryRowOnce(t *testing.T) {
	random := skytest.NewRand(1)
	positions := skytest.Field{Size: 30}.Positions(random, 150_000)
	index := mustIndex(t, positions, Options{Workers: 4})
	var want []int
	for row, p := range positions {
		if p.IsValid() {
			want = append(want, row)
		}
	}
	if got, err := index.RowsIn(t.Context(), sky.AllSky{}); err != nil || !slices.Equal(got, want) {
		t.Fatalf("got %d rows, %v; want %d", len(got), err, len(want))
	}
	cover := sky.Ranges(index.Neighborhood(sky.Arcsecond).Cover())
	for _, row := range want[:100] {
		if p := skytest.Offset(positions[row], sky.Arcsecond, sky.Angle(row)); !cover.Contains(p) {
			t.Fatalf("the merged cover misses %v", p)
		}
	}
}

// The work is counted in exact tests, not timed.
func TestNearestDoesLittleWorkInAClump(t *testing.T) {
	const rows = 100_000
	center := sky.Position{RA: 10, Dec: 20}
	random := skytest.NewRand(1)
	clumps := map[string]func(i int) sky.Position{
		"one position": func(int) sky.Position { return center },
		"a tight disc": func(int) sky.Position { return skytest.Field{Center: center, Size: sky.Arcsecond / 2}.Position(random) },
		"a meridian":   func(i int) sky.Position { return sky.Position{RA: 10, Dec: 20 + sky.Angle(i)*sky.Arcsecond/rows} },
		"the pole":     func(i int) sky.Position { return sky.Position{RA: sky.Angle(i) * 360 / rows, Dec: 90} },
	}
	for name, position := range clumps {
		positions := make([]sky.Position, rows)
		for i := range positions {
			positions[i] = position(i)
		}
		index := mustIndex(t, positions, Options{})
		searcher, tests := index.Searcher(), 0
		for _, p := range positions[:1000] {
			n := nearestSearch{center: p, best: candidate{separation: sky.Arcsecond}, reach: sky.Arcsecond}
			n.window = windowAround(p, n.reach)
			searcher.searchZone(&n, index.layout.zoneOf(p.Dec))
			if tests += n.seen; n.best.separation != 0 {
				t.Fatalf("%s: a row of the clump does not find its own position", name)
			}
		}
		if tests > 1000*hopelessWindow {
			t.Errorf("%s: %d exact tests for each search", name, tests/1000)
		}
	}
}
