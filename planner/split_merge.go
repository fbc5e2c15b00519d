package planner

import (
	"cmp"
	"container/heap"
	"context"
	"errors"
	"slices"
	"sort"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// merger puts the rows of runs in the order of the primary, which is the order that one pass gives them in.
type merger struct {
	*plan
	// fields are those of the result and then, from firstKey on, the keyFields.
	fields   []table.Field
	firstKey int
	cursors  []*cursor

	// open is the block being filled, and full takes it to be written.
	open    *shuffle
	touched []*cursor
	full    chan<- *shuffle
	spare   <-chan *shuffle
}

// cursor is the place that a merge has reached in a run.
type cursor struct {
	*split.StoredRun
	batch *table.Batch
	next  int
	// slots holds the place in the open block of each of the last rows before next, which are not yet copied.
	slots []int
	// passed counts the run's sources that the primary's scan has gone by.
	passed int64
}

func (c *cursor) done() bool { return c.next == c.batch.Len() }

// shuffle is a block of the result whose rows are grouped by their run, so that they were copied many at a time.
type shuffle struct {
	rows  *table.Batch
	order []int
}

func (p *plan) merge(ctx context.Context, runs []*split.StoredRun, out *result) error {
	if len(runs) == 0 {
		return nil
	}
	full, spare := make(chan *shuffle), make(chan *shuffle, p.Workers+1)
	for range cap(spare) {
		spare <- &shuffle{rows: table.NewBatch(out.header.Fields)}
	}
	m := &merger{plan: p, fields: slices.Concat(out.header.Fields, p.primary().keyFields()), firstKey: len(out.header.Fields), full: full, spare: spare}
	for _, run := range runs {
		c := &cursor{StoredRun: run, batch: table.NewBatch(m.fields)}
		if err := c.Next(c.batch); err != nil {
			return err
		}
		m.cursors = append(m.cursors, c)
	}
	if err := out.begin(); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var mergeErr error
	go func() {
		defer close(full)
		defer parallel.Recover(&mergeErr)
		mergeErr = m.run(ctx)
	}()
	type item struct {
		block
		*shuffle
	}
	err := parallel.Pipeline[item]{
		Workers: p.Workers,
		Produce: func(it *item) (more bool, _ error) {
			if it.shuffle, more = <-full; !more {
				return false, mergeErr
			}
			return true, nil
		},
		Process: func(it *item) error {
			if it.batch == nil {
				it.block = out.newBlock()
			}
			it.batch.Reset()
			it.batch.Take(it.rows, it.order)
			spare <- it.shuffle
			return out.encode(&it.block)
		},
		Consume: func(it *item) error {
			err := out.commit(&it.block)
			if err != nil {
				stop() // another worker may be waiting for the merge
			}
			p.Progress("writing matches", out.rows, 0)
			return err
		},
	}.Run(ctx)
	stop()
	for range full { //nolint:revive // until the merge has ended
	}
	return err
}

func (m *merger) run(ctx context.Context) error {
	merge := m.byKeys
	if m.primary().Local {
		merge = m.byNumbers
	}
	if err := merge(ctx); err != nil || m.open == nil {
		return err
	}
	return m.send(ctx)
}

// take makes the next row of a run the next of the result.
func (m *merger) take(ctx context.Context, c *cursor) error {
	const blockRows, blockBytes = 8192, 1 << 20
	if m.open == nil {
		select {
		case m.open = <-m.spare:
			m.open.rows.Reset()
			m.open.order = m.open.order[:0]
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if len(c.slots) == 0 {
		m.touched = append(m.touched, c)
	}
	c.slots, m.open.order = append(c.slots, len(m.open.order)), append(m.open.order, 0)
	isFull := len(m.open.order) == blockRows
	if c.next++; c.done() {
		m.copyRows(c)
		if err := c.Next(c.batch); err != nil {
			return err
		}
		c.next, isFull = 0, isFull || m.open.rows.Bytes() >= blockBytes
	}
	if isFull {
		return m.send(ctx)
	}
	return nil
}

func (m *merger) copyRows(c *cursor) {
	first := m.open.rows.Len()
	m.open.rows.AppendRange(&table.Batch{Columns: c.batch.Columns[:m.firstKey]}, c.next-len(c.slots), c.next)
	for i, slot := range c.slots {
		m.open.order[slot] = first + i
	}
	c.slots = c.slots[:0]
}

func (m *merger) send(ctx context.Context) error {
	for _, c := range m.touched {
		m.copyRows(c)
	}
	select {
	case m.full <- m.open:
		m.open, m.touched = nil, m.touched[:0]
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

var errOtherSources = errors.New("it no longer has the rows that its stripes were matched for")

// byNumbers goes through the positions of a file once more. A scan of a region does not tell the numbers of its rows, but
// a declination tells the run, and each row of the run has the number of its source among those of the run.
func (m *merger) byNumbers(ctx context.Context) error {
	var unplaced *cursor
	if i := slices.IndexFunc(m.cursors, func(c *cursor) bool { return c.Unplaced }); i >= 0 {
		unplaced = m.cursors[i]
	}
	placed := slices.DeleteFunc(slices.Clone(m.cursors), func(c *cursor) bool { return c.Unplaced })
	slices.SortFunc(placed, func(a, b *cursor) int { return cmp.Compare(a.North, b.North) })
	norths := make([]float64, len(placed))
	for i, c := range placed {
		norths[i] = c.North
	}
	err := m.primary().scanPositions(ctx, m.area, func(positions []sky.Position) error {
		for _, p := range positions {
			c := unplaced
			if p.IsValid() {
				i := sort.SearchFloat64s(norths, p.Dec.Degrees())
				if i == len(placed) || p.Dec.Degrees() < placed[i].South {
					continue
				}
				c = placed[i]
			} else if c == nil {
				continue
			}
			for !c.done() && table.Values[int64](&c.batch.Columns[m.firstKey])[c.next] == c.passed {
				if err := m.take(ctx, c); err != nil {
					return err
				}
			}
			c.passed++
		}
		return nil
	})
	if err == nil && slices.ContainsFunc(m.cursors, func(c *cursor) bool { return !c.done() || c.passed != c.Sources }) {
		return m.primary().failed(ctx, errOtherSources)
	}
	return err
}

// byKeys merges by the columns that order the rows of a database or an archive.
func (m *merger) byKeys(ctx context.Context) error {
	h := &cursorHeap{cursors: slices.DeleteFunc(slices.Clone(m.cursors), (*cursor).done), firstKey: m.firstKey}
	for _, f := range m.fields[m.firstKey:] {
		h.comparisons = append(h.comparisons, cellComparison(f))
	}
	for heap.Init(h); h.Len() > 0; {
		c := h.cursors[0]
		if err := m.take(ctx, c); err != nil {
			return err
		}
		if c.done() {
			heap.Pop(h)
		} else {
			heap.Fix(h, 0)
		}
	}
	return nil
}

// cursorHeap has the cursor with the least key first.
type cursorHeap struct {
	cursors     []*cursor
	firstKey    int
	comparisons []comparison
}

func (h *cursorHeap) Len() int      { return len(h.cursors) }
func (h *cursorHeap) Swap(i, j int) { h.cursors[i], h.cursors[j] = h.cursors[j], h.cursors[i] }
func (h *cursorHeap) Push(c any)    { h.cursors = append(h.cursors, c.(*cursor)) }

func (h *cursorHeap) Pop() (last any) {
	h.cursors, last = h.cursors[:h.Len()-1], h.cursors[h.Len()-1]
	return last
}

func (h *cursorHeap) Less(i, j int) bool {
	a, b := h.cursors[i], h.cursors[j]
	for k, compare := range h.comparisons {
		if sign := compare(&a.batch.Columns[h.firstKey+k], &b.batch.Columns[h.firstKey+k], a.next, b.next); sign != 0 {
			return sign < 0
		}
	}
	return false
}
