package main

import (
	"cmp"
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/e2e/figures"
)

// The layout of the plot, in pixels.
const (
	plotWidth, plotMargin = 720, 20
	barLeft, longestBar   = 150, 430
	barHeight, rowHeight  = 13, 19
	groupGap              = 12
)

// plotStyle paints its own background, since a page's theme need not be the one that the browser reports.
const plotStyle = `<style>
text { font: 13px sans-serif; fill: #1f2328 }
.card { fill: #ffffff; stroke: #d0d7de }
.title { font-size: 16px } .title, .job { font-weight: bold }
.note { fill: #59636e } .ours { fill: #0969da } .peer { fill: #afb8c1 }
@media (prefers-color-scheme: dark) {
  text { fill: #e6edf3 }
  .card { fill: #0d1117; stroke: #3d444d }
  .note { fill: #9198a1 } .ours { fill: #4493f8 } .peer { fill: #59636e }
}
</style>
`

// plot draws the times of the jobs that have peers as an SVG bar chart.
func (r *report) plot() string {
	var body strings.Builder
	y := plotMargin + 14
	label := func(x int, attributes, content string) {
		fmt.Fprintf(&body, `<text x="%d" y="%d" %s>%s</text>`+"\n", x, y, attributes, html.EscapeString(content))
	}
	label(plotMargin, `class="title"`, "Time from files to a file")
	y += rowHeight
	label(plotMargin, `class="note"`, "Shorter is better. Each job has its own linear scale. In brackets: times as long as skyquery.")

	for _, job := range r.results {
		if len(job.rivals) == 0 {
			continue
		}
		y += rowHeight + groupGap
		label(plotMargin, `class="job"`, job.title)
		bars := append([]rival{{"skyquery", job.measurement}}, job.rivals...)
		slices.SortStableFunc(bars, func(a, b rival) int { return cmp.Compare(a.elapsed, b.elapsed) })
		for _, bar := range bars {
			y += rowHeight
			class, figure := "ours", figures.Duration(bar.elapsed)
			if bar.name != "skyquery" {
				class, figure = "peer", fmt.Sprintf("%s (%s)", figure, ratio(bar.over(job.measurement)))
			}
			length := max(1, longestBar*bar.over(bars[len(bars)-1].measurement))
			label(barLeft-8, `text-anchor="end"`, bar.name)
			fmt.Fprintf(&body, `<rect x="%d" y="%d" width="%.1f" height="%d" class="%s"/>`+"\n", barLeft, y-barHeight+2, length, barHeight, class)
			label(barLeft+int(length)+7, `class="figure"`, figure)
		}
	}

	height := y + plotMargin
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img">
<title>The times of skyquery and its peers</title>
%s<rect x="0.5" y="0.5" width="%d" height="%d" rx="6" class="card"/>
%s</svg>
`, plotWidth, height, plotStyle, plotWidth-1, height-1, &body)
}
