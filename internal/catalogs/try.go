package catalogs

import (
	"context"
	"io"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/textout"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Try reads a tiny cone with all of a connected catalog's settings, which shows whether its source accepts them. Of
// a TAP archive it also asks for a few targets, since those are where dialects differ.
func (c Catalog) Try(ctx context.Context) (warnings []string, err error) {
	cone := sky.Circle{Center: sky.Position{RA: 180, Dec: 10}, Radius: sky.Arcsecond}
	query := planner.Query{Catalogs: []planner.Catalog{c.ForQuery()}, Region: cone}
	if _, err := planner.Run(ctx, query, planner.Options{}, textout.NewCSV(io.Discard)); err != nil || c.Kind != conf.TAP {
		return nil, err
	}
	if warnings, err = c.tryTargets(ctx); err != nil {
		return nil, &planner.CatalogError{Catalog: c.Name, Err: err}
	}
	return warnings, nil
}

func (c Catalog) tryTargets(ctx context.Context) (warnings []string, err error) {
	const count = 60 // more than one query takes as cones, so that an upload is tried where there are uploads
	targets := make([]sky.Position, count)
	for i := range targets {
		targets[i] = sky.Position{RA: sky.Angle(150 + i), Dec: 10}
	}
	index, err := zones.New(ctx, targets, zones.Options{})
	if err != nil {
		return nil, err
	}
	opened, err := c.Source.Open(ctx)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	placed, coordinates, err := locate.Positions(opened, c.coordinates())
	if err != nil || placed.Describe().TargetRows == 0 {
		return nil, err // an archive is sent no targets if its positions need converting
	}
	request := adapters.Request{Columns: []int{coordinates.RA}, Region: index.Neighborhood(sky.Arcsecond), Coordinates: &coordinates}
	stats, err := placed.Scan(ctx, request, func(*table.Batch) error { return nil })
	return stats.Warnings, err
}
