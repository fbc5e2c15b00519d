// Package locate reads the positions of a catalog's rows, and finds those that lie in a region.
package locate

import (
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// BytesPerPosition is the memory that All takes for each row.
const BytesPerPosition = 16

// StoreOf returns the rows of a table by number, or nil if they can only be scanned.
func StoreOf(t adapters.Table) adapters.Store {
	if seekable, ok := t.(adapters.Seekable); ok {
		return seekable.Store()
	}
	return nil
}

// Reader reads positions from a Store, for one goroutine.
type Reader struct {
	store       adapters.Store
	coordinates adapters.Coordinates
	columns     []int
	cells       *table.Batch
}

// NewReader returns a reader of a store whose columns are described by fields.
func NewReader(store adapters.Store, fields []table.Field, coordinates adapters.Coordinates) *Reader {
	columns := []int{coordinates.RA, coordinates.Dec}
	return &Reader{store, coordinates, columns, table.NewBatch(table.Select(fields, columns))}
}

// Append appends the positions of the rows from up to, but not including, to.
func (r *Reader) Append(dst []sky.Position, from, to int) ([]sky.Position, error) {
	r.cells.Reset()
	if err := r.store.Range(r.cells, r.columns, from, to); err != nil {
		return nil, err
	}
	return r.coordinates.AppendPositions(dst, &r.cells.Columns[0], &r.cells.Columns[1]), nil
}

// All returns the position of every row of a store. It shows each piece to inspect, from any goroutine.
func All(ctx context.Context, store adapters.Store, fields []table.Field, coordinates adapters.Coordinates,
	workers int, inspect func([]sky.Position),
) ([]sky.Position, error) {
	const rowsPerTask = 8192
	positions := memory.Unfilled[sky.Position](store.Len())
	readers := make([]*Reader, workers)
	return positions, parallel.Ranges(ctx, workers, len(positions), rowsPerTask, func(worker, from, to int) error {
		if readers[worker] == nil {
			readers[worker] = NewReader(store, fields, coordinates)
		}
		piece, err := readers[worker].Append(positions[from:from], from, to)
		inspect(piece)
		return err
	})
}

// Inside appends to rows the number of each position in the region, counting from firstRow. It also returns how
// many are not usable.
func Inside(rows []int, positions []sky.Position, firstRow int, region sky.Region) (_ []int, unplaced int64) {
	for i, p := range positions {
		if !p.IsValid() {
			unplaced++
		} else if region.Contains(p) {
			rows = append(rows, firstRow+i)
		}
	}
	return rows, unplaced
}

// AppendRange appends the row or column numbers from up to, but not including, to.
func AppendRange(numbers []int, from, to int) []int {
	numbers = slices.Grow(numbers, to-from)
	for number := from; number < to; number++ {
		numbers = append(numbers, number)
	}
	return numbers
}

// Filter keeps the rows of a stream of batches that lie in a region.
type Filter struct {
	Region sky.Region
	// Coordinates gives the position columns within the batches.
	Coordinates adapters.Coordinates
	// Unplaced counts the rows that were dropped for having no usable position.
	Unplaced int64

	positions []sky.Position
	rows      []int
}

// Rows returns the rows of a batch that lie in the region. The result is valid until the next call.
func (f *Filter) Rows(batch *table.Batch) []int {
	f.positions = f.Coordinates.AppendPositions(f.positions[:0], &batch.Columns[f.Coordinates.RA], &batch.Columns[f.Coordinates.Dec])
	var unplaced int64
	f.rows, unplaced = Inside(f.rows[:0], f.positions, 0, f.Region)
	f.Unplaced += unplaced
	return f.rows
}

// Projection is a list of columns to read that includes the position columns.
type Projection struct {
	Columns []int
	// Coordinates gives the position columns within Columns.
	Coordinates adapters.Coordinates
}

// WithPositions returns the given columns, followed by those position columns that are not among them.
func WithPositions(columns []int, coordinates adapters.Coordinates) Projection {
	p := Projection{slices.Clone(columns), coordinates}
	p.Coordinates.RA, p.Coordinates.Dec = p.Include(coordinates.RA), p.Include(coordinates.Dec)
	return p
}

// Include adds a column unless it is there, and returns its place.
func (p *Projection) Include(column int) int {
	if !slices.Contains(p.Columns, column) {
		p.Columns = append(p.Columns, column)
	}
	return slices.Index(p.Columns, column)
}
