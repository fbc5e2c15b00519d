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
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// memoryShares is into how many parts the budget is cut: for the two sides of a join, its result, and SQLite.
const memoryShares = 4

// held is rows that were kept, in memory or on disk, as a table that can be scanned. It must be closed.
type held struct {
	*adql.Scan
	rows *interim.Table
}

// hold keeps the rows of r that are demanded.
func (e *execution) hold(ctx context.Context, r adql.Relation, d demand) (*held, error) {
	d.columns = union(d.columns)
	return e.holdRows(ctx, label(r), d.columns, func(out sink) error { return e.run(ctx, r, d, out) })
}

// holdRows keeps the rows that produce sends, which have the given columns.
func (e *execution) holdRows(ctx context.Context, name string, columns []int, produce func(sink) error) (*held, error) {
	header, taken := table.Header{}, map[string]bool{}
	for i, f := range e.fields(columns) {
		// The planner finds columns by name, and shows the names in its warnings.
		name := strings.ReplaceAll(cmp.Or(f.Name, "value"), ",", "_")
		for taken[name] {
			name = fmt.Sprint(name, "_", i+1)
		}
		header.Fields, taken[name] = append(header.Fields, table.Field{Name: name, Type: f.Type, Shape: f.Shape, XType: f.XType}), true
	}
	if len(columns) == 0 {
		columns = []int{e.addColumn(header.Fields[0])}
	}
	rows := interim.New(e.Options.Memory / memoryShares)
	err := fill(rows, header, produce)
	var opened adapters.Table
	if err == nil {
		opened, err = rows.Open(ctx)
	}
	if err != nil {
		_ = rows.Close() // the first failure is the one to tell
		return nil, err
	}
	s := &source{Table: Table{Catalog: planner.Catalog{Name: name}}, table: opened, Description: opened.Describe(), intermediate: true}
	return &held{&adql.Scan{Table: s, Name: name, Own: columns}, rows}, nil
}

func fill(w table.Writer, header table.Header, produce func(sink) error) error {
	err := w.Begin(header)
	if err == nil {
		err = produce(w)
	}
	return cmp.Or(err, w.End(table.Trailer{Err: err}))
}

// holdNumbered is hold with a last column that counts the rows from 0.
func (e *execution) holdNumbered(ctx context.Context, r adql.Relation, d demand) (*held, error) {
	d.columns = union(d.columns)
	field := table.Field{Name: "row", Type: table.Int64}
	numbers, next := table.NewColumn(field), int64(0)
	return e.holdRows(ctx, label(r), append(slices.Clone(d.columns), e.addColumn(field)), func(out sink) error {
		write := writeTo(out)
		return e.run(ctx, r, d, e.visiting(d.columns, func(batch *table.Batch) error {
			numbers.Reset()
			cells := table.Extend[int64](&numbers, batch.Len())
			for i := range cells {
				cells[i], next = next, next+1
			}
			return write(&table.Batch{Columns: append(slices.Clone(batch.Columns[:len(d.columns)]), numbers)})
		}))
	})
}

func (h *held) close() { _ = h.rows.Close() } // it only removes a temporary file

// number returns the column that holdNumbered added.
func (h *held) number() int { return h.Own[len(h.Own)-1] }

func (h *held) len() int64 { return h.rows.Len() }

// each visits the rows in order, in batches that hold all their columns.
func (h *held) each(ctx context.Context, visit func(*table.Batch) error) error {
	_, err := sourceOf(h.Scan).table.Scan(ctx, adapters.Request{Columns: locate.AppendRange(nil, 0, len(h.Own))}, visit)
	return err
}

func sourceOf(scan *adql.Scan) *source { return scan.Table.(*source) }

// label names rows in a report by the tables that they come from.
func label(relations ...adql.Relation) string {
	var names []string
	var visit func(adql.Relation)
	visit = func(r adql.Relation) {
		switch r := r.(type) {
		case *adql.Scan:
			names = append(names, strings.Trim(sourceOf(r).Name(), "()"))
		case *adql.CrossMatch:
			for _, m := range r.Members {
				visit(m.Scan)
			}
		}
		for _, input := range adql.Inputs(r) {
			visit(input)
		}
	}
	for _, r := range relations {
		visit(r)
	}
	return "(" + strings.Join(names, ", ") + ")"
}
