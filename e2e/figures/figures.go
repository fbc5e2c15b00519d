// Package figures words the measurements of the benchmark and the load run, as Markdown.
package figures

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// WriteTable writes nothing if there are no rows. A column whose name ends in a colon is aligned to the right.
func WriteTable(text *strings.Builder, heading, columns string, rows [][]string) {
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

// ThreeDigits keeps three significant digits, or more if they come before the point.
func ThreeDigits(x float64) string {
	decimals := 0
	if x > 0 {
		decimals = max(0, 2-int(math.Floor(math.Log10(x))))
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

// Duration gives three digits of seconds or milliseconds.
func Duration(d time.Duration) string {
	if d < time.Second {
		return ThreeDigits(d.Seconds()*1000) + " ms"
	}
	return ThreeDigits(d.Seconds()) + " s"
}

// Mebibytes words a number of bytes.
func Mebibytes(bytes float64) string { return fmt.Sprintf("%.0f MiB", bytes/(1<<20)) }

// Percentile sorts values and returns the least that the given percentage of them do not exceed.
func Percentile[T cmp.Ordered](values []T, percent int) T {
	slices.Sort(values)
	return values[(len(values)*percent+99)/100-1]
}
