package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/e2e/figures"
)

func (r *report) markdown(scale float64) string {
	var text strings.Builder
	fmt.Fprintf(&text, "Machine: %s.\n", figures.Machine())
	if scale != 1 {
		fmt.Fprintf(&text, "\n**Rows are scaled by %g. The targets are meant for the full size.**\n", scale)
	}
	figures.WriteTable(&text, "Targets", "figure|measured:|target:|met", r.targetRows())
	figures.WriteTable(&text, "Against the peers", "job|program|time:|over skyquery:|peak memory:|runs:", r.peerRows())
	figures.WriteTable(&text, "Against merely copying the files", "job|rows out:|time:|floor:|over floor:|peak memory:|runs:", r.floorRows())
	figures.WriteTable(&text, "Small regions over HTTP",
		fmt.Sprintf("catalogs|first request:|median:|p99:|requests a second, %d clients:", clientsAtOnce), r.serviceRows())
	figures.WriteTable(&text, "Striped jobs, for each million rows of the primary", stripeColumns, r.stripeRows())
	figures.WriteTable(&text, "Agreement", "job|compared with|outcome", r.verdictRows())
	figures.WriteTable(&text, "Peers", "peer|version", r.versionRows())
	return text.String()
}

func (r *report) targetRows() (rows [][]string) {
	for _, t := range r.targets {
		bound, met := "at most", "**no**"
		if t.isMinimum {
			bound = "at least"
		}
		if t.met() {
			met = "yes"
		}
		rows = append(rows, []string{t.claim, figures.ThreeDigits(t.measured) + t.unit, fmt.Sprint(bound, " ", t.limit, t.unit), met})
	}
	return rows
}

func (r *report) peerRows() (rows [][]string) {
	for _, job := range r.results {
		if len(job.rivals) == 0 {
			continue
		}
		rows = append(rows, []string{job.title, "skyquery", figures.Duration(job.elapsed), "", job.peak(), strconv.Itoa(job.runs)})
		for _, p := range job.rivals {
			rows = append(rows, []string{"", p.name, figures.Duration(p.elapsed), ratio(p.over(job.measurement)), p.peak(), strconv.Itoa(p.runs)})
		}
	}
	return rows
}

func (r *report) floorRows() (rows [][]string) {
	for _, job := range r.results {
		floor, overFloor := "", ""
		if job.floor.runs > 0 { // a job on an archive has no files to copy
			floor, overFloor = figures.Duration(job.floor.elapsed), ratio(job.over(job.floor))
		}
		rows = append(rows, []string{
			job.title, humanize.Comma(int64(job.rows)), figures.Duration(job.elapsed), floor,
			overFloor, job.peak(), strconv.Itoa(job.runs),
		})
	}
	return rows
}

func (r *report) serviceRows() (rows [][]string) {
	for _, s := range r.services {
		rows = append(rows, []string{s.title, figures.Duration(s.first), figures.Duration(s.median), figures.Duration(s.p99), figures.ThreeDigits(s.perSecond)})
	}
	return rows
}

func (r *report) verdictRows() (rows [][]string) {
	checked := slices.Clone(r.results)
	for _, s := range r.services {
		checked = append(checked, s.result)
	}
	for _, s := range r.stripes {
		checked = append(checked, s.result)
	}
	for _, job := range checked {
		if len(job.verdicts) == 0 {
			rows = append(rows, []string{job.title, "nothing", "unchecked"})
		}
		for i, v := range job.verdicts {
			if i > 0 && v.text == job.verdicts[i-1].text {
				rows[len(rows)-1][1] += "; " + v.witness
			} else {
				rows = append(rows, []string{job.title, v.witness, v.text})
			}
		}
	}
	return rows
}

func (r *report) versionRows() (rows [][]string) {
	for _, name := range slices.Sorted(maps.Keys(r.versions)) {
		rows = append(rows, []string{name, r.versions[name]})
	}
	return rows
}

func ratio(x float64) string { return figures.ThreeDigits(x) + "x" }

func (u usage) peak() string {
	if u.peakBytes == 0 {
		return ""
	}
	return figures.Mebibytes(float64(u.peakBytes))
}

func count(rows int) string {
	if rows >= 1e6 && rows%1e6 == 0 {
		return fmt.Sprint(rows/1e6, "M")
	}
	return humanize.Comma(int64(rows))
}
