package query

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// source is an open table: one of the request, or an intermediate one. However often a query names it, it is opened
// once, so that all its uses see the same rows and a pipe can be read twice.
type source struct {
	Table
	table adapters.Table
	adapters.Description
	// renamed lists the fields whose name the table has twice, and which its adapter therefore cannot find by name.
	renamed      []int
	intermediate bool
}

func (s *source) Names() (schema, name string) { return s.schema(), s.Name() }

// Name returns the table's name in the request, which need not be the one that it states itself.
func (s *source) Name() string { return s.Table.Name }

func (s *source) Fields() []table.Field { return s.Description.Fields }

func (t Table) schema() string { return cmp.Or(t.Schema, CatalogSchema) }

func (t Table) String() string {
	if t.Schema == "" {
		return adql.QuoteIdentifier(t.Name)
	}
	return t.Schema + "." + adql.QuoteIdentifier(t.Name)
}

// find prefers a catalog to a table of another schema, and then the exact spelling.
func find(tables []Table, name adql.TableName) (Table, error) {
	found := slices.DeleteFunc(slices.Clone(tables), func(t Table) bool { return !name.Is(t.schema(), t.Name) })
	for _, isWorse := range []func(Table) bool{
		func(t Table) bool { return t.Schema != "" },
		func(t Table) bool { return t.Name != name.Last() },
	} {
		if better := slices.DeleteFunc(slices.Clone(found), isWorse); len(better) > 0 {
			found = better
		}
	}
	switch len(found) {
	case 1:
		return found[0], nil
	case 0:
		return Table{}, adql.UnknownTableError(fmt.Sprintf("no table %s: %s", name, suggest.Among(name.String(), "tables", names(tables))))
	}
	return Table{}, adql.UnknownTableError(fmt.Sprintf("table %s could be any of %s", name, suggest.List(names(found))))
}

func names(tables []Table) (names []string) {
	for _, t := range tables {
		names = append(names, t.String())
	}
	return names
}

func (e *execution) open(ctx context.Context, name adql.TableName) (*source, error) {
	found, err := find(e.Tables, name)
	if err != nil {
		return nil, err
	}
	for _, s := range e.sources {
		if s.Schema == found.Schema && s.Name() == found.Name {
			return s, nil
		}
	}
	opened, err := found.Source.Open(ctx)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), error(&planner.CatalogError{Catalog: found.Name, Err: err}))
	}
	s := &source{Table: found, table: opened, Description: opened.Describe()}
	s.completeFields()
	e.sources, e.report.Catalogs = append(e.sources, s), append(e.report.Catalogs, found.Name)
	return s, nil
}

// completeFields numbers repeated names, and has each coordinate state the table's frame, since a join has no one frame.
func (s *source) completeFields() {
	fields, seen := slices.Clone(s.Fields()), map[string]bool{}
	for i := range fields {
		f, name := &fields[i], fields[i].Name
		for number := 2; seen[f.Name]; number++ {
			f.Name, s.renamed = fmt.Sprint(name, "_", number), append(s.renamed, i)
		}
		if seen[f.Name] = true; strings.HasPrefix(f.UCD, "pos.eq.ra") || strings.HasPrefix(f.UCD, "pos.eq.dec") {
			f.Frame = cmp.Or(f.Frame, s.Frame)
		}
	}
	s.Description.Fields = fields
}

// asSet returns the catalog with all its settings, which find its position, errors and motion.
func (s *source) asSet() planner.Catalog {
	c := s.Catalog
	c.Source, c.Role, c.Where = interim.Lend(s.table, s.Description), planner.Required, slices.Clone(c.Where)
	return c
}

// asWritten returns the catalog without the settings that would change which rows match.
func (s *source) asWritten() planner.Catalog {
	c := s.asSet()
	plain := planner.Catalog{Name: c.Name, Source: c.Source, Where: c.Where, MaxRowsRead: c.MaxRowsRead, ID: c.ID, Mask: c.Mask}
	if c.Mask != nil {
		plain.Coordinates = c.Coordinates
	}
	return plain
}

// locate makes two fields the catalog's position, in degrees whatever they declare.
func (s *source) locate(c *planner.Catalog, fields [2]int) {
	description := s.Description
	description.Fields = slices.Clone(description.Fields)
	for _, field := range fields {
		f := &description.Fields[field]
		f.Unit, f.UCD, f.Frame = "deg", "", table.Frame{}
	}
	c.Source = interim.Lend(s.table, description)
	c.Coordinates = adapters.CoordinateSettings{RA: s.Fields()[fields[0]].Name, Dec: s.Fields()[fields[1]].Name, Frame: "icrs"}
}
