package query

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

func (e *execution) sort(ctx context.Context, r *adql.Sort, d demand, out sink) error {
	values := make([]*adql.Value, len(r.Keys))
	for i, key := range r.Keys {
		values[i] = key.Value.Normalized()
	}
	h, keys, err := e.holdPart(ctx, &part{Relation: r.Input, terms: d.terms}, all(d.columns), values...)
	if err != nil {
		return err
	}
	defer h.close()
	return e.step(label(r), "sort", h.len(), out, func(out sink) error {
		s, err := e.stageKeys(ctx, h, keys)
		if err != nil {
			return err
		}
		order := "ORDER BY "
		for i, key := range r.Keys {
			order += s.column(keys[i]) + map[bool]string{false: " NULLS LAST, ", true: " DESC NULLS FIRST, "}[key.Descending]
		}
		order += "rowid"
		if d.limit < h.len() {
			order += fmt.Sprint(" LIMIT ", d.limit)
		}
		return e.queryRows(ctx, []*staged{s}, "FROM "+s.name+" "+order, all(d.columns), out)
	})
}

func (e *execution) group(ctx context.Context, r *adql.Group, d demand, out sink) error {
	var terms []*adql.Predicate
	if len(r.Keys) > 0 {
		terms, d.terms = partition(d.terms, readsOnly(r.Keys))
	}
	aggregates, _ := partition(r.Aggregates, func(a adql.Aggregate) bool { return slices.Contains(d.needed(), a.Column) })
	columns := slices.Clone(r.Keys)
	var values []*adql.Value
	for _, a := range aggregates {
		if columns = append(columns, a.Column); a.Distinct {
			values = append(values, a.Argument.Normalized())
		} else if a.Argument != nil {
			values = append(values, a.Argument)
		}
	}
	out = e.refine(columns, d, out)
	if len(r.Keys)+len(values) == 0 {
		return e.countRows(ctx, r.Input, out)
	}
	input, arguments := e.withValues(r.Input, values...)
	s, err := e.stage(ctx, input, all(union(r.Keys, arguments), terms...))
	if err != nil {
		return err
	}
	return e.step(label(r), "group", s.rows, out, func(out sink) error {
		return e.query(ctx, groupSQL(s, r.Keys, aggregates, arguments), e.fields(columns), writeTo(out))
	})
}

// groupSQL takes a column for each aggregate that has an argument.
func groupSQL(s *staged, keys []int, aggregates []adql.Aggregate, arguments []int) string {
	var selected []string
	grouping := ""
	if len(keys) > 0 {
		selected, grouping = []string{s.list(keys)}, " GROUP BY "+s.list(keys)
	}
	for _, a := range aggregates {
		argument := "*"
		if a.Argument != nil {
			argument, arguments = s.column(arguments[0]), arguments[1:]
		}
		if a.Distinct {
			argument = "DISTINCT " + argument
		}
		selected = append(selected, a.Function+"("+argument+")")
	}
	return "SELECT " + strings.Join(selected, ", ") + " FROM " + s.name + grouping
}

// countRows writes the one row of COUNT(*).
func (e *execution) countRows(ctx context.Context, r adql.Relation, out sink) error {
	rows, err := e.count(ctx, r, nil)
	if err != nil {
		return err
	}
	row := table.NewBatch([]table.Field{{Type: table.Int64}})
	table.Append(&row.Columns[0], rows)
	return writeTo(out)(row)
}

// count leaves the counting to the source where the rows are just those of one table that it can select.
func (e *execution) count(ctx context.Context, r adql.Relation, terms []*adql.Predicate) (int64, error) {
	switch r := r.(type) {
	case *adql.Filter:
		if !slices.ContainsFunc(r.Terms, (*adql.Predicate).IsVolatile) {
			return e.count(ctx, r.Input, slices.Concat(r.Terms, terms))
		}
	case *adql.Compute:
		if inlined, kept := inline(r, terms); len(kept) == 0 {
			return e.count(ctx, r.Input, inlined)
		}
	case *adql.Sort:
		return e.count(ctx, r.Input, terms)
	case *adql.Scan:
		if read := e.selection(r, all(nil, terms...)); len(read.residue) == 0 {
			return e.countAtSource(ctx, read.query())
		}
	}
	counted := new(counter)
	err := e.run(ctx, r, all(nil, terms...), counted)
	return counted.rows, err
}

func (e *execution) countAtSource(ctx context.Context, query planner.Query) (rows int64, err error) {
	var report *planner.Report
	if e.explaining {
		query.Catalogs[0].MaxRowsRead = 0 // or the plan would warn of rows that a count does not pull
		report, err = planner.Explain(ctx, query, e.Options)
	} else {
		rows, report, err = planner.Count(ctx, query, e.Options)
	}
	if err == nil {
		e.merge(report)
	}
	return rows, err
}

func (e *execution) combine(ctx context.Context, r *adql.Combine, d demand, out sink) error {
	var selects [2]string
	var rows int64
	for side, input := range r.Inputs {
		each := demand{limit: d.limit}
		for _, term := range d.terms {
			each.terms = append(each.terms, r.OnSide(side, term))
		}
		if r.Operator == "UNION" {
			for _, place := range placesOf(d.columns, r.Output) {
				each.columns = append(each.columns, r.Sides[side][place])
			}
			if err := e.run(ctx, input, each, out); err != nil {
				return err
			}
			continue
		}
		s, err := e.stage(ctx, input, all(r.Sides[side], each.terms...))
		if err != nil {
			return err
		}
		if selects[side], rows = "SELECT * FROM "+s.name, rows+s.rows; r.All { // numbering the copies of a row makes them distinct
			selects[side] = "SELECT *, row_number() OVER (PARTITION BY " + s.list(s.columns) + ") FROM " + s.name
		}
	}
	if r.Operator == "UNION" {
		return nil
	}
	fields := e.fields(r.Output)
	if r.All {
		fields = append(fields, table.Field{Type: table.Int64})
	}
	return e.step(label(r), strings.ToLower(r.Operator), rows, out, func(out sink) error {
		return e.query(ctx, selects[0]+" "+r.Operator+" "+selects[1], fields, writeTo(e.refine(r.Output, all(d.columns), out)))
	})
}
