package cache

import (
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// layout finds the position and the request's columns in batches that hold more than the request wants.
type layout struct {
	columns     []int
	requested   []int
	coordinates adapters.Coordinates
}

func (s *scan) layoutOf(columns []int) layout {
	l := layout{columns: slices.Clone(columns), coordinates: *s.request.Coordinates}
	l.coordinates.RA, l.coordinates.Dec = slices.Index(columns, l.coordinates.RA), slices.Index(columns, l.coordinates.Dec)
	for _, column := range s.request.Columns {
		l.requested = append(l.requested, slices.Index(columns, column))
	}
	return l
}

func (l layout) positions(batch *table.Batch) []sky.Position {
	return l.coordinates.AppendPositions(nil, &batch.Columns[l.coordinates.RA], &batch.Columns[l.coordinates.Dec])
}

// group returns the rows of a batch that lie in each cell of a set, by the cell's place, and counts the rows
// that have no position.
func (l layout) group(batch *table.Batch, cells pyramid.Set) (rows map[int][]int, unplaced int64) {
	rows = map[int][]int{}
	for row, p := range l.positions(batch) {
		if place, found := cells.Find(p); found {
			rows[place] = append(rows[place], row)
		}
		if !p.IsValid() {
			unplaced++
		}
	}
	return rows, unplaced
}
