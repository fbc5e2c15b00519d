package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/atomicfile"
	"github.com/skyquery-go/skyquery/internal/deepfield"
	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/table"
)

// deepMode is one way to match a deep field, with its tally over all fields.
type deepMode struct {
	title   string
	withIR  bool
	flags   []string
	leastF1 float64
	deepfield.Score
}

// deepFields matches crowded X-ray fields by probability, and scores the matches against the truth.
func (b *bench) deepFields(ctx context.Context) error {
	const fields, objects, mostSeconds, mostMiscalibration = 20, 40_000, 0.16, 0.07
	prior := []string{"--set", "opt.prior=mag"}
	modes := []*deepMode{
		{title: "positions only", leastF1: 0.78},
		{title: "magnitude prior", flags: prior, leastF1: 0.912},
		{title: "magnitude prior and a third catalog", flags: prior, withIR: true},
	}
	for seed := range uint64(max(1, math.Min(b.scale, 1)*fields)) {
		field := deepfield.Simulate(1000+seed, objects)
		for name, rows := range field {
			err := atomicfile.Write(b.scratch(name+".fits"), func(out io.Writer) error {
				return table.Write(fits.NewWriter(out), table.Header{Fields: deepfield.Fields()}, rows)
			})
			if err != nil {
				return err
			}
		}
		for i, mode := range modes {
			o, err := b.matchDeep(ctx, field, mode, seed == 0)
			if err != nil {
				return err
			}
			if seed > 0 {
				continue
			}
			r := b.report.add("probabilities in a deep field, "+mode.title, o)
			r.verdicts = append(r.verdicts, verdict{"the simulated truth", fmt.Sprintf("%d of %d kept matches are right", mode.Right, mode.Kept)})
			if i == 1 {
				b.report.wantAtMost(r.title+": time", o.elapsed.Seconds(), mostSeconds, " s")
			}
		}
	}
	modes[2].leastF1 = math.Round(modes[1].F1()*1000) / 1000
	for _, mode := range modes {
		title := "deep fields, " + mode.title
		b.report.targets = append(b.report.targets, target{title + ": F1", mode.F1(), mode.leastF1, "", true})
		b.report.wantAtMost(title+": worst bin of p_match", mode.Miscalibration(), mostMiscalibration, "")
	}
	return nil
}

// matchDeep matches the files of a field and adds the result to the mode's tally. It repeats the run only if it is timed.
func (b *bench) matchDeep(ctx context.Context, field deepfield.Sky, mode *deepMode, timed bool) (o outcome, err error) {
	defer func(once bool) { b.once = once }(b.once)
	b.once = b.once || !timed
	names, output := []string{"xray", "opt"}, b.scratch("skyquery.fits")
	words := slices.Concat([]string{b.skyquery, "match", "--radius", "15", "--probabilities", "--no-cache", "-o", output}, mode.flags)
	wanted := []table.Field{{Name: "p_any", Type: table.Float64}, {Name: "p_match", Type: table.Float64}}
	if mode.withIR {
		names, words = append(names, "ir"), append(words, "--optional", "ir")
	}
	var inputs []string
	for _, name := range names {
		inputs = append(inputs, b.scratch(name+".fits"))
		words = append(words, b.scratch(name+".fits"), "--set", name+".error=err")
		wanted = append(wanted, table.Field{Name: name + "_obj", Type: table.Int64})
	}
	if o.measurement, err = b.measureCommand(ctx, words, inputs, output); err != nil {
		return o, fmt.Errorf("%s: %w", mode.title, err)
	}
	inIR := field.Sees("ir")
	mode.Counterparts += field.Counterparts()
	err = scanFile(ctx, output, wanted, func(batch *table.Batch) error {
		objects := func(column int) []int64 { return table.Values[int64](&batch.Columns[column]) }
		pAny, pMatch := table.Values[float64](&batch.Columns[0]), table.Values[float64](&batch.Columns[1])
		for row, source := range objects(2) {
			inOpt := objects(3)[row] == source
			right := inOpt
			if mode.withIR && batch.Columns[4].IsNull(row) {
				right = right && !inIR[source]
			} else if mode.withIR {
				right = right && objects(4)[row] == source
			}
			mode.Add(pAny[row], pMatch[row], inOpt, right)
		}
		o.rows += batch.Len()
		return nil
	})
	return o, err
}
