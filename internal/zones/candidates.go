package zones

import (
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

type candidate struct {
	separation sky.Angle
	*entry
}

func compareCandidates(a, b candidate) int {
	switch {
	case a.separation < b.separation:
		return -1
	case a.separation > b.separation:
		return 1
	}
	return compareEntries(a.entry, b.entry)
}

// compareEntries is the order in which ties break.
func compareEntries(a, b *entry) int {
	switch {
	case a.Dec < b.Dec, a.Dec == b.Dec && a.RA < b.RA:
		return -1
	case a.Position != b.Position:
		return 1
	}
	return int(a.row) - int(b.row)
}

// candidates is a list with the buffers to sort it.
type candidates struct {
	list, spare []candidate
	places      []int
}

// sorted returns the list, the nearest first. All of it lies within reach.
//
// Rows that are spread evenly fall about one to a ring of equal area, so dealing them into such rings leaves an
// insertion sort almost nothing to do. For a hundred rows that is several times faster than comparing them.
func (c *candidates) sorted(reach sky.Angle) []candidate {
	const few = 12
	rings := len(c.list)
	ringOf := func(one candidate) int {
		share := float64(one.separation / reach)
		return min(int(share*share*float64(rings)), rings-1)
	}
	c.places = append(c.places[:0], make([]int, rings+1)...)
	for _, one := range c.list {
		c.places[ringOf(one)+1]++
	}
	if slices.Max(c.places) > few {
		slices.SortFunc(c.list, compareCandidates)
		return c.list
	}
	for ring := range rings {
		c.places[ring+1] += c.places[ring]
	}
	dealt := slices.Grow(c.spare[:0], rings)[:rings]
	for _, one := range c.list {
		ring := ringOf(one)
		dealt[c.places[ring]] = one
		c.places[ring]++
	}
	for i := 1; i < len(dealt); i++ {
		for j := i; j > 0 && dealt[j].separation <= dealt[j-1].separation && compareCandidates(dealt[j], dealt[j-1]) < 0; j-- {
			dealt[j], dealt[j-1] = dealt[j-1], dealt[j]
		}
	}
	c.spare = dealt
	return dealt
}
