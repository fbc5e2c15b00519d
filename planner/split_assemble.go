package planner

import (
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/table"
)

// assemble writes the result of a split match from its parts. If they cannot be used it runs the whole match, which is
// slow but neither fails nor mixes two versions of a catalog.
func assemble(ctx context.Context, query Query, options Options, phase *split.Assembly, w table.Writer) (*Report, error) {
	report, err := assembleParts(ctx, query, options, phase, w)
	if unusable, ok := errors.AsType[*split.UnusableError](err); ok {
		phase.Unusable = unusable
		query.Warnings = append(query.Warnings[:len(query.Warnings):len(query.Warnings)],
			"the match was run again in one process, and none of its stripes was used: "+unusable.Reason)
		return Run(ctx, query, options, w)
	}
	return report, err
}

// assembleParts does not touch w if it fails with a *split.UnusableError.
func assembleParts(ctx context.Context, query Query, options Options, phase *split.Assembly, w table.Writer) (*Report, error) {
	p, stored, err := resumePlan(ctx, query, options, phase.Plan, phase.Uploads)
	if err != nil {
		return nil, err
	}
	defer p.close()
	runs, err := phase.NewRuns()
	if err != nil {
		return nil, err
	}
	defer runs.Close()
	if err := p.collect(ctx, stored, runs); err != nil {
		return nil, err
	}
	out := newResult(p, w)
	return out.finish(p.merge(ctx, runs.List, out))
}

// collect reads every part, and adds up what the phases did.
func (p *plan) collect(ctx context.Context, stored *splitPlan, runs *split.Runs) error {
	var warnings []string
	for stripe := range stored.stripes() {
		p.Progress("collecting stripes", int64(stripe), int64(stored.stripes()))
		var summary stripeSummary
		if err := runs.Add(ctx, stripe, &summary); err != nil {
			return err
		}
		if len(summary.Catalogs) != len(p.inputs) {
			return fmt.Errorf("stripe %d tells of %d catalogs, and the match has %d", stripe+1, len(summary.Catalogs), len(p.inputs))
		}
		for i, in := range p.inputs {
			in.add(summary.Catalogs[i])
		}
		p.outweighed.Add(summary.Outweighed)
		warnings = appendUnlike(warnings, summary.Warnings)
	}
	for i, in := range p.inputs {
		if in.MaxRowsRead > 0 && in.step.RowsRead > in.MaxRowsRead {
			return in.tooMany(fmt.Sprintf("pulled %s rows in all its stripes", humanize.Comma(in.step.RowsRead)))
		}
		// The sample was of rows that the stripes have read again.
		planned := stored.Catalogs[i]
		planned.Tally.Ran, planned.Tally.Gaps = false, [3]int64{}
		in.add(planned.Tally)
		in.step.EstimatedRows = &planned.Rows
	}
	p.stripes, p.bands, p.warnings = stored.stripes(), 0, append(p.warnings, warnings...)
	p.warnOfOutweighed()
	return nil
}
