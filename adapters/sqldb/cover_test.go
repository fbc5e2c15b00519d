package sqldb

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/sky"
)

func TestAdjacentCellsMergeIntoBlocks(t *testing.T) {
	cells := []sky.Range{{RAMin: 100, RAMax: 101, DecMin: 0, DecMax: 1}}
	for ra := range 40 {
		for dec := range 30 {
			cells = append(cells, sky.Range{RAMin: sky.Angle(ra), RAMax: sky.Angle(ra + 1), DecMin: sky.Angle(dec), DecMax: sky.Angle(dec + 1)})
		}
	}
	want := []sky.Range{{RAMax: 40, DecMax: 30}, cells[0]}
	rand.New(rand.NewPCG(1, 0)).Shuffle(len(cells), func(i, j int) { cells[i], cells[j] = cells[j], cells[i] })
	given := slices.Clone(cells)
	if got := mergeRanges(cells); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if !slices.Equal(cells, given) {
		t.Error("the caller's ranges were changed")
	}
}

func leaves(tree boxTree) sky.Ranges {
	if len(tree.children) == 0 {
		return sky.Ranges{tree.bounds}
	}
	var all sky.Ranges
	for _, child := range tree.children {
		all = append(all, leaves(child)...)
	}
	return all
}

func TestBoxTreeKeepsItsBudgetAndHoldsEveryRange(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var cover []sky.Range
	for range 300 {
		ra, dec := uniformPosition(random)
		cover = append(cover, sky.Circle{Center: sky.NewPosition(sky.Angle(ra), sky.Angle(dec)), Radius: 0.1}.Cover()...)
	}
	for _, budget := range []int{1, 2, 7, 100, 256, 1024} {
		boxes := leaves(newBoxTree(cover, budget))
		if len(boxes) > budget {
			t.Errorf("got %d boxes for a budget of %d", len(boxes), budget)
		}
		for _, r := range cover {
			if !slices.ContainsFunc(boxes, func(b sky.Range) bool {
				return b.RAMin <= r.RAMin && r.RAMax <= b.RAMax && b.DecMin <= r.DecMin && r.DecMax <= b.DecMax
			}) {
				t.Fatalf("budget %d: no box holds %v", budget, r)
			}
		}
	}
}

func TestHugeRangesGetNoSieve(t *testing.T) {
	if _, ok := newSieve(slices.Repeat([]sky.Range{{RAMax: 300, DecMin: -60, DecMax: 60}}, 100000)); ok {
		t.Error("got a sieve, want none")
	}
}
