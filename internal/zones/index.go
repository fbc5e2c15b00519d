// Package zones is the spatial index and join of Gray, Nieto-Santisteban and Szalay (2006), "The Zones Algorithm":
// positions are bucketed into declination zones and sorted by RA, and a join sweeps neighbouring zones.
//
// The zones and RA windows only offer candidates. sky.Separation alone decides, so their shape never changes a
// result. Of two rows at the same separation the nearer is the one with the lower Dec, then the lower RA, then the
// lower row number.
package zones

import (
	"context"
	"math"

	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/radix"
	"github.com/skyquery-go/skyquery/sky"
)

// MaxRows is the most positions that one Index holds.
const MaxRows = math.MaxInt32

// BytesPerRow is the memory that an Index takes for each position.
const BytesPerRow = 24

// entry carries its position, so that the sweep never leaves the zone to test a candidate.
type entry struct {
	sky.Position
	row uint32
	key uint32 // RA in fixed point
}

// keysPerDegree makes the keys wrap around where RA does. One step is 0.3 milliarcseconds.
const keysPerDegree = (1 << 32) / 360.0

func raKey(ra sky.Angle) uint32 { return uint32(min(int64(ra*keysPerDegree), math.MaxUint32)) }

// zone is the entries of one band of declination, in order of key. It is never empty.
type zone struct {
	entries      []entry
	south, north sky.Angle // of the entries, not of the band
	tree         lazyTree
}

// Index is an immutable zone index, safe for concurrent use. It suits every radius.
type Index struct {
	rows    int // those without a position too
	layout  layout
	entries []entry
	zones   []zone
	tree    lazyTree
}

// Options change how fast an Index is built and searched, and nothing else.
type Options struct {
	Workers int
	// Height forces the height of the zones. If 0, each is as high as the density at its declination suggests.
	Height sky.Angle
}

// New indexes at most MaxRows positions under their row numbers, leaving out sky.Nowhere.
func New(ctx context.Context, positions []sky.Position, options Options) (*Index, error) {
	const rowsWorthAWorker = 1 << 15
	parts := max(1, min(options.Workers, len(positions)/rowsWorthAWorker))
	part := func(i int) (from, to int) { return len(positions) * i / parts, len(positions) * (i + 1) / parts }

	x := &Index{rows: len(positions), layout: newLayout(positions, options.Height)}
	binCounts := make([][]uint32, parts)
	err := parallel.For(ctx, parts, parts, func(_, i int) error {
		from, to := part(i)
		binCounts[i] = x.layout.countBins(positions[from:to])
		return nil
	})
	if err != nil {
		return nil, err
	}
	places := x.allocateZones(x.layout.groupBins(binCounts, options.Height > 0))
	err = parallel.For(ctx, parts, parts, func(_, i int) error {
		from, to := part(i)
		x.scatter(positions[from:to], from, places[i])
		return nil
	})
	if err != nil {
		return nil, err
	}
	sorters := make([]zoneSorter, parts)
	err = parallel.For(ctx, parts, len(x.zones), func(worker, i int) error {
		sorters[worker].sort(&x.zones[i])
		return nil
	})
	return x, err
}

// Len returns the number of positions in the index.
func (x *Index) Len() int { return len(x.entries) }

// allocateZones takes the rows that each part has in each zone, and returns where its first one goes.
func (x *Index) allocateZones(counts [][]int) (places [][]int) {
	total := 0
	ends := make([]int, len(counts[0]))
	for z := range ends {
		for _, part := range counts {
			part[z], total = total, total+part[z]
		}
		ends[z] = total
	}
	x.entries, x.zones = memory.Unfilled[entry](total), make([]zone, len(ends))
	for z, end := range ends {
		x.zones[z].entries = x.entries[counts[0][z]:end]
	}
	return counts
}

func (x *Index) scatter(positions []sky.Position, firstRow int, places []int) {
	entries := x.entries
	for i, p := range positions {
		if p.IsValid() {
			z := x.layout.zoneOf(p.Dec)
			entries[places[z]] = entry{p, uint32(firstRow + i), raKey(p.RA)}
			places[z]++
		}
	}
}

type zoneSorter struct {
	keys     radix.Sorter
	unsorted []entry
}

func (s *zoneSorter) sort(z *zone) {
	s.unsorted = append(s.unsorted[:0], z.entries...)
	items := s.keys.Items(len(z.entries))
	south, north := sky.Angle(90), sky.Angle(-90)
	for i := range s.unsorted {
		e := &s.unsorted[i]
		items[i] = radix.NewItem(e.key, i)
		if e.Dec < south {
			south = e.Dec
		}
		if e.Dec > north {
			north = e.Dec
		}
	}
	z.south, z.north = south, north
	for i, item := range s.keys.Sort() {
		z.entries[i] = s.unsorted[item.Row()]
	}
}
