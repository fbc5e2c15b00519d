// Package conesearch answers Simple Cone Search 1.03 from any catalog.
package conesearch

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/reshape"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Verbosity says which columns come beside the id and the position.
type Verbosity int

// The values of VERB.
const (
	Bare       Verbosity = 1
	Configured Verbosity = 2
	Full       Verbosity = 3
)

// Search is one request.
type Search struct {
	Catalog planner.Catalog
	// Cone asks only for the columns if its radius is 0.
	Cone      sky.Circle
	Verbosity Verbosity
	MaxRows   *int64
}

// Run writes the rows in the cone, under the laws of planner.Run. Whatever the catalog holds, they have an id that
// is text and a position in ICRS degrees, marked by the UCDs of the protocol.
func (s Search) Run(ctx context.Context, options planner.Options, w table.Writer) (*planner.Report, error) {
	opened, err := s.Catalog.Source.Open(ctx)
	if err != nil {
		return nil, cmp.Or[error](ctx.Err(), &planner.CatalogError{Catalog: s.Catalog.Name, Err: err})
	}
	defer opened.Close()
	catalog, main, err := s.prepare(opened)
	if err != nil {
		return nil, &planner.CatalogError{Catalog: s.Catalog.Name, Err: err, InSettings: true}
	}
	query := planner.Query{Catalogs: []planner.Catalog{catalog}, Region: s.Cone, MaxRows: s.MaxRows}
	columnsOnly := s.Cone.Radius == 0
	if columnsOnly {
		query.MaxRows = new(int64)
	}
	report, err := planner.Run(ctx, query, options, reshape.NewWriter(ending{w, columnsOnly}, main.plan))
	if err == nil && columnsOnly {
		report.Overflow = false
	}
	return report, err
}

// prepare returns the catalog with its ICRS position among its columns, and where the main columns are in the result.
func (s Search) prepare(opened adapters.Table) (c planner.Catalog, main mainColumns, err error) {
	c, own := s.Catalog, opened.Describe().Fields
	placed, coordinates, err := locate.Positions(opened, c.Coordinates)
	if err != nil {
		return c, main, err
	}
	description := placed.Describe()
	if coordinates.RA >= len(own) {
		description.Fields = slices.Clone(description.Fields)
		description.Fields[coordinates.RA].Name, description.Fields[coordinates.Dec].Name = freeName(own, "ra_icrs"), freeName(own, "dec_icrs")
	}
	output, err := s.chosenColumns(own)
	if err != nil {
		return c, main, err
	}
	id, hasID := columns.FindID(own)
	if c.ID != "" {
		if id, err = columns.Find(own, c.ID); err != nil {
			return c, main, fmt.Errorf("id: %w", err)
		}
		hasID = true
	}
	main = mainColumns{id: noColumn, position: coordinates}
	if hasID && canIdentify(own[id]) {
		main.id = output.Include(id)
	}
	main.position.RA, main.position.Dec = output.Include(coordinates.RA), output.Include(coordinates.Dec)
	c.Source, c.Columns = interim.Lend(placed, description), nil
	for _, column := range output.Columns {
		c.Columns = append(c.Columns, description.Fields[column].Name)
	}
	c.Coordinates = adapters.CoordinateSettings{RA: c.Columns[main.position.RA], Dec: c.Columns[main.position.Dec], Frame: "icrs"}
	return c, main, nil
}

func (s Search) chosenColumns(fields []table.Field) (chosen locate.Projection, err error) {
	switch {
	case s.Verbosity == Bare:
	case s.Verbosity == Full || s.Catalog.Columns == nil:
		chosen.Columns = locate.AppendRange(nil, 0, len(fields))
	default:
		for _, name := range s.Catalog.Columns {
			column, err := columns.Find(fields, name)
			if err != nil {
				return chosen, fmt.Errorf("columns: %w", err)
			}
			chosen.Include(column)
		}
	}
	return chosen, nil
}

func freeName(fields []table.Field, name string) string {
	for slices.ContainsFunc(fields, func(f table.Field) bool { return f.Name == name }) {
		name += "_"
	}
	return name
}

// ErrorInfo is how the protocol reports a failure.
func ErrorInfo(err error) table.Info { return table.Info{Name: "Error", Value: err.Error()} }

// ending ends a table as the protocol has it.
type ending struct {
	table.Writer
	columnsOnly bool
}

func (e ending) End(trailer table.Trailer) error {
	if trailer.Overflow = trailer.Overflow && !e.columnsOnly; trailer.Err != nil {
		trailer.Infos = append(slices.Clip(trailer.Infos), ErrorInfo(trailer.Err))
	}
	return e.Writer.End(trailer)
}
