package locate

import (
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/positions"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Positions finds the positions of an open table. If they are anything but numbers in ICRS, the table that it returns
// has two more fields at the end, which hold them in ICRS degrees and are named for where they come from. Closing
// either table closes both.
func Positions(t adapters.Table, settings adapters.CoordinateSettings) (adapters.Table, adapters.Coordinates, error) {
	description := t.Describe()
	layout, err := positions.Find(description.Header, settings.RA, settings.Dec, settings.Frame)
	if err != nil {
		return t, adapters.Coordinates{}, err
	}
	if layout.IsPlain() {
		return t, ownCoordinates(layout), nil
	}
	c := &converted{Table: t, description: description, layout: layout, ra: len(description.Fields)}
	ra, dec := layout.Names()
	frame := table.Frame{System: "ICRS", Epoch: layout.Epoch}
	c.description.Fields = append(slices.Clip(description.Fields),
		table.Field{Name: ra, Type: table.Float64, Unit: "deg", Frame: frame}, table.Field{Name: dec, Type: table.Float64, Unit: "deg", Frame: frame})
	c.description.TargetRows = 0
	return c, adapters.Coordinates{RA: c.ra, Dec: c.ra + 1, RAUnit: sky.Degree, DecUnit: sky.Degree}, nil
}

// converted is a table with its positions in ICRS added.
type converted struct {
	adapters.Table
	description adapters.Description
	layout      *positions.Layout
	// ra is the first added field.
	ra int
}

func (c *converted) Describe() adapters.Description { return c.description }

// held returns the columns of the source from which the wanted ones can be made.
func (c *converted) held(wanted []int) []int {
	held := Projection{Columns: c.layout.Columns()}
	for _, column := range wanted {
		if column < c.ra {
			held.Include(column)
		}
	}
	return held.Columns
}

// ownRequest asks for every row that may lie in the region. The source can search only by numbers, and of the shapes
// that it knows only a circle stays one in another frame.
func (c *converted) ownRequest(request adapters.Request) adapters.Request {
	own := adapters.Request{Columns: c.held(request.Columns), Where: request.Where}
	if circle, ok := request.Region.(sky.Circle); ok && c.layout.IsNumeric() {
		const eTerms = sky.Arcsecond // FK4 moves a position by up to 0.35 arcseconds beyond a rotation
		own.Region = sky.Circle{Center: sky.NewPosition(c.layout.Frame.FromICRS(circle.Center)), Radius: min(circle.Radius+eTerms, 180)}
		own.Coordinates = new(ownCoordinates(c.layout))
	}
	if sky.IsAllSky(request.Region) {
		own.Limit = request.Limit
	}
	return own
}

func (c *converted) Estimate(ctx context.Context, request adapters.Request) (estimate adapters.Estimate, err error) {
	if own := c.ownRequest(request); !c.description.Local || own.Region != nil || sky.IsAllSky(request.Region) {
		estimate, err = c.Table.Estimate(ctx, own)
		estimate.Warnings = slices.Concat(estimate.Warnings, c.layout.Warnings)
		return estimate, err
	}
	request.Columns = []int{c.ra}
	stats, err := c.Scan(ctx, request, func(batch *table.Batch) error {
		estimate.Rows += int64(batch.Len())
		return nil
	})
	estimate.Unplaced, estimate.Warnings = stats.Unplaced, stats.Warnings
	return estimate, err
}

func (c *converted) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	var (
		own      = c.ownRequest(request)
		out      = table.NewBatch(table.Select(c.description.Fields, request.Columns))
		places   []sky.Position
		rows     []int
		unplaced int64
	)
	stats, err := c.Table.Scan(ctx, own, func(batch *table.Batch) error {
		places = c.layout.Append(places[:0], batch, own.Columns)
		if sky.IsAllSky(request.Region) {
			rows = AppendRange(rows[:0], 0, len(places))
		} else {
			var count int64
			rows, count = Inside(rows[:0], places, 0, request.Region)
			unplaced += count
		}
		if len(rows) == 0 {
			return nil
		}
		out.Reset()
		c.take(out, request.Columns, batch, own.Columns, places, rows)
		return consume(out)
	})
	stats.Unplaced += unplaced
	stats.Warnings = slices.Concat(stats.Warnings, c.layout.Warnings)
	return stats, err
}

// take appends the wanted columns of some rows of a batch of the source.
func (c *converted) take(dst *table.Batch, wanted []int, batch *table.Batch, held []int, places []sky.Position, rows []int) {
	for i, column := range wanted {
		if column < c.ra {
			dst.Columns[i].Take(&batch.Columns[slices.Index(held, column)], rows)
			continue
		}
		degrees := table.Extend[float64](&dst.Columns[i], len(rows))
		for j, row := range rows {
			if degrees[j] = places[row].Dec.Degrees(); column == c.ra {
				degrees[j] = places[row].RA.Degrees()
			}
		}
	}
}

// Store implements adapters.Seekable.
func (c *converted) Store() adapters.Store {
	if store := StoreOf(c.Table); store != nil {
		return convertedStore{store, c}
	}
	return nil
}

type convertedStore struct {
	adapters.Store
	table *converted
}

func (s convertedStore) Range(dst *table.Batch, columns []int, from, to int) error {
	return s.read(dst, columns, func(dst *table.Batch, columns []int) error { return s.Store.Range(dst, columns, from, to) })
}

func (s convertedStore) Take(dst *table.Batch, columns, rows []int) error {
	return s.read(dst, columns, func(dst *table.Batch, columns []int) error { return s.Store.Take(dst, columns, rows) })
}

func (s convertedStore) read(dst *table.Batch, wanted []int, readOwn func(*table.Batch, []int) error) error {
	c := s.table
	if !slices.ContainsFunc(wanted, func(column int) bool { return column >= c.ra }) {
		return readOwn(dst, wanted)
	}
	held := c.held(wanted)
	batch := table.NewBatch(table.Select(c.description.Fields, held))
	if err := readOwn(batch, held); err != nil {
		return err
	}
	c.take(dst, wanted, batch, held, c.layout.Append(nil, batch, held), AppendRange(nil, 0, batch.Len()))
	return nil
}
