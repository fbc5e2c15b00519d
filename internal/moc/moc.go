// Package moc holds Multi-Order Coverage maps (IVOA MOC 2.0): sets of HEALPix cells of any orders, in ICRS.
package moc

import (
	"iter"
	"math/bits"
	"slices"
	"sort"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

// Map is a set of cells. It never changes, and the zero value is empty.
type Map struct {
	leaves []mesh.Range // merged, at healpix.MaxOrder
	order  int
}

// New returns the map of ranges of indices at healpix.MaxOrder, and takes the slice for its own. The map's order is
// the one given, unless its cells need a deeper one.
func New(order int, leaves []mesh.Range) Map {
	leaves = mesh.Merge(leaves)
	for _, r := range leaves {
		order = max(order, healpix.MaxOrder-bits.TrailingZeros64(uint64(r.Start|r.End))/2)
	}
	return Map{leaves, order}
}

// Order returns the map's resolution.
func (m Map) Order() int { return m.order }

// Contains reports whether p lies in one of the cells.
func (m Map) Contains(p sky.Position) bool {
	return p.IsValid() && m.RelateCell(healpix.Cell{Order: healpix.MaxOrder, Index: healpix.Index(healpix.MaxOrder, p)}) == mesh.Inside
}

// RelateCell says exactly how a cell lies to the map.
func (m Map) RelateCell(cell healpix.Cell) mesh.Relation {
	leaves := cell.Leaves()
	i := sort.Search(len(m.leaves), func(i int) bool { return m.leaves[i].End > leaves.Start })
	switch {
	case i == len(m.leaves) || m.leaves[i].Start >= leaves.End:
		return mesh.Outside
	case m.leaves[i].Start <= leaves.Start && m.leaves[i].End >= leaves.End:
		return mesh.Inside
	}
	return mesh.Partial
}

// SkyFraction returns the part of the sky that the map covers.
func (m Map) SkyFraction() float64 {
	var count int64
	for _, r := range m.leaves {
		count += r.End - r.Start
	}
	return float64(count) / float64(healpix.Count(healpix.MaxOrder))
}

// Cells yields the fewest cells that make up the map, in the order of their places in the nested scheme.
func (m Map) Cells() iter.Seq[healpix.Cell] {
	return func(yield func(healpix.Cell) bool) {
		for _, r := range m.leaves {
			for r.Start < r.End {
				levels := min(bits.TrailingZeros64(uint64(r.Start)), bits.Len64(uint64(r.End-r.Start))-1, 2*healpix.MaxOrder) / 2
				if !yield(healpix.Cell{Order: healpix.MaxOrder - levels, Index: r.Start >> (2 * levels)}) {
					return
				}
				r.Start += 1 << (2 * levels)
			}
		}
	}
}

// byOrder returns the indices of Cells, ascending, for each order.
func (m Map) byOrder() [][]int64 {
	indices := make([][]int64, m.order+1)
	for cell := range m.Cells() {
		indices[cell.Order] = append(indices[cell.Order], cell.Index)
	}
	return indices
}

// Complement returns the rest of the sky.
func (m Map) Complement() Map {
	var gaps []mesh.Range
	var start int64
	for _, r := range m.leaves {
		gaps, start = append(gaps, mesh.Range{Start: start, End: r.Start}), r.End
	}
	return New(m.order, append(gaps, mesh.Range{Start: start, End: healpix.Count(healpix.MaxOrder)}))
}

// Union returns the cells that are in any of the maps.
func Union(maps ...Map) Map {
	var all Map
	for _, m := range maps {
		all = Map{append(all.leaves, m.leaves...), max(all.order, m.order)}
	}
	return New(all.order, all.leaves)
}

// Intersection returns the cells that are in all of the maps.
func Intersection(maps ...Map) Map {
	complements := slices.Clone(maps)
	for i, m := range maps {
		complements[i] = m.Complement()
	}
	return Union(complements...).Complement()
}
