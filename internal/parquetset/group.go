package parquetset

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/alike"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

type groupKey struct {
	part   string
	number int
}

// group is a row group, seen through the columns of the catalog.
type group struct {
	groupKey
	file    *parquet.File
	distant bool
	fields  []table.Field
	// places has the file's column for each of the catalog's, or absent.
	places    []int
	constants map[string]int64
}

const absent = -1

// findColumns goes by name, and by place among namesakes.
func findColumns(fields, stored []table.Field) []int {
	byName := make(map[string]int, len(stored))
	for i, f := range stored {
		byName[f.Name] = i + 1
	}
	places := make([]int, len(fields))
	for i, f := range fields {
		if places[i] = byName[f.Name] - 1; i < len(stored) && stored[i].Name == f.Name {
			places[i] = i
		}
	}
	return places
}

func (g *group) bounds(column int) (lowest, highest float64, known bool) {
	if g.places[column] == absent {
		return 0, 0, false
	}
	return g.file.Bounds(g.number, g.places[column])
}

// misses reports whether statistics put all the group's positions outside the ranges. A group that may hold a
// position out of range is never passed over, so that those are counted.
func (g *group) misses(cover []sky.Range, c adapters.Coordinates) bool {
	angles := func(column int, unit sky.Angle) (lowest, highest sky.Angle, known bool) {
		low, high, known := g.bounds(column)
		return sky.Angle(low) * unit, sky.Angle(high) * unit, known && unit > 0
	}
	const rounding = 1e-9
	south, north, known := angles(c.Dec, c.DecUnit)
	if !known || south < -90-rounding || north > 90+rounding {
		return false
	}
	west, east, known := angles(c.RA, c.RAUnit)
	if known && (west < -360-rounding || east > 360+rounding) {
		return false
	} else if !known {
		west, east = 0, 360
	}
	return !slices.ContainsFunc(cover, func(r sky.Range) bool {
		// Turn the group's span to begin within the full circle that ends with the range.
		turn := 360 * sky.Angle(math.Floor(float64(r.RAMax+rounding-west)/360))
		return south <= r.DecMax+rounding && north >= r.DecMin-rounding && east+turn >= r.RAMin-rounding
	})
}

// unplaced returns the least number of rows that statistics show to have no position.
func (g *group) unplaced(c adapters.Coordinates) (rows int64) {
	for _, column := range []int{c.RA, c.Dec} {
		if place := g.places[column]; place != absent {
			rows = max(rows, g.file.Nulls(g.number, place))
		}
	}
	return rows
}

// reader reads some of the catalog's columns from a group.
type reader struct {
	*parquet.Rows
	at int // the next row
	// stored holds the columns that the file has, and then the constants. order puts them as they were asked for.
	stored    *table.Batch
	order     []int
	constants []int64
	adapter   *alike.Adapter
}

func (g *group) open(columns []int) (_ *reader, err error) {
	r := &reader{order: make([]int, len(columns))}
	var places []int
	for i, column := range columns {
		if g.places[column] != absent {
			r.order[i], places = len(places), append(places, g.places[column])
		}
	}
	stored := table.Select(g.file.Header().Fields, places)
	for i, column := range columns {
		if f := g.fields[column]; g.places[column] == absent {
			value, ok := g.constants[f.Name]
			if !ok || !f.IsNumber() || !f.Type.IsInteger() {
				return nil, fmt.Errorf("it lacks the catalog's column %s", f.Name)
			}
			r.order[i], stored, r.constants = len(stored), append(stored, f), append(r.constants, value)
		}
	}
	r.stored, r.adapter = table.NewBatch(stored), alike.NewAdapter(table.Select(stored, r.order), table.Select(g.fields, columns))
	r.Rows, err = g.file.Rows(g.number, places)
	return r, err
}

// read returns count rows, from one that is not yet passed. They are valid until the next call.
func (r *reader) read(ctx context.Context, first, count int) (*table.Batch, error) {
	r.stored.Reset()
	if err := r.Skip(ctx, int64(first-r.at)); err != nil {
		return nil, err
	}
	if err := r.Read(ctx, r.stored, count); err != nil {
		return nil, err
	}
	r.at = first + count
	for i, value := range r.constants {
		cells := &r.stored.Columns[len(r.stored.Columns)-len(r.constants)+i]
		for cell := rawcell.AppendInteger(nil, value, cells.Type()); cells.Len() < count; {
			cells.AppendCell(cell)
		}
	}
	return r.adapter.Adapt(r.stored.Project(r.order))
}
