package sqldb

import (
	"cmp"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

const (
	// mergeGap is the widest gap across which two ranges still count as adjacent. It bridges rounding.
	mergeGap sky.Angle = 1e-8
	// worthSplitting is the greatest share of a box that the boxes inside it may fill and still be printed.
	worthSplitting = 0.8
	// fanOut is the most boxes that one box is split into.
	fanOut = 4
)

// mergeRanges joins ranges that lie side by side into rows, and rows that lie on top of each other into blocks.
func mergeRanges(cover []sky.Range) []sky.Range {
	merged := slices.Clone(cover)
	// The first pass joins along RA. Swapping the axes lets the second join along Dec, and then swaps them back.
	for range 2 {
		merged = mergeAlongRA(merged)
		for i, r := range merged {
			merged[i] = sky.Range{RAMin: r.DecMin, RAMax: r.DecMax, DecMin: r.RAMin, DecMax: r.RAMax}
		}
	}
	return merged
}

func mergeAlongRA(ranges []sky.Range) []sky.Range {
	slices.SortFunc(ranges, func(a, b sky.Range) int {
		return cmp.Or(cmp.Compare(a.DecMin, b.DecMin), cmp.Compare(a.DecMax, b.DecMax), cmp.Compare(a.RAMin, b.RAMin))
	})
	merged := ranges[:0]
	for _, r := range ranges {
		if len(merged) > 0 {
			last := &merged[len(merged)-1]
			if last.DecMin == r.DecMin && last.DecMax == r.DecMax && r.RAMin <= last.RAMax+mergeGap {
				last.RAMax = max(last.RAMax, r.RAMax)
				continue
			}
		}
		merged = append(merged, r)
	}
	return merged
}

// boxTree is a hierarchy of bounding boxes, whose leaves together hold a cover. Testing a row against it takes
// steps in proportion to its depth, where a list would take them in proportion to its length.
type boxTree struct {
	bounds   sky.Range
	children []boxTree
	leafArea float64 // square degrees
}

// newBoxTree returns a tree of at most maxLeaves leaves. It reorders ranges, which must not be empty.
func newBoxTree(ranges []sky.Range, maxLeaves int) boxTree {
	bounds := ranges[0]
	for _, r := range ranges {
		bounds.RAMin, bounds.RAMax = min(bounds.RAMin, r.RAMin), max(bounds.RAMax, r.RAMax)
		bounds.DecMin, bounds.DecMax = min(bounds.DecMin, r.DecMin), max(bounds.DecMax, r.DecMax)
	}
	leaf := boxTree{bounds: bounds, leafArea: bounds.SquareDegrees()}
	if len(ranges) == 1 || maxLeaves == 1 {
		return leaf
	}

	// Cutting by Dec alone keeps the bands that an index on Dec must read narrow and apart.
	slices.SortFunc(ranges, func(a, b sky.Range) int {
		return cmp.Or(cmp.Compare(a.DecMin+a.DecMax, b.DecMin+b.DecMax), cmp.Compare(a.RAMin, b.RAMin))
	})
	parts := min(fanOut, len(ranges), maxLeaves)
	tree := boxTree{bounds: bounds}
	for i := range parts {
		child := newBoxTree(ranges[i*len(ranges)/parts:(i+1)*len(ranges)/parts], maxLeaves/parts)
		tree.children = append(tree.children, child)
		tree.leafArea += child.leafArea
	}
	if tree.leafArea > worthSplitting*leaf.leafArea {
		return leaf
	}
	return tree
}
