package region_test

import (
	"flag"
	"math"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/htm"
	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

var effort = flag.Int("effort", 1, "how many times the usual number of random regions to try")

const wholeSky = 4 * 180 * 180 / math.Pi

func forSeeds(t *testing.T, count int, check func(seed int, m *maker)) {
	t.Helper()
	for seed := range count * *effort {
		check(seed, newMaker(t, seed))
	}
}

func checkSame(t *testing.T, seed int, want, got region.Region, positions []sky.Position) {
	t.Helper()
	for _, p := range positions {
		if want.Contains(p) != got.Contains(p) {
			t.Fatalf("seed %d: these differ at %v:\n%v\n%v", seed, p, want, got)
		}
	}
}

func TestOperationsFollowTheirTermsAndDeMorgan(t *testing.T) {
	forSeeds(t, 300, func(seed int, m *maker) {
		m.withMOC = seed%4 == 0
		a, b := m.region(2), m.region(1)
		either, both, notA := region.Union(a, b), region.Intersection(a, b), region.Not(a)
		positions := append(m.samples(100), m.corners...)
		for _, p := range positions {
			inA, inB := a.Contains(p), b.Contains(p)
			if either.Contains(p) != (inA || inB) || both.Contains(p) != (inA && inB) || notA.Contains(p) == inA {
				t.Fatalf("seed %d: at %v, with\n%v\n%v", seed, p, a, b)
			}
		}
		checkSame(t, seed, region.Not(either), region.Intersection(notA, region.Not(b)), positions)
		checkSame(t, seed, region.Not(both), region.Union(notA, region.Not(b)), positions)
		if notA.Contains(sky.Nowhere()) || either.Contains(sky.Nowhere()) {
			t.Fatalf("seed %d: nowhere is in a region", seed)
		}
	})
}

func TestCoversAndBoundsMissNothing(t *testing.T) {
	forSeeds(t, 120, func(seed int, m *maker) {
		m.withMOC = seed%4 == 0
		r := m.region(seed % 3)
		cover, bound := sky.Ranges(r.Cover()), region.Bound(r)
		cells, triangles := healpix.Cover(r, 24, 10), htm.Cover(r, 24, 10)
		touched := must(region.MOC(t.Context(), r, min(orderOf(m.field.Size), 6)))(t)
		holds := func(ranges []mesh.Range, id int64) bool {
			return slices.ContainsFunc(ranges, func(r mesh.Range) bool { return r.Start <= id && id < r.End })
		}
		if slices.ContainsFunc(cover, func(r sky.Range) bool { return r.RAMin > r.RAMax }) {
			t.Fatalf("seed %d: the cover of %v wraps", seed, r)
		}
		for _, p := range append(m.samples(200), m.corners...) {
			held := []bool{cover.Contains(p), bound.Contains(p), holds(cells, healpix.Index(24, p)), holds(triangles, htm.ID(24, p)), touched.Contains(p)}
			if r.Contains(p) && slices.Contains(held, false) {
				t.Fatalf("seed %d: %v is missed (%v) in %v", seed, p, held, r)
			}
		}
	})
}

func exactArea(t *testing.T, r region.Region) float64 {
	t.Helper()
	area, exact := region.Area(r)
	if !exact {
		t.Fatalf("the area of %v is not exact", r)
	}
	return area
}

func TestAreasAgreeWithSampling(t *testing.T) {
	forSeeds(t, 200, func(seed int, m *maker) {
		window := sky.Circle{Center: m.field.Center, Radius: m.field.Size}
		r := region.Intersection(m.region(seed%4), window)
		// A Fibonacci spiral samples evenly, and so errs far less than random points.
		const count = 3000
		inside := 0
		for i := range count {
			distance := 2 * math.Asin(math.Sin(window.Radius.Radians()/2)*math.Sqrt((float64(i)+0.5)/count))
			if r.Contains(skytest.Offset(window.Center, sky.Angle(distance)*sky.Radian, sky.Angle(i)*137.50776405)) {
				inside++
			}
		}
		got, want := exactArea(t, r)/exactArea(t, window), float64(inside)/count
		if math.Abs(got-want) > 0.01 || inside > 0 && region.IsEmpty(r) {
			t.Fatalf("seed %d: the area is %v of the field, and sampling gives %v, for %v", seed, got, want, r)
		}
	})
}

func TestAreasAddUpAndRelationsAgreeWithThem(t *testing.T) {
	forSeeds(t, 400, func(seed int, m *maker) {
		a, b := m.region(seed%3), m.region(seed%2)
		either, both := region.Union(a, b), region.Intersection(a, b)
		areaA, areaB, shared := exactArea(t, a), exactArea(t, b), exactArea(t, both)
		// Rounding moves an edge by about 1e-13 degrees.
		tolerance := 1e-12 * (10*m.field.Size.Degrees() + min((areaA+areaB)/m.field.Size.Degrees(), 1000))
		if sum := exactArea(t, either) + shared; math.Abs(sum-areaA-areaB) > 10*tolerance || math.Abs(areaA+exactArea(t, region.Not(a))-wholeSky) > 1e-8 {
			t.Fatalf("seed %d: %v + %v is not %v, for\n%v\n%v", seed, areaA, areaB, sum, a, b)
		}
		if shared > tolerance && !region.Overlaps(a, b) || areaB-shared > 10*tolerance && region.Covers(a, b) ||
			!region.Covers(either, a) || !region.Covers(a, both) || region.Overlaps(a, region.Not(a)) || region.Overlaps(a, b) != region.Overlaps(b, a) {
			t.Fatalf("seed %d: the relations are wrong for\n%v\n%v", seed, a, b)
		}
	})
}

func TestSimplificationKeepsMembership(t *testing.T) {
	forSeeds(t, 120, func(seed int, m *maker) {
		r := region.Union(m.region(seed%3), m.shape())
		checkSame(t, seed, r, must(region.Simplify(r))(t), m.samples(300))
	})
}

func TestPrintedTextParsesBack(t *testing.T) {
	forSeeds(t, 200, func(seed int, m *maker) {
		m.withMOC = seed%4 == 0
		r := m.region(seed % 3)
		checkSame(t, seed, r, parse(t, r.String()), append(m.samples(100), m.corners...))
		if !m.withMOC {
			checkSame(t, seed, r, parse(t, must(region.STCS(r))(t)), m.samples(100))
		}
	})
}

func TestABufferHoldsWhatIsWithinItsDistance(t *testing.T) {
	forSeeds(t, 100, func(seed int, m *maker) {
		r, distance := m.region(seed%3), m.size()/3
		buffered := must(region.Buffer(r, distance))(t)
		for _, p := range m.samples(30) {
			// Intersection finds the answer by crossing edges, where Buffer measures distances.
			if near := !region.IsEmpty(region.Intersection(r, sky.Circle{Center: p, Radius: distance})); buffered.Contains(p) != near {
				t.Fatalf("seed %d: %v is within %v of %v: %v", seed, p, distance, r, near)
			}
		}
	})
}
