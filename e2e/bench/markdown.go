package main

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

func (r *report) markdown(scale float64) string {
	var text strings.Builder
	fmt.Fprintf(&text, "Machine: %s.\n", describeMachine())
	if scale != 1 {
		fmt.Fprintf(&text, "\n**Rows are scaled by %g. The targets are meant for the full size.**\n", scale)
	}
	writeTable(&text, "Targets", "figure|measured:|target:|met", r.targetRows())
	writeTable(&text, "Against the peers", "job|program|time:|over skyquery:|peak memory:|runs:", r.peerRows())
	writeTable(&text, "Against merely copying the files", "job|rows out:|time:|floor:|over floor:|peak memory:|runs:", r.floorRows())
	writeTable(&text, "Small regions over HTTP",
		fmt.Sprintf("catalogs|first request:|median:|p99:|requests a second, %d clients:", clientsAtOnce), r.serviceRows())
	writeTable(&text, "Agreement", "job|compared with|outcome", r.verdictRows())
	writeTable(&text, "Peers", "peer|version", r.versionRows())
	return text.String()
}

// writeTable writes nothing if there are no rows. A column whose name ends in a colon is aligned to the right.
func writeTable(text *strings.Builder, heading, columns string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	var names, rules []string
	for column := range strings.SplitSeq(columns, "|") {
		name := strings.TrimSuffix(column, ":")
		names, rules = append(names, name), append(rules, "---"+column[len(name):])
	}
	fmt.Fprintf(text, "\n## %s\n\n", heading)
	for _, row := range append([][]string{names, rules}, rows...) {
		fmt.Fprintf(text, "| %s |\n", strings.Join(row, " | "))
	}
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
		rows = append(rows, []string{t.claim, threeDigits(t.measured) + t.unit, fmt.Sprint(bound, " ", t.limit, t.unit), met})
	}
	return rows
}

func (r *report) peerRows() (rows [][]string) {
	for _, job := range r.results {
		if len(job.rivals) == 0 {
			continue
		}
		rows = append(rows, []string{job.title, "skyquery", duration(job.elapsed), "", job.peak(), strconv.Itoa(job.runs)})
		for _, p := range job.rivals {
			rows = append(rows, []string{"", p.name, duration(p.elapsed), ratio(p.over(job.measurement)), p.peak(), strconv.Itoa(p.runs)})
		}
	}
	return rows
}

func (r *report) floorRows() (rows [][]string) {
	for _, job := range r.results {
		floor, overFloor := "", ""
		if job.floor.runs > 0 { // a job on an archive has no files to copy
			floor, overFloor = duration(job.floor.elapsed), ratio(job.over(job.floor))
		}
		rows = append(rows, []string{
			job.title, humanize.Comma(int64(job.rows)), duration(job.elapsed), floor,
			overFloor, job.peak(), strconv.Itoa(job.runs),
		})
	}
	return rows
}

func (r *report) serviceRows() (rows [][]string) {
	for _, s := range r.services {
		rows = append(rows, []string{s.title, duration(s.first), duration(s.median), duration(s.p99), threeDigits(s.perSecond)})
	}
	return rows
}

func (r *report) verdictRows() (rows [][]string) {
	checked := slices.Clone(r.results)
	for _, s := range r.services {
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

// threeDigits keeps three significant digits, or more if they come before the point.
func threeDigits(x float64) string {
	decimals := 0
	if x > 0 {
		decimals = max(0, 2-int(math.Floor(math.Log10(x))))
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

func ratio(x float64) string { return threeDigits(x) + "x" }

func duration(d time.Duration) string {
	if d < time.Second {
		return threeDigits(d.Seconds()*1000) + " ms"
	}
	return threeDigits(d.Seconds()) + " s"
}

func mebibytes(bytes int64) float64 { return float64(bytes) / (1 << 20) }

func (u usage) peak() string {
	if u.peakBytes == 0 {
		return ""
	}
	return fmt.Sprintf("%.0f MiB", mebibytes(u.peakBytes))
}

func count(rows int) string {
	if rows >= 1e6 && rows%1e6 == 0 {
		return fmt.Sprint(rows/1e6, "M")
	}
	return humanize.Comma(int64(rows))
}
