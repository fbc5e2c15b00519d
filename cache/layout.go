package cache

import (
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/columns"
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

func (s *scan) layoutOf(held []int) layout {
	l := layout{columns: slices.Clone(held), requested: columns.Places(s.request.Columns, held)}
	if c := s.request.Coordinates; c != nil {
		l.coordinates = *c
		l.coordinates.RA, l.coordinates.Dec = slices.Index(held, c.RA), slices.Index(held, c.Dec)
	}
	return l
}

func (l layout) positions(batch *table.Batch) []sky.Position {
	return l.coordinates.AppendPositions(nil, &batch.Columns[l.coordinates.RA], &batch.Columns[l.coordinates.Dec])
}

// rowsByCell returns the rows that lie in each cell of a set, by the cell's place, and counts the rows
// that have no position.
func rowsByCell(positions []sky.Position, cells pyramid.Set) (rows map[int][]int, unplaced int64) {
	rows = map[int][]int{}
	for row, p := range positions {
		if place, found := cells.Find(p); found {
			rows[place] = append(rows[place], row)
		}
		if !p.IsValid() {
			unplaced++
		}
	}
	return rows, unplaced
}
