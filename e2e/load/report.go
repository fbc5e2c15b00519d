package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/e2e/figures"
)

// report is everything measured. Of the warm-up only wrong answers count.
type report struct {
	options
	elapsed            time.Duration
	warmUpTally, tally *tally
	faults             map[string]int
	before, after      holdings
	memory             []memorySeries
	shutdown           error
}

func (r *report) violations() []error {
	violations := slices.Concat(r.warmUpTally.examples, r.tally.examples, r.tally.mostlyFailing(), r.after.leaksSince(r.before))
	for _, series := range r.memory {
		violations = append(violations, series.checkFlat())
	}
	return slices.DeleteFunc(append(violations, r.shutdown), func(err error) bool { return err == nil })
}

func (r *report) markdown() string {
	var text strings.Builder
	fmt.Fprintf(&text, "Machine: %s.\n\n%d clients for %v, seed %d; the last was answered after %s. Violations: %d.\n",
		figures.Machine(), r.clients, r.duration, r.seed, figures.Duration(r.elapsed), len(r.violations()))
	figures.WriteTable(&text, "Answers", "kind|right:|a second:|p50:|p99:|refused:|errors:|wrong:", r.answerRows())
	figures.WriteTable(&text, "Refusals and errors", "message|times:", countRows(r.tally.messages))
	figures.WriteTable(&text, "Replies of the archive", "fault|times:", countRows(r.faults))
	figures.WriteTable(&text, "At rest, before and after", "process|goroutines:|descriptors:|pooled connections:", r.holdingRows())
	fmt.Fprintf(&text, "\nFiles in the store and the processes' folders: %d before, %d after.\n", len(r.before.files), len(r.after.files))
	figures.WriteTable(&text, "Resident memory", "process|median, first third:|second:|last:|highest:", r.memoryRows())
	fmt.Fprintf(&text, "\nFlat means that the last third exceeds the second by at most %g%% and %s.\n", 100*growthShare, figures.Mebibytes(growthBytes))
	return text.String()
}

func (r *report) answerRows() (rows [][]string) {
	var all outcomes
	for _, k := range kinds {
		o := r.tally.byKind[k.name]
		rows = append(rows, r.answerRow(k.name, o))
		all = outcomes{append(all.latencies, o.latencies...), all.refused + o.refused, all.failed + o.failed, all.wrong + o.wrong}
	}
	return append(rows, r.answerRow("all", &all))
}

func (r *report) answerRow(name string, o *outcomes) []string {
	right, median, p99 := len(o.latencies), "", ""
	if right > 0 {
		median, p99 = figures.Duration(figures.Percentile(o.latencies, 50)), figures.Duration(figures.Percentile(o.latencies, 99))
	}
	return []string{
		name, humanize.Comma(int64(right)), figures.ThreeDigits(float64(right) / r.elapsed.Seconds()), median, p99,
		fmt.Sprint(o.refused), fmt.Sprint(o.failed), fmt.Sprint(o.wrong),
	}
}

func countRows(counts map[string]int) (rows [][]string) {
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		rows = append(rows, []string{name, humanize.Comma(int64(counts[name]))})
	}
	return rows
}

func (r *report) holdingRows() (rows [][]string) {
	pair := func(before, after int) string { return fmt.Sprint(before, ", ", after) }
	for i, after := range r.after.processes {
		before := r.before.processes[i]
		rows = append(rows, []string{
			after.name, pair(before.goroutines, after.goroutines), pair(before.descriptors, after.descriptors), pair(before.pooled, after.pooled),
		})
	}
	return rows
}

func (r *report) memoryRows() (rows [][]string) {
	for _, m := range r.memory {
		row := []string{m.process}
		for _, bytes := range []float64{m.third(1), m.third(2), m.third(3), slices.Max(m.samples)} {
			row = append(row, figures.Mebibytes(bytes))
		}
		rows = append(rows, row)
	}
	return rows
}
