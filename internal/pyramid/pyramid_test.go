package pyramid

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/skyquery-go/skyquery/sky"
)

// coordinate favours the edges of cells and the numbers next to them.
func coordinate(t *rapid.T, low, high float64) sky.Angle {
	cells := 1 << rapid.IntRange(0, raBits).Draw(t, "bits")
	edge := low + (high-low)*float64(rapid.IntRange(0, cells).Draw(t, "edge"))/float64(cells)
	return sky.Angle(rapid.OneOf(
		rapid.SampledFrom([]float64{edge, math.Nextafter(edge, low), math.Nextafter(edge, high)}),
		rapid.Float64Range(low, high),
	).Draw(t, "coordinate"))
}

func position(t *rapid.T) sky.Position {
	return sky.NewPosition(coordinate(t, 0, 360), coordinate(t, -90, 90))
}

func TestCellsKeepTheirNumbers(t *testing.T) {
	for _, test := range []struct {
		ra, dec sky.Angle
		want    Cell
	}{
		{123, 45, Cell{0, 0, 0}},
		{0, -90, Cell{1, 0, 0}},
		{90, 0, Cell{1, 1, 1}},
		{89.999, -0.001, Cell{1, 0, 0}},
		{359.999, 90, Cell{3, 7, 3}},
		{359.999, 0, Cell{3, 4, 15}},
		{12.1, 85.25, Cell{10, 996, 4}},
		{180, 0, Cell{MaxLevel, 1 << 23, 1 << 24}},
	} {
		if got := At(sky.NewPosition(test.ra, test.dec), test.want.Level); got != test.want {
			t.Errorf("cell at %v, %v = %v, want %v", test.ra, test.dec, got, test.want)
		}
	}
	if got := At(sky.Nowhere(), 5); got != Nowhere {
		t.Errorf("cell of no position = %v", got)
	}
}

func TestCellsOfALevelTileTheSkyAndAreAlikeInSize(t *testing.T) {
	for level := range 8 {
		var areas []float64
		var total float64
		for p := range (Cell{}).Whole().Split(level) {
			r := p.Range()
			areas, total = append(areas, r.SquareDegrees()), total+r.SquareDegrees()
			if corner := At(sky.NewPosition(r.RAMin, r.DecMin), level); corner != p.Cell {
				t.Fatalf("the south-west corner of %v lies in %v", p.Cell, corner)
			}
		}
		if want := 360 * 360 / math.Pi; math.Abs(total-want) > 1e-6 || slices.Max(areas) > 2.1*slices.Min(areas) {
			t.Errorf("level %d: cells of %g to %g add up to %g square degrees", level, slices.Min(areas), slices.Max(areas), total)
		}
	}
}

func TestPositionLiesInAChildOfItsCell(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := position(t)
		for level := range MaxLevel {
			if cell, finer := At(p, level), At(p, level+1); !slices.Contains(cell.children(), finer) {
				t.Fatalf("%v lies in %v and in %v, which is not its child", p, cell, finer)
			}
		}
	})
}

func TestCoverAndRegionOfItsCellsLoseNoPosition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, level := position(t), rapid.IntRange(0, MaxLevel).Draw(t, "level")
		size := sky.Angle(rapid.Float64Range(0, 5).Draw(t, "size") * 180 / float64(int(1)<<level))
		ranges := sky.Ranges{{RAMin: p.RA, RAMax: min(p.RA+size, 360), DecMin: max(p.Dec-size, -90), DecMax: p.Dec}}
		patches := slices.Collect(Cover(ranges).Split(level))
		set := NewSet(patches)
		if place, found := set.Find(p); !found || patches[place].Cell != At(p, level) {
			t.Fatalf("the cells of %v lack %v", ranges[0], p)
		}
		if !set.Region().Contains(p) {
			t.Fatalf("the region of the cells of %v lacks %v", ranges[0], p)
		}
	})
}

func TestRangeEndingAt360CoversRA0(t *testing.T) {
	patches := slices.Collect(Cover([]sky.Range{{RAMin: 350, RAMax: 360, DecMin: 1, DecMax: 2}}).Split(3))
	if len(patches) != 2 || patches[0].Cell != (Cell{3, 4, 0}) || patches[1].Cell != (Cell{3, 4, 15}) {
		t.Errorf("cells = %v, want the first and the last of the zone", patches)
	}
}

func TestSetMixesLevelsAndJoinsNeighbours(t *testing.T) {
	patches := append(slices.Collect(Cell{3, 4, 2}.Whole().Split(6)), Cell{3, 4, 3}.Whole())
	set := NewSet(patches)
	if place, found := set.Find(sky.NewPosition(70, 10)); !found || place != 64 {
		t.Errorf("Find = %d, %v; want the coarse cell", place, found)
	}
	for _, outside := range []sky.Position{sky.NewPosition(90, 10), sky.NewPosition(50, 22.5), sky.Nowhere()} {
		if _, found := set.Find(outside); found {
			t.Errorf("found %v", outside)
		}
	}
	if cover := set.Region().Cover(); len(cover) != 2 {
		t.Errorf("cover = %v, want one range for each level", cover)
	}
	if set = NewSet(append(patches, Patch{Cell: Nowhere})); !sky.IsAllSky(set.Region()) {
		t.Errorf("region with Nowhere = %v, want the whole sky", set.Region())
	}
}

func TestSetTouchesExactlyTheSmallRangesThatCoverOneOfItsCells(t *testing.T) {
	const level = 5
	var patches []Patch
	for patch := range (Cell{}).Whole().Split(level) {
		if (patch.Zone+patch.RA)%3 == 0 {
			patches = append(patches, patch)
		}
	}
	set := NewSet(patches)
	for dec := sky.Angle(-90); dec <= 90; dec += 3.75 {
		for ra := sky.Angle(0); ra < 360; ra += 3.75 {
			for _, r := range (sky.Circle{Center: sky.Position{RA: ra, Dec: dec}, Radius: 0.5}).Cover() {
				want := false
				for patch := range Cover([]sky.Range{r}).Split(level) {
					want = want || (patch.Zone+patch.RA)%3 == 0
				}
				if got := set.MayTouch(r); got != want {
					t.Errorf("MayTouch(%v) = %v, want %v", r, got, want)
				}
			}
		}
	}
}

func TestAreasAreNearTheTypicalOne(t *testing.T) {
	for level := range 8 {
		for patch := range (Cell{}).Whole().Split(level) {
			if ratio := patch.Area() / TypicalArea(level); ratio < 0.35 || ratio > 1.6 {
				t.Errorf("%+v has %v times the typical area", patch.Cell, ratio)
			}
		}
	}
}
