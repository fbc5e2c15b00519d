package query

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// sink takes rows as a table.Writer does: Encode runs in parallel and changes nothing, and Commit runs in order.
// Batches are never empty, and hold the columns that were demanded. Commit returns planner.ErrEnough to end the rows.
type sink interface {
	Encode(dst []byte, batch *table.Batch) ([]byte, error)
	Commit(encoded []byte, rows int) error
}

// writeTo returns a function that sends one batch after another.
func writeTo(out sink) func(*table.Batch) error {
	var encoded []byte
	return func(batch *table.Batch) (err error) {
		if batch.Len() == 0 {
			return nil
		}
		if encoded, err = out.Encode(encoded[:0], batch); err != nil {
			return err
		}
		return out.Commit(encoded, batch.Len())
	}
}

// A sink that passes rows on adds what its own Commit needs after the bytes of the next.

func appendNumber(encoded []byte, n int) []byte {
	return binary.LittleEndian.AppendUint64(encoded, uint64(n))
}

func cutNumber(encoded []byte) (rest []byte, n int) {
	end := len(encoded) - 8
	return encoded[:end], int(binary.LittleEndian.Uint64(encoded[end:]))
}

// fields describes the batches of some columns. A batch without columns has no rows, so it is given a filler.
func (e *execution) fields(columns []int) []table.Field {
	if len(columns) == 0 {
		return []table.Field{{Name: "filler", Type: table.Uint8}}
	}
	fields := table.Select(e.plan.Fields, columns)
	for i := range fields {
		fields[i].NotNull = false
	}
	return fields
}

func filler(rows int) *table.Batch {
	batch := table.NewBatch([]table.Field{{Type: table.Uint8}})
	clear(table.Extend[uint8](&batch.Columns[0], rows))
	return batch
}

// placesOf is columns.Places, whose package the many variables of that name would hide.
func placesOf(wanted, have []int) []int { return columns.Places(wanted, have) }

// stage filters and rearranges batches.
type stage struct {
	plan   *adql.Plan
	next   sink
	have   []int
	terms  []*adql.Predicate
	places []int
	fields []table.Field
	pool   sync.Pool
}

type stageScratch struct {
	rows  []int
	batch *table.Batch
}

// refine returns a sink that meets a demand from batches that begin with the columns listed in have.
func (e *execution) refine(have []int, d demand, next sink) sink {
	return &stage{plan: e.plan, next: next, have: have, terms: d.terms, places: placesOf(d.columns, have), fields: e.fields(d.columns)}
}

func (s *stage) Encode(dst []byte, batch *table.Batch) (_ []byte, err error) {
	kept, rows := batch.Project(s.places), batch.Len()
	if len(s.terms) > 0 {
		scratch, ok := s.pool.Get().(*stageScratch)
		if !ok {
			scratch = &stageScratch{batch: table.NewBatch(s.fields)}
		}
		defer s.pool.Put(scratch)
		if scratch.rows, err = s.plan.Rows(scratch.rows[:0], s.terms, batch, s.have); err != nil {
			return dst, err
		}
		if rows = len(scratch.rows); rows < batch.Len() && len(s.places) > 0 {
			scratch.batch.Reset()
			scratch.batch.Take(kept, scratch.rows)
			kept = scratch.batch
		}
	}
	if len(s.places) == 0 {
		kept = filler(rows)
	}
	if rows > 0 {
		dst, err = s.next.Encode(dst, kept)
	}
	return appendNumber(dst, rows), err
}

func (s *stage) Commit(encoded []byte, _ int) error {
	if encoded, rows := cutNumber(encoded); rows > 0 {
		return s.next.Commit(encoded, rows)
	}
	return nil
}

// calculator adds computed columns after those of its input.
type calculator struct {
	sink
	plan   *adql.Plan
	have   []int
	values []*adql.Value
	fields []table.Field
	pool   sync.Pool
}

// calculate returns the columns that the input of r must give, and a sink that meets the demand from them.
func (e *execution) calculate(r *adql.Compute, d demand, next sink) (input []int, _ sink) {
	c, needed := &calculator{plan: e.plan}, d.needed()
	var added []int
	for i, column := range r.Added {
		if slices.Contains(needed, column) {
			added, c.values = append(added, column), append(c.values, r.Values[i])
		}
	}
	c.have = union(without(needed, added), adql.ColumnsOf(c.values...))
	c.sink, c.fields = e.refine(slices.Concat(c.have, added), d, next), table.Select(e.plan.Fields, added)
	if len(added) == 0 {
		return c.have, c.sink
	}
	return c.have, c
}

func (c *calculator) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	added, ok := c.pool.Get().(*table.Batch)
	if !ok {
		added = table.NewBatch(c.fields)
	}
	defer c.pool.Put(added)
	added.Reset()
	for i, v := range c.values {
		if err := c.plan.Append(&added.Columns[i], v, batch, c.have); err != nil {
			return dst, err
		}
	}
	return c.sink.Encode(dst, &table.Batch{Columns: slices.Concat(batch.Columns[:len(c.have)], added.Columns)})
}

// window skips some rows and passes on some more. Which batch it must cut is known only at Commit, so it keeps a
// plain copy of each beside the encoded one.
type window struct {
	next       sink
	fields     []table.Field
	skip, left int64
	// looksAhead ends the rows only once one is left out, and then sets overflowed.
	looksAhead, overflowed bool
	// nextIsFull tells the ErrEnough of the next sink from that of this one.
	nextIsFull bool
}

func (w *window) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	dst, err := w.next.Encode(dst, batch)
	start := len(dst)
	dst = batch.Encode(dst)
	return appendNumber(dst, len(dst)-start), err
}

func (w *window) Commit(encoded []byte, rows int) (err error) {
	encoded, plainBytes := cutNumber(encoded)
	encoded, plain := encoded[:len(encoded)-plainBytes], encoded[len(encoded)-plainBytes:]
	from := min(w.skip, int64(rows))
	count := min(w.left, int64(rows)-from)
	w.skip, w.left, w.overflowed = w.skip-from, w.left-count, from+count < int64(rows)
	if count == int64(rows) {
		err = w.next.Commit(encoded, rows)
	} else if count > 0 {
		whole, cut := table.NewBatch(w.fields), table.NewBatch(w.fields)
		if err = whole.Decode(plain); err == nil {
			cut.Take(whole, locate.AppendRange(nil, int(from), int(from+count)))
			err = writeTo(w.next)(cut)
		}
	}
	if w.nextIsFull = err != nil; err == nil && (w.overflowed || w.left == 0 && !w.looksAhead) {
		return planner.ErrEnough
	}
	return err
}

// counter counts rows.
type counter struct{ rows int64 }

func (*counter) Encode(dst []byte, _ *table.Batch) ([]byte, error) { return dst, nil }

func (c *counter) Commit(_ []byte, rows int) error {
	c.rows += int64(rows)
	return nil
}

// visitor hands each batch to a function, in order.
type visitor struct {
	batch *table.Batch
	visit func(*table.Batch) error
}

func (e *execution) visiting(columns []int, visit func(*table.Batch) error) sink {
	return &visitor{table.NewBatch(e.fields(columns)), visit}
}

func (*visitor) Encode(dst []byte, batch *table.Batch) ([]byte, error) { return batch.Encode(dst), nil }

func (v *visitor) Commit(encoded []byte, _ int) error {
	v.batch.Reset()
	if err := v.batch.Decode(encoded); err != nil {
		return err
	}
	return v.visit(v.batch)
}
