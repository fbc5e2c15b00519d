package planner

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/internal/spill"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// stripe is a band of declination whose primary rows are matched in one pass. Every catalog is read with its
// margin beyond the band, so the stripes together give the rows of a single pass.
type stripe struct {
	low, high spill.Key // inclusive
	spills    map[*input]*spilled
}

// spilled is a catalog on disk. If it isNumbered, a last column counts its rows.
type spilled struct {
	file   *spill.File
	blocks []spill.Block
	rows   *table.Batch // of the current stripe
}

func (s *stripe) owns(p sky.Position) bool {
	key := spill.KeyOf(p)
	return key >= s.low && key <= s.high
}

// read returns rows that are valid until the next stripe reads the same catalog.
func (s *stripe) read(ctx context.Context, in *input, margin sky.Angle) (*table.Batch, error) {
	catalog := s.spills[in]
	catalog.rows.Reset()
	err := catalog.file.Read(ctx, catalog.rows, s.low-spill.Keys(margin), s.high+spill.Keys(margin))
	if err != nil || !in.isNumbered {
		return catalog.rows, err
	}
	return sortedByNumber(catalog.rows, in.readFields()), nil
}

// stripeBytes leaves half of the budget for margins, buffers and garbage. Beyond a point, larger stripes are
// only slower, since less of them stays in the processor's caches.
func (p *plan) stripeBytes() int64 { return min(p.budget/2, 256<<20) + 1 }

// runBytes keeps the sorted runs of a catalog small, so that they are sorted within the processor's caches, but
// few, since every stripe reads from each.
func (p *plan) runBytes(in *input) int64 {
	const fewRuns, smallest = 256, 1 << 20
	size := in.estimate.Rows * int64(table.RowBytes(in.readFields()))
	return max(min(size/fewRuns, p.budget/int64(8*len(p.inputs))), smallest)
}

func (p *plan) scopeToStripes() {
	for _, in := range p.inputs {
		in.step.Scope = scopeRegion
	}
}

func (p *plan) matchInStripes(ctx context.Context, out *result) error {
	p.scopeToStripes()
	spills := map[*input]*spilled{}
	var totalRows, doneRows int64
	for _, in := range p.inputs {
		fields := in.readFields()
		if in.isNumbered {
			fields = append(fields, table.Field{Name: "number", Type: table.Int64})
		}
		file, err := spill.New(fields, in.read.Coordinates, p.runBytes(in))
		if err != nil {
			return err
		}
		defer file.Close()
		spills[in] = &spilled{file: file, rows: table.NewBatch(fields)}
		totalRows += in.estimate.Rows
		in.step.TuplesOut, in.step.RowsRead = 0, 0 // of a single pass that did not fit
	}
	var spilledRows atomic.Int64
	err := p.forEachInput(ctx, func(ctx context.Context, in *input) error {
		return spills[in].fill(ctx, in, func(rows int) { p.Progress("sorting into stripes", spilledRows.Add(int64(rows)), totalRows) })
	})
	if err != nil {
		return err
	}

	cuts := p.cutStripes(spills)
	p.stripes, totalRows = len(cuts)-1, 0
	for _, b := range spills[p.primary()].blocks {
		totalRows += int64(b.Rows)
	}
	quiet := *p
	quiet.Progress = func(string, int64, int64) {}
	var mostHeld int64
	for i := range p.stripes {
		p.Progress("matching stripes", doneRows, totalRows)
		spills[p.primary()].rows.Reset()
		pass := newPass(&quiet, &stripe{cuts[i], cuts[i+1] - 1, spills})
		if err := pass.run(ctx, out); err != nil {
			return err
		}
		doneRows, mostHeld = min(doneRows+int64(spills[p.primary()].rows.Len()), totalRows), max(mostHeld, pass.held)
	}
	if mostHeld > p.Memory {
		p.warnings = append(p.warnings, fmt.Sprintf(
			"the match took %s, more than its memory budget of %s: that much lies within the radius of one declination",
			humanize.IBytes(uint64(mostHeld)), humanize.IBytes(uint64(p.Memory))))
	}
	return nil
}

func (s *spilled) fill(ctx context.Context, in *input, advance func(rows int)) error {
	started, number := time.Now(), int64(0)
	err := in.scan(ctx, in.region, func(batch *table.Batch, rows []int) error {
		advance(batch.Len())
		return s.file.Add(func(dst *table.Batch) {
			appendRows(&table.Batch{Columns: dst.Columns[:len(batch.Columns)]}, batch, rows)
			if in.isNumbered {
				numbers := table.Extend[int64](&dst.Columns[len(batch.Columns)], int(rowsHanded(batch, rows)))
				for i := range numbers {
					numbers[i], number = number, number+1
				}
			}
		})
	})
	if err != nil {
		return err
	}
	var unplaced int64
	s.blocks, unplaced, err = s.file.Finish()
	in.unplaced = max(in.unplaced, unplaced)
	in.step.Seconds += time.Since(started).Seconds()
	return err
}

// cutStripes returns the key at which each stripe begins, and the one after the last. The stripes take about equal
// memory, but none is lower than the widest margin: most of what it read would be margin.
func (p *plan) cutStripes(spills map[*input]*spilled) []spill.Key {
	type weight struct {
		key   spill.Key
		bytes int64
	}
	var (
		weights []weight
		lowest  spill.Key = 1
	)
	for _, in := range p.inputs {
		lowest = max(lowest, spill.Keys(p.margin(in)))
		copies := 1
		if in.orderBy != nil || in.isNumbered {
			copies = 2
		}
		for _, b := range spills[in].blocks {
			weights = append(weights, weight{(b.First + b.Last) / 2, int64(copies*b.Bytes) + int64(b.Rows)*p.workingBytes(in)})
		}
	}
	slices.SortFunc(weights, func(a, b weight) int { return cmp.Compare(a.key, b.key) })
	cuts, held := []spill.Key{0}, int64(0)
	for _, w := range weights {
		if held > 0 && held+w.bytes > p.stripeBytes() && w.key-cuts[len(cuts)-1] >= lowest {
			cuts, held = append(cuts, w.key), 0
		}
		held += w.bytes
	}
	return append(cuts, spill.MaxKey+1)
}
