package query

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/table"
)

// An outer join is the inner one, followed by the rows that were in none of its pairs. Only a side whose rows are all
// kept is read whole, so a short list against a huge catalog costs no more than their inner join.

// keptSide is a side of an outer join that loses no row.
type keptSide struct {
	*held
	paired []bool
}

// simplified returns a join with fewer outer sides, if the terms would drop the rows that these add.
func simplified(j adql.Join, terms []*adql.Predicate) *adql.Join {
	needs := func(side adql.Relation) bool {
		return slices.ContainsFunc(terms, func(term *adql.Predicate) bool { return term.RejectsNulls(side.Columns()) })
	}
	if j.Kind == adql.FullJoin && needs(j.Right) {
		j.Left, j.Right = j.Right, j.Left
	}
	if j.Kind == adql.FullJoin && needs(j.Left) {
		j.Kind = adql.LeftJoin
	}
	if j.Kind == adql.LeftJoin && needs(j.Right) {
		j.Kind = adql.InnerJoin
	}
	return &j
}

func (e *execution) outerJoin(ctx context.Context, j *adql.Join, d demand, out sink) error {
	if j = simplified(*j, d.terms); j.Kind == adql.InnerJoin {
		return e.innerJoin(ctx, j, d, out)
	}
	if better, err := e.isBetterFromTheRight(ctx, j, d); err != nil {
		return err
	} else if better {
		return e.semiJoin(ctx, j, d, out)
	}
	sides, each := []adql.Relation{j.Left, j.Right}, all(nil)
	if j.Kind != adql.FullJoin {
		var leftTerms []*adql.Predicate
		leftTerms, d.terms = partition(d.terms, readsOnly(j.Left.Columns()))
		sides, each = sides[:1], d.passing(nil, leftTerms)
	}
	columns := d.needed()
	inner, kept := &adql.Join{At: j.At, Right: j.Right, On: j.On}, make([]*keptSide, len(sides))
	for i, side := range sides {
		each.columns = within(all(columns, j.On...).needed(), side.Columns())
		h, err := e.holdNumbered(ctx, side, each)
		if err != nil {
			return err
		}
		defer h.close()
		kept[i], *[]*adql.Relation{&inner.Left, &inner.Right}[i] = &keptSide{h, make([]bool, h.len())}, h.Scan
	}
	if j.Kind == adql.MarkJoin {
		return e.markJoin(ctx, inner, kept[0], j.Mark, d, out)
	}
	out = e.refine(columns, d, out)
	if err := e.pairUp(ctx, inner, kept, columns, out); err != nil {
		return err
	}
	for _, side := range kept {
		if err := e.writeUnpaired(ctx, side, columns, out); err != nil {
			return err
		}
	}
	return nil
}

// pairUp runs the inner join, and notes which rows of the kept sides are in it.
func (e *execution) pairUp(ctx context.Context, inner *adql.Join, kept []*keptSide, columns []int, out sink) error {
	columns = slices.Clone(columns)
	for _, side := range kept {
		columns = append(columns, side.number())
	}
	return e.innerJoin(ctx, inner, all(columns), &tracker{out, kept})
}

// tracker takes batches that end with the row numbers of the kept sides. The next sink looks only at their first columns.
type tracker struct {
	next sink
	kept []*keptSide
}

func (t *tracker) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	dst, err := t.next.Encode(dst, batch)
	for i := range t.kept {
		for _, number := range table.Values[uint64](&batch.Columns[len(batch.Columns)-len(t.kept)+i]) {
			dst = binary.LittleEndian.AppendUint64(dst, number)
		}
	}
	return dst, err
}

func (t *tracker) Commit(encoded []byte, rows int) error {
	for _, side := range slices.Backward(t.kept) {
		for range rows {
			var number int
			encoded, number = cutNumber(encoded)
			side.paired[number] = true
		}
	}
	return t.next.Commit(encoded, rows)
}

func (e *execution) writeUnpaired(ctx context.Context, side *keptSide, columns []int, out sink) error {
	write, padded, absent := writeTo(out), table.NewBatch(e.fields(columns)), table.NewBatch(e.fields(columns))
	places, first := placesOf(columns, side.Own), 0
	return side.each(ctx, func(batch *table.Batch) error {
		rows := slices.DeleteFunc(locate.AppendRange(nil, 0, batch.Len()), func(row int) bool { return side.paired[first+row] })
		first += batch.Len()
		padded.Reset()
		nulls := slices.Repeat([]int{table.NoRow}, len(rows))
		for i := range padded.Columns {
			if i < len(places) && places[i] >= 0 {
				padded.Columns[i].Take(&batch.Columns[places[i]], rows)
			} else {
				padded.Columns[i].Take(&absent.Columns[i], nulls)
			}
		}
		return write(padded)
	})
}
