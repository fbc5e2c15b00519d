package zones

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/sky"
)

// Neighborhood is the region within a radius of any position of an Index. It is how a later catalog is read only
// where tuples survive.
type Neighborhood struct {
	index  *Index
	radius sky.Angle
	// The sieve is built on first use: a source with an index of its own asks about few positions, or none.
	sieveOnce sync.Once
	sieve     sieve
}

var _ sky.Region = (*Neighborhood)(nil)

// Neighborhood returns the region within radius of the indexed positions. It is a little wider than asked, so
// that a radius which is a sum of inclusive radii stays inclusive.
func (x *Index) Neighborhood(radius sky.Angle) *Neighborhood {
	return &Neighborhood{index: x, radius: min(radius+slack, 180)}
}

// Contains implements sky.Region.
func (n *Neighborhood) Contains(p sky.Position) bool {
	n.sieveOnce.Do(func() { n.sieve = newSieve(n.index.entries, n.radius+slack) })
	return p.IsValid() && n.sieve.passes(p) && n.hasNeighbor(p)
}

func (n *Neighborhood) hasNeighbor(p sky.Position) bool {
	searcher := n.index.Searcher()
	return searcher.Nearest(p, n.radius).Found
}

// Cover implements sky.Region. It has a range for each position, or for each run of neighbours if there are many.
func (n *Neighborhood) Cover() []sky.Range {
	const mostRuns = 1 << 16
	run := n.index.Len()/mostRuns + 1
	var cover []sky.Range
	for z := range n.index.zones {
		for entries := n.index.zones[z].entries; len(entries) > 0; entries = entries[min(run, len(entries)):] {
			bounds := sky.Range{RAMin: 360, RAMax: 0, DecMin: 90, DecMax: -90}
			for _, e := range entries[:min(run, len(entries))] {
				bounds.RAMin, bounds.RAMax = min(bounds.RAMin, e.RA), max(bounds.RAMax, e.RA)
				bounds.DecMin, bounds.DecMax = min(bounds.DecMin, e.Dec), max(bounds.DecMax, e.Dec)
			}
			cover = bounds.AppendWidened(cover, n.radius)
		}
	}
	return cover
}

// Cones implements adapters.Targets. A position that occurs more than once is listed once.
func (n *Neighborhood) Cones() (centers []sky.Position, radius sky.Angle) {
	centers = make([]sky.Position, n.index.Len())
	for i, e := range n.index.entries {
		centers[i] = e.Position
	}
	slices.SortFunc(centers, func(a, b sky.Position) int { return cmp.Or(cmp.Compare(a.Dec, b.Dec), cmp.Compare(a.RA, b.RA)) })
	return slices.Compact(centers), n.radius
}

func (n *Neighborhood) String() string {
	return fmt.Sprintf("within %.9g deg of %d positions", n.radius.Degrees(), n.index.Len())
}

// sieve is a hashed set of the grid cells that a neighbourhood touches. It turns most positions away with one
// memory access, and never one that is inside.
type sieve struct {
	cellsPerDegree sky.Angle
	// polar is the declination beyond which a circle spans too many cells to mark, and everything passes.
	polar sky.Angle
	shift int
	marks []uint64
}

func newSieve(entries []entry, radius sky.Angle) sieve {
	const cellsPerRadius, bitsPerEntry, fewestBits = 1.0 / 16, 32, 1 << 12
	size := bits.Len(uint(max(len(entries)*bitsPerEntry, fewestBits)))
	s := sieve{
		cellsPerDegree: cellsPerRadius / max(radius, sky.Milliarcsecond),
		polar:          90 - max(0.5, 4*radius),
		shift:          64 - size,
		marks:          make([]uint64, 1<<size/64),
	}
	var cover []sky.Range
	for _, e := range entries {
		if math.Abs(e.Dec.Degrees()) > (s.polar + radius).Degrees() {
			continue
		}
		cover = sky.Range{RAMin: e.RA, RAMax: e.RA, DecMin: e.Dec, DecMax: e.Dec}.AppendWidened(cover[:0], radius)
		for _, r := range cover {
			for row := s.cell(r.DecMin + 90); row <= s.cell(r.DecMax+90); row++ {
				for column := s.cell(r.RAMin); column <= s.cell(r.RAMax); column++ {
					bit := s.bit(row, column)
					s.marks[bit/64] |= 1 << (bit % 64)
				}
			}
		}
	}
	return s
}

func (s *sieve) cell(a sky.Angle) int64 { return int64(a * s.cellsPerDegree) }

func (s *sieve) bit(row, column int64) uint64 {
	const goldenRatio = 0x9e3779b97f4a7c15 // Fibonacci hashing
	return uint64(row<<32|column) * goldenRatio >> (s.shift & 63)
}

func (s *sieve) passes(p sky.Position) bool {
	bit := s.bit(s.cell(p.Dec+90), s.cell(p.RA))
	return s.marks[bit/64]>>(bit%64)&1 != 0 || math.Abs(p.Dec.Degrees()) > s.polar.Degrees()
}
