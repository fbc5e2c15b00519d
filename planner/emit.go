package planner

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/table"
)

// emitter gathers and encodes the result rows of one run of primary rows after another.
type emitter struct {
	*tuples
	block
	// For a catalog that is absent from some tuples: the rows that are there, their cells, and the place of
	// each tuple's row among them.
	present, places []int
	presentCells    []*table.Batch
}

// emit streams the tuples in the order of the primary's rows.
func (p *pass) emit(ctx context.Context, out *result) error {
	if p.survivors.count == 0 {
		return nil
	}
	err := p.emitTuples(ctx, out)
	if p.part != nil {
		return p.endRun(out, p.span, err)
	}
	return err
}

func (p *pass) emitTuples(ctx context.Context, out *result) error {
	if err := p.prepareToGather(ctx); err != nil {
		return err
	}
	if err := out.begin(); err != nil {
		return err
	}
	// A run aims at one block of tuples, and may overshoot a few times before the rest of it must wait its turn.
	const overshoot = 4
	blockRows := p.blockRows(out)
	var runLength atomic.Int64
	runLength.Store(int64(blockRows))
	if p.Find == All {
		runLength.Store(1) // until it is known how many tuples a row gives
	}
	next := 0
	return parallel.Pipeline[emitter]{
		Workers: min(p.Workers, int(p.survivors.count/runLength.Load())+1),
		Produce: func(e *emitter) (bool, error) {
			if e.tuples == nil {
				*e = newEmitter(p, out)
			}
			e.next, e.end = next, min(next+int(runLength.Load()), len(p.survivors.alive))
			next = e.end
			return !e.done(), nil
		},
		Process: func(e *emitter) error {
			first := e.next
			err := e.encodeNext(ctx, out, overshoot*blockRows)
			rows := max(e.next-first, 1)
			runLength.Store(int64(max(1, min(rows*blockRows/(len(e.primaryRows)+1), overshoot*rows))))
			return err
		},
		Consume: func(e *emitter) error {
			err := out.commit(&e.block)
			for err == nil && !e.done() {
				if err = e.encodeNext(ctx, out, overshoot*blockRows); err == nil {
					err = out.commit(&e.block)
				}
			}
			if p.stripe == nil {
				p.Progress("writing matches", int64(e.end), int64(len(p.survivors.alive)))
			}
			return err
		},
	}.Run(ctx)
}

// blockRows returns how many rows make a block that stays in a core's cache and is worth a system call. Text and
// arrays can be far longer than their fields suggest, which the size of their store then shows.
func (p *pass) blockRows(out *result) int {
	const blockBytes = 256 << 10
	stored := 0
	for _, in := range append(p.partners(), p.primary()) {
		set := p.sets[in]
		size, _ := set.store.Size()
		stored += int(size/int64(max(set.store.Len(), 1))) * len(in.output) / len(in.Fields)
	}
	return blockBytes/max(table.RowBytes(out.header.Fields), stored) + 1
}

// prepareToGather frees what only the search needed, and loads each file from which many rows will be picked.
func (p *pass) prepareToGather(ctx context.Context) error {
	const bytesWorthOneRead = 4096
	p.survivors.index, p.rivals = nil, nil
	if p.Find != All {
		p.survivors.positions = nil
	}
	for _, in := range p.partners() {
		store := p.sets[in].store
		if size, _ := store.Size(); p.Find == All || p.survivors.count*bytesWorthOneRead > size {
			if err := store.Load(ctx); err != nil {
				return in.failed(ctx, err)
			}
		}
	}
	return nil
}

func newEmitter(p *pass, out *result) emitter {
	e := emitter{tuples: newTuples(p), block: out.newBlock()}
	for _, partner := range e.partners {
		e.presentCells = append(e.presentCells, table.NewBatch(table.Select(partner.Fields, partner.output)))
	}
	return e
}

func (e *emitter) encodeNext(ctx context.Context, out *result, limit int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := e.fill(limit); err != nil {
		return err
	}
	e.batch.Reset()
	columns := e.batch.Columns
	nextColumns := func(count int) *table.Batch {
		part := &table.Batch{Columns: columns[:count]}
		columns = columns[count:]
		return part
	}
	primary := e.pass.sets[e.pass.primary()]
	if err := primary.store.Take(nextColumns(len(primary.output)), primary.output, e.primaryRows); err != nil {
		return e.pass.primary().failed(ctx, err)
	}
	for i := range e.partners {
		if err := e.gather(nextColumns(len(e.partners[i].output)), i); err != nil {
			return e.partners[i].failed(ctx, err)
		}
	}
	for i := range e.partners {
		copy(table.Extend[float64](&columns[i], len(e.primaryRows)), e.partners[i].arcseconds)
	}
	for i, scores := range e.scores {
		copy(table.Extend[float64](&columns[len(e.partners)+i], len(scores)), scores)
	}
	if e.pass.part != nil {
		if err := e.pass.gatherKeys(&table.Batch{Columns: columns[len(e.partners)+len(e.scores):]}, e.primaryRows); err != nil {
			return err
		}
	}
	return out.encode(&e.block)
}

func (e *emitter) gather(dst *table.Batch, i int) error {
	partner := &e.partners[i]
	if partner.Role != Optional || !slices.Contains(partner.rows, table.NoRow) {
		return partner.set.store.Take(dst, partner.set.output, partner.rows)
	}
	e.present, e.places = e.present[:0], e.places[:0]
	for _, row := range partner.rows {
		if row == table.NoRow {
			e.places = append(e.places, table.NoRow)
		} else {
			e.places, e.present = append(e.places, len(e.present)), append(e.present, row)
		}
	}
	cells := e.presentCells[i]
	cells.Reset()
	if err := partner.set.store.Take(cells, partner.set.output, e.present); err != nil {
		return err
	}
	dst.Take(cells, e.places)
	return nil
}
