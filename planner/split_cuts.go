package planner

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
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

// slice is a band of the sky, and about how many rows of a catalog lie in it.
type slice struct {
	south, north sky.Angle
	rows         float64
}

// probeDeclinations makes up a sample of a catalog's declinations without moving a row. It halves the fullest slice of
// the sky and shares its rows out as the halves are estimated, until each slice is a small part of a stripe.
func (in *input) probeDeclinations(ctx context.Context, stripes int) (sample []sky.Angle, err error) {
	total := float64(in.estimate.Rows)
	parts, byCondition := []slice{{90, -90, total}}, false
	for _, r := range in.region.Cover() {
		parts[0].south, parts[0].north = min(parts[0].south, r.DecMin), max(parts[0].north, r.DecMax)
	}
	for probes := 0; probes < mostProbes; probes += 2 {
		slices.SortFunc(parts, func(a, b slice) int { return cmp.Compare(b.rows, a.rows) })
		fullest := parts[0]
		if fullest.rows <= total/float64(2*stripes) || fullest.north-fullest.south < sky.Milliarcsecond {
			break
		}
		middle := (fullest.south + fullest.north) / 2
		south, north := slice{south: fullest.south, north: middle}, slice{south: middle, north: fullest.north}
		if err := cmp.Or(in.estimateSlice(ctx, &south, byCondition), in.estimateSlice(ctx, &north, byCondition)); err != nil {
			return nil, err
		}
		share := 0.5
		switch found := south.rows + north.rows; {
		case found < fullest.rows/2 && !byCondition && !in.WhereIsLocal:
			byCondition = true // an archive may judge a long strip by one patch of it, and so miss a small survey
			continue
		case found > 0:
			share = south.rows / found
		}
		south.rows, north.rows = share*fullest.rows, (1-share)*fullest.rows
		parts = append(parts[1:], south, north)
	}
	for _, part := range parts {
		count := math.Round(mostSampled * part.rows / total)
		for i := 0.5; i < count; i++ {
			sample = append(sample, part.south+(part.north-part.south)*sky.Angle(i/count))
		}
	}
	return sample, nil
}

// estimateSlice sets the rows of a slice, which it asks for as a region or else as a condition on the declination.
func (in *input) estimateSlice(ctx context.Context, s *slice, byCondition bool) error {
	request := in.request(in.region)
	if unit := in.coordinates.DecUnit; byCondition {
		request.Where = bothOf(in.where, in.between(in.coordinates.Dec, float64(s.south/unit), float64(s.north/unit)))
	} else {
		request.Region = band{south: s.south, north: s.north}.clip(in.region, 0)
	}
	estimate, err := in.table.Estimate(ctx, request)
	s.rows = float64(estimate.Rows)
	in.step.Requests += estimate.Requests
	return in.failed(ctx, err)
}

// between returns the condition that a column lies between two numbers.
func (in *input) between(column int, low, high float64) string {
	return fmt.Sprintf("%s BETWEEN %.12f AND %.12f", adql.QuoteIdentifier(in.Fields[column].Name), low, high)
}
