package region_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/sky"
)

func capArea(radius sky.Angle) float64 { return wholeSky * math.Pow(math.Sin(radius.Radians()/2), 2) }

func TestAreasAreThoseOfTheFormulas(t *testing.T) {
	const arcsec, octant = 1.0 / 3600, "POLYGON 0 0 90 0 0 90"
	for text, want := range map[string]float64{
		"ALLSKY":                                        wholeSky,
		"NOT(ALLSKY)":                                   0,
		"CIRCLE 0 0 180":                                wholeSky,
		"NOT(POSITION 1 2)":                             wholeSky,
		"NOT(CIRCLE 0 90 120)":                          wholeSky / 4,
		octant:                                          wholeSky / 8,
		"POLYGON 0 90 90 0 0 0":                         wholeSky / 8,
		"NOT(" + octant + ")":                           wholeSky * 7 / 8,
		"POLYGON 0 0 120 0 240 0":                       wholeSky / 2,
		"CONVEX 1 0 0 0 0 1 0 0":                        wholeSky / 4,
		"RANGE 350 80 30 90":                            wholeSky / 16,
		"RANGE GALACTIC 10 280 -30 30":                  wholeSky * 3 / 8,
		"BOX 33 44 90 90":                               wholeSky / 6,
		"BOX 0 89 1arcsec 2arcsec":                      2 * arcsec * arcsec,
		"MOC 0/3 1/0":                                   wholeSky * 5 / 48,
		"UNION(RANGE 0 90 0 90, " + octant + ")":        wholeSky / 8,
		"UNION(RANGE 90 180 0 90, " + octant + ")":      wholeSky / 4,
		"UNION(CIRCLE 0 0 1, CIRCLE 2 0 1)":             2 * capArea(1),
		"UNION(CIRCLE 9 9 0.01, CIRCLE 189 -9 0.01)":    2 * capArea(0.01),
		"UNION(CIRCLE 9 9 1mas, CIRCLE 99 -9 1mas)":     2 * capArea(sky.Milliarcsecond),
		"INTERSECTION(CIRCLE 0 0 2, NOT(CIRCLE 1 0 1))": capArea(2) - capArea(1),
		"BUFFER(CIRCLE 5 5 2, -0.5)":                    capArea(1.5),
		"BUFFER(RANGE 0 90 0 0, 30)":                    wholeSky/8 + capArea(30),
		// Steiner's formula: a band along each side, and a part of a circle for each turn.
		"BUFFER(" + octant + ", 30)": wholeSky/8 + 3*wholeSky/16 + capArea(30)*3/4,
	} {
		if got := exactArea(t, parse(t, text)); math.Abs(got-want) > 1e-12*want+1e-13*math.Sqrt(want) {
			t.Errorf("%s has the area %v, want %v", text, got, want)
		}
	}
	if got, exact := region.Area(parse(t, "INTERSECTION(MOC 0/0-3, CIRCLE 0 90 10)")); exact || math.Abs(got/capArea(10)-1) > 1e-4 {
		t.Errorf("a circle within a MOC has the area %v, want about %v", got, capArea(10))
	}
}

func TestAPolygonIsItsSmallerSideWithItsEdge(t *testing.T) {
	for text, positions := range map[string]struct{ in, out []sky.Position }{
		"POLYGON 358 0 2 0 2 4 0 1 358 4":                     {in: []sky.Position{{Dec: 0.5}, {}, {RA: 2, Dec: 2}, {RA: 358, Dec: 4}}, out: []sky.Position{{Dec: 2}, {Dec: -1e-11}, {RA: 180}}},
		"POLYGON 0 -80 120 -80 240 -80":                       {in: []sky.Position{{RA: 7, Dec: -90}, {RA: 120, Dec: -80}}, out: []sky.Position{{RA: 60, Dec: -81}, {Dec: 90}}},
		"POLYGON 0 0 100 0 200 0 300 0 300 9 200 9 100 9 0 9": {in: []sky.Position{{RA: 250, Dec: 5}}, out: []sky.Position{{RA: 330, Dec: 5}, {Dec: 90}, {Dec: -90}}},
	} {
		pairs := slices.Collect(slices.Chunk(strings.Fields(text)[1:], 2))
		slices.Reverse(pairs)
		for _, r := range []region.Region{parse(t, text), parse(t, strings.Join(slices.Concat(pairs...), " "))} {
			simple := must(region.Simplify(region.Union(r, r)))(t)
			if slices.ContainsFunc(positions.out, r.Contains) || slices.ContainsFunc(positions.in, region.Not(r).Contains) ||
				math.Abs(exactArea(t, simple)/exactArea(t, r)-1) > 1e-12 {
				t.Errorf("%v is wrong", r)
			}
		}
	}
	// Seen from the centre of the sphere, RA grows counter-clockwise around the south pole.
	if !parse(t, "POLYGON 0 0 120 0 240 0").Contains(sky.Position{Dec: -90}) || !parse(t, "POLYGON 0 0 240 0 120 0").Contains(sky.Position{Dec: 90}) {
		t.Error("a hemisphere does not follow DALI's order")
	}
}

func TestShapesThatOnlyTouchOverlap(t *testing.T) {
	for _, c := range []struct {
		a, b             string
		overlaps, covers bool
	}{
		{"CIRCLE 0 0 1", "CIRCLE 3 0 2", true, false},
		{"CIRCLE 0 0 1", "CIRCLE 3 0 1.999999999", false, false},
		{"CIRCLE 0 0 3", "CIRCLE 1 0 2", true, true},
		{"RANGE 0 1 0 1", "RANGE 1 2 1 2", true, false},
		{"RANGE 0 2 -1 1", "CIRCLE 1 0 1", true, true},
		{"RANGE 0 2 -1 1", "CIRCLE 1 2 1", true, false},
		{"RANGE 0 2 -1 1", "POSITION 2 1", true, true},
		{"BOX 0 0 9 1", "BOX 0 0 1 9", true, false},
		{"UNION(POLYGON 0 0 2 0 2 2, POLYGON 0 0 2 2 0 2)", "POLYGON 0 0 2 0 2 2 0 2", true, true},
		{"INTERSECTION(CIRCLE 0 0 9, NOT(CIRCLE 0 0 5))", "BOX 0 0 2 2", false, false},
		{"INTERSECTION(CIRCLE 0 0 9, NOT(CIRCLE 0 0 1))", "BOX 0 0 5 5", true, false},
		{"MOC 0/4", "CIRCLE 1 1 1mas", true, true},
		{"MOC 0/4", "CIRCLE 50 0 6", true, false},
		{"MOC 0/4", "BOX 50 0 6 6", false, false},
		{"MOC 0/4", "MOC 1/17", true, true},
		{"BUFFER(MOC 0/4, 5.001)", "POSITION 50 0", true, true},
		{"BUFFER(MOC 0/4, 4.999)", "POSITION 50 0", false, false},
		{"BUFFER(RANGE 0 1 -1 0, 1)", "POSITION 1.8 0.8", false, false},
		{"BUFFER(RANGE 0 1 -1 0, 1)", "CIRCLE 1 0 1", true, true},
	} {
		a, b := parse(t, c.a), parse(t, c.b)
		if region.Overlaps(a, b) != c.overlaps || region.Overlaps(b, a) != c.overlaps || region.Covers(a, b) != c.covers {
			t.Errorf("%+v is not so", c)
		}
	}
}

func TestANarrowBufferAddsToTheAreaOfAMOC(t *testing.T) {
	// Separate cells near the equator, which are nearly squares with sides of 51.5 arcsec.
	const cells, side, reach = 2000, 51.53, 5.0
	text := "MOC 12/"
	for i := range cells {
		text += fmt.Sprint(4<<24+3<<22+4*i, " ")
	}
	area, _ := region.Area(parse(t, fmt.Sprintf("BUFFER(%s, %varcsec)", text, reach)))
	if want := cells * (side*side + 4*side*reach + math.Pi*reach*reach) / (3600 * 3600); math.Abs(area/want-1) > 0.04 {
		t.Errorf("the area is %v, want about %v", area, want)
	}
}

func TestCentroids(t *testing.T) {
	for text, want := range map[string]sky.Position{
		"BOX 10 20 1arcsec 3arcsec":         {RA: 10, Dec: 20},
		"NOT(CIRCLE 10 20 5)":               {RA: 190, Dec: -20},
		"POLYGON 0 0 90 0 0 90":             sky.PositionOf([3]float64{1, 1, 1}),
		"UNION(CIRCLE 0 0 3, CIRCLE 4 0 3)": {RA: 2},
		"MOC 0/5":                           {RA: 90},
	} {
		if got := region.Centroid(parse(t, text)); !(sky.Separation(got, want) < 1e-8) {
			t.Errorf("the centroid of %s is %v, want %v", text, got, want)
		}
	}
	if got := region.Centroid(sky.AllSky{}); got.IsValid() {
		t.Errorf("the centroid of the sky is %v", got)
	}
}

func TestSimplificationDropsAndMerges(t *testing.T) {
	for text, want := range map[string][]int{
		"INTERSECTION(CIRCLE 0 0 1, CIRCLE 9 0 1)":                     nil,
		"UNION(CIRCLE 0 0 1, NOT(CIRCLE 0 0 1))":                       {0},
		"INTERSECTION(CIRCLE 0 0 1, CIRCLE 0 0 2, NOT(CIRCLE 50 0 1))": {1},
		"UNION(BOX 0 0 1 1, CIRCLE 0 0 5, CIRCLE 0 0 5)":               {1},
		"UNION(RANGE 0 1 0 1, RANGE 2 3 0 1, RANGE 1 2 0 1)":           {4},
		"UNION(POLYGON 0 0 2 0 2 2, POLYGON 0 0 2 2 0 2)":              {4},
		"UNION(CIRCLE 0 0 1, CIRCLE 1 0 1)":                            {1, 1},
		"NOT(UNION(CIRCLE 0 0 1, CIRCLE 9 0 1))":                       {2},
		"POLYGON 0 0 4 0 2 1 0 4":                                      {3, 3},
	} {
		var sizes []int
		for _, convex := range must(region.Convexes(parse(t, text)))(t) {
			sizes = append(sizes, len(convex))
		}
		if !slices.Equal(sizes, want) {
			t.Errorf("%s has convexes of sizes %v, want %v", text, sizes, want)
		}
	}
}

func scatteredBoxes(t testing.TB, count int) region.Region {
	boxes := make([]region.Region, count)
	for i := range boxes {
		boxes[i] = parse(t, fmt.Sprint("BOX ", i%100, i/100, " 0.2 0.2"))
	}
	return region.Union(boxes...)
}

func TestANegationStaysSmall(t *testing.T) {
	const count = region.MaxConvexes + 1
	outside := region.Not(scatteredBoxes(t, count))
	if area := wholeSky - exactArea(t, outside); math.Abs(area/count/0.04-1) > 1e-5 || outside.Contains(sky.Position{RA: 7, Dec: 7}) {
		t.Errorf("the holes have the area %v", area)
	}
	if _, err := region.Convexes(outside); err == nil || !strings.Contains(err.Error(), "over 2000 convexes") {
		t.Errorf("expanding it gives %v", err)
	}
}

func TestCoversLeaveOutWhatLiesBetween(t *testing.T) {
	for text, mostSquareDegrees := range map[string]float64{
		"UNION(CIRCLE 10 10 0.1, CIRCLE 200 -40 0.1)":                         0.09,
		"POLYGON 350 -10 10 10 10 10.01 350 -9.99":                            5,
		"INTERSECTION(CIRCLE 0 80 20, NOT(CIRCLE 0 80 19))":                   160,
		"INTERSECTION(UNION(CIRCLE 0 0 0.1, CIRCLE 90 0 0.1), CIRCLE 0 0 99)": 0.15,
		"RANGE GALACTIC 0 360 -1 1":                                           1100,
		"NOT(CIRCLE 0 0 170)":                                                 400,
		"MOC 10/5 6000000":                                                    0.03,
		"CONVEX 1 0 0 0.5 -1 0 0 0.5":                                         0,
	} {
		var area float64
		cover := parse(t, text).Cover()
		for _, r := range cover {
			area += r.SquareDegrees()
		}
		if area > mostSquareDegrees {
			t.Errorf("the cover of %s has %v square degrees", text, area)
		}
	}
}

func TestASmallRegionHasAShortCover(t *testing.T) {
	if cover := parse(t, "POLYGON 359.4 19.5 0.6 20.5 0.6 20.52 359.4 19.52").Cover(); len(cover) > 60 {
		t.Errorf("a strip of a degree has a cover of %d ranges", len(cover))
	}
}

func BenchmarkContains(b *testing.B) {
	random := skytest.NewRand(1)
	field := skytest.Field{Center: sky.Position{RA: 50, Dec: 10}, Size: 10}
	coast := make([]sky.Position, 10_000)
	for i := range coast {
		coast[i] = skytest.Offset(field.Center, sky.Angle(8+math.Sin(float64(i)/100)+0.02*random.Float64()), sky.Angle(i)*0.036)
	}
	polygon := must(region.Polygon(coast))(b)
	positions := make([]sky.Position, 1<<16)
	for i := range positions {
		positions[i] = field.Position(random)
	}
	for name, r := range map[string]region.Region{
		"circle": sky.Circle{Center: field.Center, Radius: 8}, "box": parse(b, "BOX 50 10 14 14"), "polygon of 10000": polygon,
		"union of 10000": scatteredBoxes(b, 10_000), "MOC of order 14": parse(b, must(region.MOC(b.Context(), polygon, 14))(b).String()),
	} {
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				r.Contains(positions[i%len(positions)])
			}
		})
	}
}
