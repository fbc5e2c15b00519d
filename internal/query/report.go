package query

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// relay is a sink as the planner's writer.
type relay struct {
	sink
	full bool
}

func (*relay) Begin(table.Header) error { return nil }

func (r *relay) Commit(encoded []byte, rows int) error {
	err := r.sink.Commit(encoded, rows)
	r.full = r.full || errors.Is(err, planner.ErrEnough)
	return err
}

func (*relay) End(table.Trailer) error { return nil }

// runPlanner runs or explains a query and, unless it is quiet, adds its steps to the report.
func (e *execution) runPlanner(ctx context.Context, query planner.Query, out sink, quiet bool) (err error) {
	var report *planner.Report
	w := &relay{sink: out}
	if e.explaining {
		report, err = planner.Explain(ctx, query, e.Options)
	} else {
		report, err = planner.Run(ctx, query, e.Options, w)
	}
	if err != nil {
		return err
	}
	if !quiet {
		e.merge(report)
	}
	if w.full {
		return planner.ErrEnough
	}
	return nil
}

func (e *execution) merge(part *planner.Report) {
	r := e.report
	if r.Region == (sky.AllSky{}).String() {
		r.Region = part.Region
	}
	if part.Find != "" {
		r.Find = part.Find
	}
	r.Steps, r.Stripes = append(r.Steps, part.Steps...), max(r.Stripes, part.Stripes)
	for _, warning := range part.Warnings {
		e.warn(warning)
	}
	if part.Totals != nil && part.CacheAgeSeconds != nil && (e.cacheAge == nil || *part.CacheAgeSeconds > *e.cacheAge) {
		e.cacheAge = part.CacheAgeSeconds
	}
}

func (e *execution) warn(warning string) {
	if !slices.Contains(e.report.Warnings, warning) {
		e.report.Warnings = append(e.report.Warnings, warning)
	}
}

// refuse returns the reason why the query cannot run, which a plan only warns of.
func (e *execution) refuse(err error) error {
	if e.explaining {
		e.warn("it will be refused: " + err.Error())
		return nil
	}
	return err
}

// tally is a sink that counts what it passes on.
type tally struct {
	sink
	rows int64
}

func (t *tally) Commit(encoded []byte, rows int) error {
	t.rows += int64(rows)
	return t.sink.Commit(encoded, rows)
}

// step runs and reports work that is not the planner's, on rows that are already read.
func (e *execution) step(tables, strategy string, rowsRead int64, out sink, work func(sink) error) error {
	step := planner.Step{Catalog: tables, Role: planner.Required, Strategy: strategy, Scope: "intermediate"}
	if e.explaining {
		e.report.Steps = append(e.report.Steps, step)
		return nil
	}
	if e.Options.Progress != nil {
		e.Options.Progress(strategy, 0, 0)
	}
	counted, started := &tally{sink: out}, time.Now()
	err := work(counted)
	step.Outcome = &planner.Outcome{RowsRead: rowsRead, TuplesOut: counted.rows, Seconds: time.Since(started).Seconds()}
	e.report.Steps = append(e.report.Steps, step)
	return err
}
