package planner

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

const (
	// mostStripes bounds the jobs of one match, and the runs that its assembly merges.
	mostStripes = 1024
	// mostSiftings takes its place where each stripe must go through the whole of a large file.
	mostSiftings = 16
	// mostProbes bounds the counts that a database or an archive is asked for, to learn where its rows lie.
	mostProbes = 96
)

// guide returns the catalog whose rows the stripes should share equally, or nil if stripes would read far more than
// one process does.
func (p *plan) guide(stripeRows int64) *input {
	primary, lead := p.primary(), p.order[0]
	switch {
	case slices.ContainsFunc(p.inputs, func(in *input) bool { return in.isConverted && !in.Local }):
		return nil // it cannot be asked for a stripe
	case lead == primary || !primary.Local && !p.isRowwise():
		return lead
	// One process reads the primary only near the lead's rows, and a stripe reads all its own.
	case primary.MaxRowsRead > 0 && primary.estimate.Rows > primary.MaxRowsRead:
		return nil
	case p.stripes+p.bands == 0 && 4*lead.estimate.Rows <= primary.estimate.Rows && (lead.estimate.Rows <= stripeRows || !primary.Local):
		return nil
	}
	return primary
}

// chooseCuts sets the cuts of a plan, unless the match is not worth splitting.
func (p *plan) chooseCuts(ctx context.Context, stripeRows int64, stored *splitPlan) error {
	guide := p.guide(stripeRows)
	if guide == nil || guide.estimate.Rows <= stripeRows {
		return nil
	}
	if err := p.checkPlannedRows(); err != nil {
		return err
	}
	p.Progress("cutting stripes", 0, 0)
	count, err := p.boundStripes(ctx, (guide.estimate.Rows-1)/stripeRows+1, stripeRows)
	if err != nil {
		return err
	}
	whole := wholeBand()
	if guide.Local {
		var s sampler
		err = guide.scanPositions(ctx, guide.region, func(positions []sky.Position) error {
			for _, position := range positions {
				s.add(&point{Position: position}, 0)
			}
			return nil
		})
		for _, one := range s.sorted() {
			whole.sample = append(whole.sample, one.Dec)
		}
		stored.AllPlaced = guide == p.primary() && s.unplaced == 0
	} else {
		whole.sample, err = guide.probeDeclinations(ctx, count)
	}
	if err != nil {
		return err
	}
	slices.Sort(whole.sample)
	// A stripe lower than a margin would read mostly that.
	last, lowest := whole.south, sky.Angle(0)
	for _, in := range p.inputs {
		lowest = max(lowest, p.margin(in))
	}
	for _, b := range whole.cut(count)[1:] {
		if b.south-last >= lowest {
			stored.Cuts, last = append(stored.Cuts, b.south.Degrees()), b.south
		}
	}
	return nil
}

// boundStripes returns how many of the wanted stripes are worth their cost.
func (p *plan) boundStripes(ctx context.Context, wanted, stripeRows int64) (int, error) {
	for _, in := range p.inputs {
		if !in.Local || wanted <= mostSiftings || in.estimate.Rows <= stripeRows {
			continue
		}
		// How a file gives the rows of a point tells how it will give those of a stripe.
		request := adapters.Request{Columns: in.read.Columns, Region: sky.Circle{}, Coordinates: in.coordinates, Limit: 1}
		stats, err := in.table.Scan(ctx, request, func(*table.Batch) error { return nil })
		if err != nil {
			return 0, in.failed(ctx, err)
		}
		if stats.Strategy == "file" {
			wanted = mostSiftings
		}
	}
	return int(min(wanted, mostStripes)), nil
}

// scanPositions visits those of a Local catalog's rows in a region, in its order. It adds nothing to the report.
func (in *input) scanPositions(ctx context.Context, region sky.Region, visit func([]sky.Position) error) error {
	thin := *in
	thin.read, thin.step, thin.warnings, thin.MaxRowsRead = locate.WithPositions(nil, *in.coordinates), &Step{Outcome: &Outcome{}}, nil, 0
	var positions []sky.Position
	return thin.scan(ctx, region, func(batch *table.Batch, _ []int) error {
		at := thin.read.Coordinates
		positions = at.AppendPositions(positions[:0], &batch.Columns[at.RA], &batch.Columns[at.Dec])
		return visit(positions)
	})
}

// probeDeclinations makes up a sample of a catalog's declinations without moving a row. It halves the fullest slice of
// the sky and has both halves estimated, until each is a small part of a stripe.
func (in *input) probeDeclinations(ctx context.Context, stripes int) (sample []sky.Angle, err error) {
	type slice struct {
		south, north sky.Angle
		rows         float64
	}
	first := slice{90, -90, float64(in.estimate.Rows)}
	for _, r := range in.region.Cover() {
		first.south, first.north = min(first.south, r.DecMin), max(first.north, r.DecMax)
	}
	parts, total := []slice{first}, first.rows
	for probes := 0; probes < mostProbes; probes += 2 {
		slices.SortFunc(parts, func(a, b slice) int { return cmp.Compare(b.rows, a.rows) })
		fullest := parts[0]
		if fullest.rows <= total/float64(2*stripes) || fullest.north-fullest.south < sky.Milliarcsecond {
			break
		}
		middle := (fullest.south + fullest.north) / 2
		parts, total = parts[1:], total-fullest.rows
		for _, half := range []slice{{south: fullest.south, north: middle}, {south: middle, north: fullest.north}} {
			b := band{south: half.south, north: half.north}
			if b.north == 90 {
				b.north = wholeBand().north
			}
			estimate, err := in.table.Estimate(ctx, in.request(b.clip(in.region, 0)))
			if err != nil {
				return nil, in.failed(ctx, err)
			}
			half.rows = float64(estimate.Rows)
			in.step.Requests += estimate.Requests
			parts, total = append(parts, half), total+half.rows
		}
	}
	for _, part := range parts {
		count := math.Round(mostSampled * part.rows / max(total, 1))
		for i := 0.5; i < count; i++ {
			sample = append(sample, part.south+(part.north-part.south)*sky.Angle(i/count))
		}
	}
	return sample, nil
}
