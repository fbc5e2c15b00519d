package planner

import (
	"context"
	"errors"
	"fmt"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/shapes"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// mask is the regions in which a catalog's rows take no part. A nil mask has none.
type mask struct {
	regions *shapes.Index
	// source is the table that they were read from, which is closed.
	source *input
}

// applyMask reads the mask of an open catalog whose positions are known, if it has one, and makes its table leave out
// the rows inside.
func (p *plan) applyMask(ctx context.Context, in *input) (*mask, error) {
	if in.Mask == nil {
		return nil, nil
	}
	source := &input{Catalog: *in.Mask, step: &Step{Outcome: &Outcome{}}}
	regions, err := p.readMask(ctx, source, in)
	if failure, ok := errors.AsType[*CatalogError](err); ok {
		failure.Err = fmt.Errorf("as the mask of %s: %w", in.Name(), failure.Err)
	}
	if err != nil {
		return nil, err
	}
	index, err := shapes.New(ctx, regions, p.Workers)
	if err != nil {
		return nil, err
	}
	in.table = maskedTable{in.table, index, *in.coordinates}
	return &mask{index, source}, nil
}

// touches reports whether a masked region comes within radius of a position. The lack of a counterpart there says
// nothing, since the mask may have removed it.
func (m *mask) touches(p sky.Position, radius sky.Angle) bool {
	return m != nil && m.regions.Overlaps(sky.Circle{Center: p, Radius: radius})
}

// maskedTable is a table without its rows in some regions. It hides whatever else the table can do, such as giving
// rows by number, since that would go round the mask. Its estimates count the masked rows too.
type maskedTable struct {
	adapters.Table
	regions     *shapes.Index
	coordinates adapters.Coordinates
}

func (t maskedTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	var (
		read      = locate.WithPositions(request.Columns, t.coordinates)
		kept      = table.NewBatch(table.Select(t.Describe().Fields, request.Columns))
		positions []sky.Position
		rows      []int
	)
	request.Columns, request.Limit = read.Columns, 0 // the source would count masked rows toward a limit
	return t.Table.Scan(ctx, request, func(batch *table.Batch) error {
		at := read.Coordinates
		positions, rows = at.AppendPositions(positions[:0], &batch.Columns[at.RA], &batch.Columns[at.Dec]), rows[:0]
		for row, p := range positions {
			if !t.regions.Contains(p) {
				rows = append(rows, row)
			}
		}
		if len(rows) == 0 {
			return nil
		}
		kept.Reset()
		kept.Take(batch, rows) // the wanted columns come first
		return consume(kept)
	})
}
