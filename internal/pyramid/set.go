package pyramid

import (
	"cmp"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

// Set is a list of cells, of any levels, that do not overlap.
type Set struct {
	places map[Cell]int
	levels []int
}

// NewSet returns the set of the patches' cells.
func NewSet(patches []Patch) Set {
	s := Set{places: make(map[Cell]int, len(patches))}
	for i, p := range patches {
		s.places[p.Cell] = i
		if p.Cell != Nowhere && !slices.Contains(s.levels, p.Level) {
			s.levels = append(s.levels, p.Level)
		}
	}
	return s
}

// Find returns the place in the list of the cell that holds p.
func (s Set) Find(p sky.Position) (place int, found bool) {
	if !p.IsValid() {
		place, found = s.places[Nowhere]
		return place, found
	}
	ra, dec := raStep(p.RA), decStep(p.Dec)
	for _, level := range s.levels {
		if place, found = s.places[atStep(ra, dec, level)]; found {
			break
		}
	}
	return place, found
}

// MayTouch reports whether a range that does not wrap through RA 0 shares a position with a cell of the set. For
// a range that spans many cells it may wrongly say so.
func (s Set) MayTouch(r sky.Range) bool {
	const mostLookups = 256
	lookups := 0
	for _, b := range Cover([]sky.Range{r}).boxes {
		for _, level := range s.levels {
			for zone := int(b.south >> (decBits - level)); zone <= int(b.north>>(decBits-level)); zone++ {
				width := raBits - zoneBits(level, zone)
				for ra := int(b.west >> width); ra <= int(b.east>>width); ra++ {
					lookups++
					if _, found := s.places[Cell{level, zone, ra}]; found || lookups > mostLookups {
						return true
					}
				}
			}
		}
	}
	return false
}

// Region returns a region that holds every position of every cell: the whole sky if Nowhere is among them, else
// slightly padded ranges in which neighbouring cells are joined.
func (s Set) Region() sky.Region {
	if _, unplaced := s.places[Nowhere]; unplaced {
		return sky.AllSky{}
	}
	boxes := make([]box, 0, len(s.places))
	for cell := range s.places {
		boxes = append(boxes, cell.box())
	}
	var ranges sky.Ranges
	for _, b := range joinAndTranspose(joinAndTranspose(boxes)) {
		ranges = b.edges().AppendWidened(ranges, 0)
	}
	return ranges
}

// joinAndTranspose joins boxes that share a whole west or east side, then swaps the axes, so that a second call
// joins along the other axis and swaps them back.
func joinAndTranspose(boxes []box) []box {
	slices.SortFunc(boxes, func(a, b box) int {
		return cmp.Or(cmp.Compare(a.south, b.south), cmp.Compare(a.north, b.north), cmp.Compare(a.west, b.west))
	})
	var joined []box
	for i := 0; i < len(boxes); {
		run := boxes[i]
		for i++; i < len(boxes) && boxes[i] == (box{run.east + 1, boxes[i].east, run.south, run.north}); i++ {
			run.east = boxes[i].east
		}
		joined = append(joined, box{run.south, run.north, run.west, run.east})
	}
	return joined
}
