package query

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/positions"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// reading is the part that a table has in a query for the planner.
type reading struct {
	*adql.Scan
	catalog planner.Catalog
	region  sky.Region // nil for all the sky
	// columns lists those that the planner gives.
	columns []int
	// residue holds the terms that the source does not apply.
	residue []*adql.Predicate
}

// newReading hands the source those of the terms that it can take as conditions.
func (e *execution) newReading(scan *adql.Scan, catalog planner.Catalog, terms []*adql.Predicate) *reading {
	// All conditions of a catalog are parsed again as one, which has a limit of its own.
	const mostBytes = 200 << 10
	r, s, bytes := &reading{Scan: scan, catalog: catalog, region: scan.Region}, sourceOf(scan), 0
	for _, term := range terms {
		text, ok := e.plan.ConditionOn(scan, term)
		if !ok || bytes+len(text) > mostBytes || len(within(placesOf(adql.ColumnsOf(term), scan.Own), s.renamed)) > 0 {
			r.residue = append(r.residue, term)
		} else {
			r.catalog.Where, bytes = append(r.catalog.Where, text), bytes+len(text)
		}
	}
	return r
}

// want asks for those of the columns that are the table's. The planner takes none to mean all, so that is the narrowest.
func (r *reading) want(columns []int) {
	fields := r.Table.Fields()
	if r.columns = within(r.Own, columns); len(r.columns) == 0 {
		narrowest := 0
		for i := range fields {
			if table.RowBytes(fields[i:i+1]) < table.RowBytes(fields[narrowest:narrowest+1]) {
				narrowest = i
			}
		}
		r.columns = r.Own[narrowest : narrowest+1]
	}
	r.catalog.Columns = nil
	for _, f := range table.Select(fields, placesOf(r.columns, r.Own)) {
		r.catalog.Columns = append(r.catalog.Columns, f.Name)
	}
}

// positionFields returns the fields of a table that the planner can take for a position, if the position is that plain.
func positionFields(scan *adql.Scan, p adql.Position) (fields [2]int, ok bool) {
	s := sourceOf(scan)
	for i, v := range []*adql.Value{p.RA, p.Dec} {
		column, bare := v.Column()
		if fields[i] = slices.Index(scan.Own, column); !bare || fields[i] < 0 || strings.Contains(s.Fields()[fields[i]].Name, ",") {
			return fields, false
		}
	}
	// A mask and a bare REGION apply to the catalog's own position, and the planner knows only one.
	return fields, fields[0] != fields[1] && scan.Region == nil && (s.Mask == nil || s.isOwnPosition(fields))
}

// isOwnPosition reports whether two fields, taken as degrees in ICRS, are the position that the settings give.
func (s *source) isOwnPosition(fields [2]int) bool {
	own, err := positions.Find(s.Header, s.Coordinates.RA, s.Coordinates.Dec, s.Coordinates.Frame)
	return err == nil && own.IsPlain() && own.Lon.Unit == sky.Degree && own.Lat.Unit == sky.Degree &&
		[2]int{own.Lon.Columns[0], own.Lat.Columns[0]} == fields
}

// confinement returns the smallest region in which the terms put a plain position of the table, and the term that does.
func confinement(scan *adql.Scan, terms []*adql.Predicate) (best adql.Confinement, term *adql.Predicate) {
	for _, candidate := range terms {
		if c, ok := candidate.Confinement(); ok && area(c.Region) < area(best.Region) {
			if _, plain := positionFields(scan, c.Position); plain {
				best, term = c, candidate
			}
		}
	}
	return best, term
}

// area is no less than that of a region.
func area(region sky.Region) float64 {
	if sky.IsAllSky(region) {
		return math.Inf(1)
	}
	return sky.Ranges(region.Cover()).SquareDegrees()
}

// selection plans the reading of one table by itself.
func (e *execution) selection(scan *adql.Scan, d demand) *reading {
	s := sourceOf(scan)
	r := e.newReading(scan, s.asWritten(), d.terms)
	if scan.Region != nil {
		r.catalog.Coordinates = s.Coordinates
	} else if c, term := confinement(scan, r.residue); term != nil {
		fields, _ := positionFields(scan, c.Position)
		s.locate(&r.catalog, fields)
		if r.region = c.Region; c.Exact {
			r.residue = slices.DeleteFunc(r.residue, func(other *adql.Predicate) bool { return other == term })
		}
	}
	r.want(all(d.columns, r.residue...).needed())
	return r
}

func (r *reading) query() planner.Query {
	return planner.Query{Catalogs: []planner.Catalog{r.catalog}, Region: r.region}
}

func (e *execution) scan(ctx context.Context, scan *adql.Scan, d demand, out sink) error {
	r := e.selection(scan, d)
	query := r.query()
	d.terms = r.residue
	if len(r.residue) == 0 && d.limit != adql.Unlimited {
		query.MaxRows = &d.limit
	}
	return e.runPlanner(ctx, query, e.refine(r.columns, d, out), sourceOf(scan).intermediate)
}

// size is about how many rows a relation has.
type size struct {
	rows int64
	// sound is set where the source itself has counted or estimated just those rows.
	sound bool
}

// estimate sizes the rows of r for which the terms are true. Beyond a table, it only has to rank the sides of a join.
func (e *execution) estimate(ctx context.Context, r adql.Relation, terms []*adql.Predicate) (size, error) {
	most := int64(adql.Unlimited)
	switch r := r.(type) {
	case *adql.Scan:
		return e.estimateScan(ctx, r, terms)
	case *adql.Filter:
		return e.estimate(ctx, r.Input, slices.Concat(terms, r.Terms))
	case *adql.Single:
		return size{1, true}, nil
	case *adql.CrossMatch:
		primary, err := e.estimate(ctx, r.Members[0].Scan, nil)
		return size{rows: primary.rows}, err
	case *adql.Slice:
		most, terms = r.Count, nil
	case *adql.Group:
		if len(r.Keys) == 0 {
			return size{1, true}, nil
		}
	}
	var sizes []int64
	for _, input := range adql.Inputs(r) {
		own, _ := partition(terms, readsOnly(input.Columns()))
		s, err := e.estimate(ctx, input, own)
		if err != nil {
			return size{}, err
		}
		sizes = append(sizes, s.rows)
	}
	j, isJoin := r.(*adql.Join)
	switch {
	case isJoin && j.Kind == adql.InnerJoin:
		return size{rows: slices.Min(sizes)}, nil
	case isJoin && j.Kind != adql.FullJoin:
		return size{rows: sizes[0]}, nil
	}
	return size{rows: min(slices.Max(sizes), most)}, nil
}

func (e *execution) estimateScan(ctx context.Context, scan *adql.Scan, terms []*adql.Predicate) (size, error) {
	r := e.selection(scan, all(nil, terms...))
	report, err := planner.Explain(ctx, r.query(), e.Options)
	if err != nil {
		return size{}, err
	}
	return size{*report.Steps[0].EstimatedRows, len(r.residue) == 0}, nil
}
