// Package mesh covers regions with the cells of a quadtree on the sky, such as HEALPix or HTM.
package mesh

import (
	"cmp"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

// Range is the ids from Start up to, but not including, End.
type Range struct{ Start, End int64 }

// Cell is a node of a quadtree, in which the children of the cell with id n have the ids 4n to 4n+3.
type Cell[C any] interface {
	ID() int64
	// Bound returns a circle that holds the cell, with room for rounding.
	Bound() sky.Circle
	Children() [4]C
}

// Cells on a region's edge are divided until there are this many for each range that was asked for, within limits.
// More would cost time and gain little, since their ranges are joined again.
const (
	edgeCellsPerRange = 16
	fewestEdgeCells   = 128
	mostEdgeCells     = 1 << 18
)

// Cover returns at most maxRanges (but at least 1) sorted, separate ranges of ids at a depth below the roots. They
// hold every cell that the region touches, and may hold more. A nil region is the whole sky.
func Cover[C Cell[C]](roots []C, region sky.Region, depth, maxRanges int) []Range {
	type candidate struct {
		cell C
		view view
	}
	maxRanges = max(maxRanges, 1)
	budget := max(min(maxRanges, mostEdgeCells/edgeCellsPerRange)*edgeCellsPerRange, fewestEdgeCells)
	var ranges []Range
	var edge, parents []candidate
	keep := func(cell C, level int) {
		shift := 2 * (depth - level)
		ranges = append(ranges, Range{cell.ID() << shift, (cell.ID() + 1) << shift})
	}
	visit := func(cell C, level int, parent view) {
		switch narrowed, relation := parent.narrow(cell.Bound()); relation {
		case Inside:
			keep(cell, level)
		case Partial:
			edge = append(edge, candidate{cell, narrowed})
		case Outside:
		}
	}
	whole := viewOf(region)
	for _, root := range roots {
		visit(root, 0, whole)
	}
	level := 0
	for ; level < depth && len(edge) < budget; level++ {
		parents, edge = edge, parents[:0]
		for _, parent := range parents {
			for _, child := range parent.cell.Children() {
				visit(child, level+1, parent.view)
			}
		}
	}
	for _, c := range edge {
		keep(c.cell, level)
	}
	return closeGaps(Merge(ranges), maxRanges)
}

// Merge sorts ranges in place and joins those that overlap or touch.
func Merge(ranges []Range) []Range {
	slices.SortFunc(ranges, func(a, b Range) int { return cmp.Compare(a.Start, b.Start) })
	merged := ranges[:0]
	for _, r := range ranges {
		if last := len(merged) - 1; last >= 0 && r.Start <= merged[last].End {
			merged[last].End = max(merged[last].End, r.End)
		} else if r.Start < r.End {
			merged = append(merged, r)
		}
	}
	return merged
}

// closeGaps fills the smallest gaps between merged ranges until no more than limit are left.
func closeGaps(ranges []Range, limit int) []Range {
	if len(ranges) <= limit {
		return ranges
	}
	gaps := make([]Range, len(ranges)-1)
	for i := range gaps {
		gaps[i] = Range{ranges[i].End, ranges[i+1].Start}
	}
	slices.SortStableFunc(gaps, func(a, b Range) int { return cmp.Compare(a.End-a.Start, b.End-b.Start) })
	return Merge(append(ranges, gaps[:len(ranges)-limit]...))
}
