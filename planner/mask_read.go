package planner

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/shapes"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// regionReader prepares for a batch of a mask, and returns how to get the region of each row: nil if it has none.
type regionReader func(*table.Batch) (func(row int) (sky.Region, error), error)

// readMask returns every region of a catalog's mask, wherever the query looks: a large one reaches far from its centre.
func (p *plan) readMask(ctx context.Context, in, masked *input) (regions []sky.Region, err error) {
	settings := in.Catalog
	in.Catalog = Catalog{Name: settings.Name, Source: settings.Source, Columns: settings.Columns, Where: settings.Where, MaxRowsRead: settings.MaxRowsRead}
	defer func() { in.Catalog = settings }()
	err = in.open(ctx, false)
	if in.table != nil {
		defer in.table.Close()
	}
	if err != nil {
		return nil, err
	}
	wrong := func(err error) error { return &CatalogError{Catalog: in.Name(), Err: err, InSettings: true} }
	reader, err := in.findRegions(settings)
	if err != nil {
		return nil, wrong(err)
	}
	if err := in.checkWholeVolume(ctx); err != nil {
		return nil, err
	}
	var rows int
	err = in.scan(ctx, nil, func(batch *table.Batch, _ []int) error {
		regionOf, err := reader(batch)
		if err != nil {
			return wrong(err)
		}
		for row := range batch.Len() {
			rows++
			if r, err := regionOf(row); err != nil {
				return wrong(fmt.Errorf("row %d: %w", rows, err))
			} else if r != nil {
				regions = append(regions, r)
			}
		}
		if int64(len(regions))*shapes.BytesPerCircle > p.Memory {
			return wrong(memoryError{fmt.Errorf("its regions do not fit in the memory budget of %s", humanize.IBytes(uint64(p.Memory)))})
		}
		p.Progress("reading "+in.Name(), int64(rows), 0)
		return nil
	})
	if blank := rows - len(regions); blank > 0 {
		in.warnings = append(in.warnings, fmt.Sprintf("rows with a blank region, position or radius mask nothing: %d of %d", blank, rows))
	}
	for _, warning := range slices.Concat(in.notes, in.warnings) {
		masked.note("mask %s: %s", in.Name(), warning)
	}
	return regions, err
}

// checkWholeVolume refuses to pull a whole table that has more rows than its limit allows.
func (in *input) checkWholeVolume(ctx context.Context) error {
	if in.MaxRowsRead == 0 {
		return nil
	}
	estimate, err := in.table.Estimate(ctx, in.request(nil))
	if err == nil && estimate.Rows > in.MaxRowsRead {
		return in.tooMany(fmt.Sprintf("would pull about %s rows", humanize.Comma(estimate.Rows)))
	}
	return in.failed(ctx, err)
}

// findRegions chooses the columns to read. The regions are circles if the settings give a radius, else in a column of
// regions, else circles by a column named radius, if that says what its unit is.
func (in *input) findRegions(settings Catalog) (regionReader, error) {
	if settings.Radius != 0 || settings.RowRadius != "" {
		return in.findCircles(settings)
	}
	fields := table.Select(in.Fields, in.output)
	found := shapes.FindColumns(fields)
	if len(in.Columns) == 1 && shapes.CanHoldRegions(fields[0]) {
		found = []int{0}
	}
	switch len(found) {
	case 0:
		if i := slices.IndexFunc(fields, func(f table.Field) bool { return strings.EqualFold(f.Name, "radius") && f.Unit != "" }); i >= 0 {
			settings.RowRadius = fields[i].Name
			return in.findCircles(settings)
		}
		return nil, fmt.Errorf("it has no column of regions: set %[1]s.radius to an angle or a column for circles around its "+
			"positions, or %[1]s.columns to a column of STC-S or DALI shapes; to leave out a DS9 file or a MOC, give the region NOT(@FILE)", in.Name())
	case 1:
		in.read.Columns = []int{in.output[found[0]]}
		column, err := shapes.NewColumn(fields[found[0]])
		if err != nil {
			return nil, fmt.Errorf("column %s: %w", fields[found[0]].Name, err)
		}
		return func(batch *table.Batch) (func(int) (sky.Region, error), error) {
			return func(row int) (sky.Region, error) { return column.Region(&batch.Columns[0], row) }, nil
		}, nil
	}
	return nil, fmt.Errorf("both %s and %s hold regions: set %s.columns to one of them", fields[found[0]].Name, fields[found[1]].Name, in.Name())
}

func (in *input) findCircles(settings Catalog) (regionReader, error) {
	placed, coordinates, err := locate.Positions(in.table, settings.Coordinates)
	if err != nil {
		return nil, err
	}
	in.table, in.Description, in.read = placed, placed.Describe(), locate.WithPositions(nil, coordinates)
	radius := quantity{scale: settings.Radius.Arcseconds()}
	if in.RowRadius, in.RowRadiusUnit = settings.RowRadius, settings.RowRadiusUnit; in.RowRadius != "" {
		if err := in.resolveRadius(); err != nil {
			return nil, err
		}
		in.coordinates, radius = &coordinates, in.measures.radius[0]
		in.includeMeasures()
	}
	return func(batch *table.Batch) (func(int) (sky.Region, error), error) {
		at := in.read.Coordinates
		centers := at.AppendPositions(nil, &batch.Columns[at.RA], &batch.Columns[at.Dec])
		arcseconds, err := radius.values(nil, batch, in.read.Columns)
		return func(row int) (sky.Region, error) { return shapes.Circle(centers[row], sky.Angle(arcseconds[row]/3600)) }, err
	}, nil
}
