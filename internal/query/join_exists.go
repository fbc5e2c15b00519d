package query

import (
	"context"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/table"
)

func (e *execution) markJoin(ctx context.Context, inner *adql.Join, left *keptSide, mark int, d demand, out sink) error {
	inner.Right, inner.On = fewerPartners(inner.Right, inner.On)
	if err := e.pairUp(ctx, inner, []*keptSide{left}, nil, new(counter)); err != nil {
		return err
	}
	write := writeTo(e.refine(append(slices.Clone(left.Own), mark), d, out))
	marks, paired := table.NewColumn(e.plan.Fields[mark]), left.paired
	return left.each(ctx, func(batch *table.Batch) error {
		marks.Reset()
		cells := table.Extend[uint8](&marks, batch.Len())
		for i := range cells {
			if cells[i] = 0; paired[i] {
				cells[i] = 1
			}
		}
		paired = paired[len(cells):]
		return write(&table.Batch{Columns: append(slices.Clone(batch.Columns), marks)})
	})
}

// fewerPartners leaves out rows of the right side that can mark no further row of the left.
func fewerPartners(right adql.Relation, on []*adql.Predicate) (adql.Relation, []*adql.Predicate) {
	own, shared := partition(on, readsOnly(right.Columns()))
	right = adql.Where(right, own...)
	keys := within(adql.ColumnsOf(shared...), right.Columns())
	switch {
	case len(keys) == 0:
		return &adql.Slice{Input: right, Count: 1}, shared
	case slices.ContainsFunc(shared, func(term *adql.Predicate) bool { _, ok := term.Equality(); return !ok }):
		return right, shared
	}
	return &adql.Group{Input: right, Keys: keys}, shared
}

// isBetterFromTheRight reports whether only marked rows are wanted, of a remote left side that is the larger.
func (e *execution) isBetterFromTheRight(ctx context.Context, j *adql.Join, d demand) (bool, error) {
	rest, _ := partition(d.terms, readsOnly(j.Left.Columns()))
	if j.Kind != adql.MarkJoin || !readsRemote(j.Left) || slices.Contains(d.columns, j.Mark) || len(rest) != len(d.terms)-1 ||
		!slices.ContainsFunc(d.terms, func(term *adql.Predicate) bool { return term.IsTruthOf(j.Mark) }) ||
		len(within(adql.ColumnsOf(j.On...), j.Left.Columns())) == 0 || slices.ContainsFunc(j.On, (*adql.Predicate).IsVolatile) {
		return false, nil
	}
	left, right := &part{Relation: j.Left, terms: rest}, &part{Relation: j.Right}
	right.terms, _ = partition(j.On, readsOnly(j.Right.Columns()))
	if err := e.sizeParts(ctx, left, right); err != nil {
		return false, err
	}
	return right.size.rows < left.size.rows, nil
}

func readsRemote(r adql.Relation) bool {
	if scan, ok := r.(*adql.Scan); ok {
		return !sourceOf(scan).Local
	}
	return slices.ContainsFunc(adql.Inputs(r), readsRemote)
}

// semiJoin finds the marked rows without reading the others. It has no numbers for them, but left rows that agree in
// the columns of ON have the same partners: the pairs with the first of those partners hold each such row once.
func (e *execution) semiJoin(ctx context.Context, j *adql.Join, d demand, out sink) error {
	leftTerms, _ := partition(d.terms, readsOnly(j.Left.Columns()))
	rightTerms, on := partition(j.On, readsOnly(j.Right.Columns()))
	right, err := e.holdNumbered(ctx, j.Right, all(within(adql.ColumnsOf(on...), j.Right.Columns()), rightTerms...))
	if err != nil {
		return err
	}
	defer right.close()
	keys := within(adql.ColumnsOf(on...), j.Left.Columns())
	inner := &adql.Join{At: j.At, Left: j.Left, Right: right.Scan, On: on}
	pairs, err := e.hold(ctx, inner, all(union(d.columns, keys, []int{right.number()}), leftTerms...))
	if err != nil {
		return err
	}
	defer pairs.close()
	return e.step(label(j), "semi-join", pairs.len(), out, func(out sink) error {
		s, err := e.stageKeys(ctx, pairs, append(slices.Clone(keys), right.number()))
		if err != nil {
			return err
		}
		ranked := fmt.Sprintf("SELECT rowid AS id, rank() OVER (PARTITION BY %s ORDER BY %s) AS place FROM %s", s.list(keys), s.column(right.number()), s.name)
		return e.queryRows(ctx, []*staged{s}, "FROM "+s.name+" WHERE rowid IN (SELECT id FROM ("+ranked+") WHERE place = 1)", all(d.columns), out)
	})
}
