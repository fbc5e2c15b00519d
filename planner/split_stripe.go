package planner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// mostShares is how many times its share of a catalog's MaxRowsRead one stripe may pull. No stripe knows what the others
// have pulled, so this bounds them all until the assembly can add them up.
const mostShares = 8

// stripeSummary is what a stripe adds to the report.
type stripeSummary struct {
	Catalogs   []tally  `json:"catalogs"`
	Outweighed int64    `json:"outweighed,omitempty"`
	Warnings   []string `json:"warnings,omitempty"`
}

// runStripe writes the part of one stripe. That is the match in a smaller area, so it keeps to its memory as any does.
func runStripe(ctx context.Context, query Query, options Options, phase *split.Stripe) error {
	p, stored, err := resumePlan(ctx, query, options, phase.Plan, phase.Uploads)
	if unusable, ok := errors.AsType[*split.UnusableError](err); ok {
		return phase.Decline(unusable.Reason)
	} else if err != nil {
		return err
	}
	defer p.close()
	if phase.Number < 0 || phase.Number >= stored.stripes() {
		return fmt.Errorf("the plan has no stripe %d", phase.Number+1)
	}
	if p.MaxRows != nil && *p.MaxRows < math.MaxInt64 {
		p.MaxRows = new(*p.MaxRows + 1) // of each run, since any may hold the first rows of the result
	}
	p.part = phase.NewWriter()
	out, earlier := newResult(p, p.part), len(p.warnings)
	out.header.Fields = append(out.header.Fields, p.primary().keyFields()...)
	if err := p.shareOut(ctx, stored); err != nil {
		return err
	}
	if phase.Number == 0 {
		if err := p.takeUnplaced(ctx, stored, out); err != nil {
			return err
		}
	}
	p.confineTo(stored.band(phase.Number))
	if err := p.match(ctx, out); err != nil {
		return err
	}
	summary := stripeSummary{Outweighed: p.outweighed.Load(), Warnings: p.warnings[earlier:]}
	for _, in := range p.inputs {
		summary.Catalogs = append(summary.Catalogs, in.tally())
	}
	return p.part.Finish(summary)
}

func (s *splitPlan) band(stripe int) band {
	b := wholeBand()
	if stripe > 0 {
		b.south = sky.Angle(s.Cuts[stripe-1])
	}
	if stripe < len(s.Cuts) {
		b.north = sky.Angle(s.Cuts[stripe])
	}
	return b
}

// shareOut gives each catalog a stripe's share of its estimate and of its limit, so that no stripe asks for a count.
func (p *plan) shareOut(ctx context.Context, stored *splitPlan) error {
	stripes := int64(stored.stripes())
	for i, in := range p.inputs {
		if in.estimate.Rows = stored.Catalogs[i].Rows / stripes; in.MaxRowsRead > 0 && stripes > mostShares {
			in.stripeLimit = (in.MaxRowsRead/stripes + 1) * mostShares
		}
		// It was an estimate that brought this file into memory, where a stripe that reads it often wants it too.
		if stored.Catalogs[i].Seekable && in.store() == nil {
			if _, err := in.table.Estimate(ctx, adapters.Request{Columns: in.read.Columns, Coordinates: in.coordinates}); err != nil {
				return in.failed(ctx, err)
			}
		}
	}
	return nil
}

// confineTo makes the plan one for the primary rows of a band.
func (p *plan) confineTo(b band) {
	p.area = b.clip(p.area, 0)
	p.Region, p.primary().isNumbered = p.area, p.primary().Local
	for _, in := range p.inputs {
		in.region = b.clip(in.region, p.margin(in))
	}
	if p.isRowwise() {
		p.orderRowwise()
	}
	p.chooseScopes()
}

// keyFields describes the columns that follow those of the result in a stripe, by which the assembly orders its rows.
// A file's row has its number among the sources of its run. Any other has as much of what orders it as can differ
// between two runs.
func (in *input) keyFields() []table.Field {
	if in.Local {
		return []table.Field{{Name: "number", Type: table.Int64}}
	}
	return table.Select(in.readFields(), in.keyColumns())
}

func (in *input) keyColumns() []int { return in.orderBy[:in.keyLength] }

// beginRun numbers the sources of a pass over a stripe, just after they were admitted.
func (p *pass) beginRun() {
	if p.part == nil {
		return
	}
	p.span, p.numbers = split.Run{South: 90, North: -90}, make([]uint32, len(p.survivors.alive))
	for row, alive := range p.survivors.alive {
		if alive {
			dec := p.survivors.positions[row].Dec.Degrees()
			p.numbers[row] = uint32(p.span.Sources)
			p.span.South, p.span.North, p.span.Sources = min(p.span.South, dec), max(p.span.North, dec), p.span.Sources+1
		}
	}
}

// endRun takes how the writing of a run ended. The row limit ends only that run.
func (p *plan) endRun(out *result, run split.Run, err error) error {
	if out.rows = 0; err != nil && !errors.Is(err, errRowLimit) {
		return err
	}
	return p.part.EndRun(run)
}

// gatherKeys appends the cells of the keyFields.
func (p *pass) gatherKeys(dst *table.Batch, primaryRows []int) error {
	if primary := p.primary(); !primary.Local {
		return p.sets[primary].store.Take(dst, primary.keyColumns(), primaryRows)
	}
	numbers := table.Extend[int64](&dst.Columns[0], len(primaryRows))
	for i, row := range primaryRows {
		numbers[i] = int64(p.numbers[row])
	}
	return nil
}

// takeUnplaced deals with the rows that lie in no stripe. It writes those of the primary if they stay in the result, and
// else counts those of the catalog that one process would have read whole. A file counts its own in every scan.
func (p *plan) takeUnplaced(ctx context.Context, stored *splitPlan, out *result) error {
	if !p.keepsUnplaced() {
		if lead := p.order[0]; !lead.Local && sky.IsAllSky(lead.region) {
			_, err := lead.scanUnplaced(ctx, func(*table.Batch, []int) error { return nil })
			return err
		}
		return nil
	}
	if stored.AllPlaced {
		return nil
	}
	in, b := p.primary(), out.newBlock()
	held, written := table.NewBatch(in.readFields()), int64(0)
	// They are written as rows that have no counterpart are, with nulls after the primary's columns.
	write := func(rows *table.Batch) error {
		b.batch.Reset()
		nulls, keys := slices.Repeat([]int{table.NoRow}, rows.Len()), len(b.batch.Columns)-len(in.keyFields())
		for i := range b.batch.Columns {
			switch c := &b.batch.Columns[i]; {
			case i < len(in.output):
				c.AppendRange(&rows.Columns[i], 0, rows.Len())
			case i < keys:
				c.Take(new(table.NewColumn(out.header.Fields[i])), nulls)
			case in.Local:
				for range rows.Len() {
					table.Append(c, written)
					written++
				}
			default:
				c.AppendRange(&rows.Columns[in.keyColumns()[i-keys]], 0, rows.Len())
			}
		}
		if err := out.begin(); err != nil {
			return err
		}
		if err := out.encode(&b); err != nil {
			return err
		}
		if err := out.commit(&b); !errors.Is(err, errRowLimit) {
			return err
		}
		return nil // the rest are still counted
	}
	count, err := in.scanUnplaced(ctx, func(batch *table.Batch, rows []int) error {
		if held.Take(batch, rows); !in.Local {
			return nil
		}
		defer held.Reset()
		return write(held)
	})
	if err == nil && held.Len() > 0 {
		err = write(sortedRows(held, in.readFields(), in.orderBy))
	}
	in.step.TuplesOut += count
	return p.endRun(out, split.Run{Unplaced: true, Sources: count}, err)
}

// scanUnplaced hands over and counts the rows that have no position. A database or an archive sends hardly any other.
func (in *input) scanUnplaced(ctx context.Context, consume func(batch *table.Batch, rows []int) error) (count int64, err error) {
	if in.WhereIsLocal {
		return 0, nil // a cone search, which finds its rows by their positions
	}
	if !in.Local {
		defer func(where string) { in.where = where }(in.where)
		in.where = bothOf(in.where, in.beyond(in.coordinates.RA, 360/in.coordinates.RAUnit)+" OR "+in.beyond(in.coordinates.Dec, 90/in.coordinates.DecUnit))
	}
	var positions []sky.Position
	var rows []int
	err = in.scan(ctx, sky.AllSky{}, func(batch *table.Batch, _ []int) error {
		at := in.read.Coordinates
		positions = at.AppendPositions(positions[:0], &batch.Columns[at.RA], &batch.Columns[at.Dec])
		rows = slices.DeleteFunc(locate.AppendRange(rows[:0], 0, batch.Len()), func(row int) bool { return positions[row].IsValid() })
		if count += int64(len(rows)); len(rows) == 0 {
			return nil
		}
		return consume(batch, rows)
	})
	in.unplaced = max(in.unplaced, count)
	return count, err
}

// beyond returns a condition that holds where a column is null, not a number, or about as far from 0 as a limit or farther.
func (in *input) beyond(column int, limit sky.Angle) string {
	const roundingOfFloat32 = 1e-6
	within := float64(limit) * (1 - roundingOfFloat32)
	return fmt.Sprintf("%s IS NULL OR NOT (%s)", adql.QuoteIdentifier(in.Fields[column].Name), in.between(column, -within, within))
}
