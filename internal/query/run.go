package query

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// demand is what is wanted of a relation.
type demand struct {
	// columns lists those of each batch, in order. It may be empty, and may repeat one.
	columns []int
	// terms must all be true of each row. None is volatile.
	terms []*adql.Predicate
	// limit is as many rows as will be used. More do no harm.
	limit int64
}

func all(columns []int, terms ...*adql.Predicate) demand {
	return demand{columns, terms, adql.Unlimited}
}

// needed returns the columns that are wanted or that the terms read, each once.
func (d demand) needed() []int { return union(d.columns, adql.ColumnsOf(d.terms...)) }

// passing returns the demand on an input that gives one row for each of the output before d's terms apply.
func (d demand) passing(columns []int, terms []*adql.Predicate) demand {
	if len(d.terms) > 0 {
		return all(columns, terms...)
	}
	return demand{columns, terms, d.limit}
}

func union(lists ...[]int) []int {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}

func partition[T any](items []T, test func(T) bool) (passed, failed []T) {
	for _, item := range items {
		if test(item) {
			passed = append(passed, item)
		} else {
			failed = append(failed, item)
		}
	}
	return passed, failed
}

func among(columns []int) func(int) bool {
	return func(column int) bool { return slices.Contains(columns, column) }
}

func within(columns, others []int) []int {
	inside, _ := partition(columns, among(others))
	return inside
}

func without(columns, others []int) []int {
	_, outside := partition(columns, among(others))
	return outside
}

// readsOnly returns the test that a term can be evaluated on those columns, and as often as need be.
func readsOnly(columns []int) func(*adql.Predicate) bool {
	return func(term *adql.Predicate) bool {
		return len(without(adql.ColumnsOf(term), columns)) == 0 && !term.IsVolatile()
	}
}

func (e *execution) addColumn(f table.Field) int {
	e.plan.Fields = append(e.plan.Fields, f)
	return len(e.plan.Fields) - 1
}

// withValues returns r with a column for each value.
func (e *execution) withValues(r adql.Relation, values ...*adql.Value) (_ adql.Relation, columns []int) {
	computed := &adql.Compute{Input: r}
	for _, v := range values {
		column, bare := v.Column()
		if f := v.Field(e.plan.Fields); !bare || f.Type != e.plan.Fields[column].Type {
			column = e.addColumn(f)
			computed.Added, computed.Values = append(computed.Added, column), append(computed.Values, v)
		}
		columns = append(columns, column)
	}
	return computed, columns
}

// run streams what is demanded of a relation to out. It returns planner.ErrEnough if out did.
func (e *execution) run(ctx context.Context, r adql.Relation, d demand, out sink) error {
	switch r := r.(type) {
	case *adql.Scan:
		return e.scan(ctx, r, d, out)
	case *adql.Filter:
		return e.filter(ctx, r, d, out)
	case *adql.Compute:
		return e.compute(ctx, r, d, out)
	case *adql.Join:
		if r.Kind == adql.InnerJoin {
			return e.innerJoin(ctx, r, d, out)
		}
		return e.outerJoin(ctx, r, d, out)
	case *adql.CrossMatch:
		return e.crossMatch(ctx, r, d, out)
	case *adql.Group:
		return e.group(ctx, r, d, out)
	case *adql.Sort:
		return e.sort(ctx, r, d, out)
	case *adql.Combine:
		return e.combine(ctx, r, d, out)
	case *adql.Slice:
		return e.slice(ctx, r, d, out)
	case *adql.Single:
		return e.single(ctx, r, d, out)
	}
	panic(fmt.Sprintf("query: cannot run a %T", r))
}

func (e *execution) filter(ctx context.Context, r *adql.Filter, d demand, out sink) error {
	volatile, steady := partition(r.Terms, (*adql.Predicate).IsVolatile)
	d.terms = slices.Concat(steady, d.terms)
	if len(volatile) > 0 {
		here := all(d.columns, volatile...)
		d = all(here.needed(), d.terms...)
		out = e.refine(d.columns, here, out)
	}
	return e.run(ctx, r.Input, d, out)
}

// inline restates terms on the input of r, and returns apart those that it cannot.
func inline(r *adql.Compute, terms []*adql.Predicate) (inlined, kept []*adql.Predicate) {
	for _, term := range terms {
		if restated, ok := r.Inlined(term); ok {
			inlined = append(inlined, restated)
		} else {
			kept = append(kept, term)
		}
	}
	return inlined, kept
}

func (e *execution) compute(ctx context.Context, r *adql.Compute, d demand, out sink) error {
	var inlined []*adql.Predicate
	inlined, d.terms = inline(r, d.terms)
	columns, out := e.calculate(r, d, out)
	return e.run(ctx, r.Input, d.passing(columns, inlined), out)
}

func (e *execution) slice(ctx context.Context, r *adql.Slice, d demand, out sink) error {
	count := min(r.Count, d.passing(nil, nil).limit)
	if count == 0 {
		return nil
	}
	input := demand{columns: d.needed(), limit: min(count, adql.Unlimited-r.Offset) + r.Offset}
	w := &window{next: e.refine(input.columns, d, out), fields: e.fields(input.columns), skip: r.Offset, left: count}
	err := e.run(ctx, r.Input, input, w)
	if errors.Is(err, planner.ErrEnough) && !w.nextIsFull {
		return nil
	}
	return err
}

func (e *execution) single(ctx context.Context, r *adql.Single, d demand, out sink) error {
	columns := d.needed()
	row := table.NewBatch(e.fields(columns))
	err := e.run(ctx, r.Input, demand{columns: columns, limit: 2}, e.visiting(columns, func(batch *table.Batch) error {
		if row.Len()+batch.Len() > 1 {
			return e.plan.Errorf(r.At, "this subquery stands for one value, and gives more than one row: use IN, TOP 1 or an aggregate")
		}
		row.AppendRange(batch, 0, 1)
		return nil
	}))
	if err != nil {
		return err
	}
	if row.Len() == 0 {
		row.Take(table.NewBatch(e.fields(columns)), []int{table.NoRow})
	}
	return writeTo(e.refine(columns, d, out))(row)
}
