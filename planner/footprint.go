package planner

import (
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// applyFootprints leaves out of the area the sky in which no tuple can form, and confines the catalogs to their
// footprints. One that must be absent is not confined, since any row of it shows that a source is no drop-out.
func (p *plan) applyFootprints() {
	parts := []sky.Region{p.area}
	for i, in := range p.inputs {
		switch {
		case len(p.inputs) == 1 || sky.IsAllSky(in.Footprint):
			in.Footprint = nil
		case i == 0 || in.Role == Without:
			parts = append(parts, in.Footprint)
		case in.Role == Required && p.pairings[i-1].isPlain():
			// A footprint too intricate to be widened only saves no work.
			if near, err := region.Buffer(in.Footprint, in.Radius+sky.Milliarcsecond); err == nil {
				parts = append(parts, near)
			}
		}
	}
	if parts = slices.DeleteFunc(parts, sky.IsAllSky); len(parts) == 1 {
		p.setArea(parts[0])
	} else if len(parts) > 1 {
		p.setArea(region.Intersection(parts...))
	}
	for _, in := range p.inputs {
		if in.Footprint != nil && in.Role != Without {
			in.table, in.region = confined{in.table, in.Footprint}, region.Intersection(in.region, in.Footprint)
		}
	}
}

// confined is a table without its rows outside a footprint. Requests must include the position columns.
type confined struct {
	adapters.Table
	footprint sky.Region
}

func (c confined) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	if sky.IsAllSky(request.Region) {
		request.Region = c.footprint
	}
	filter := locate.Filter{Region: c.footprint, Coordinates: *request.Coordinates}
	filter.Coordinates.RA = slices.Index(request.Columns, request.Coordinates.RA)
	filter.Coordinates.Dec = slices.Index(request.Columns, request.Coordinates.Dec)
	inside := table.NewBatch(table.Select(c.Describe().Fields, request.Columns))
	stats, err := c.Table.Scan(ctx, request, func(batch *table.Batch) error {
		inside.Reset()
		if inside.Take(batch, filter.Rows(batch)); inside.Len() == 0 {
			return nil
		}
		return consume(inside)
	})
	stats.Unplaced += filter.Unplaced
	return stats, err
}
