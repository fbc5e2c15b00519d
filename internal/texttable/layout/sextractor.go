package layout

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
	"github.com/skyquery-go/skyquery/table"
)

var numberedColumn = lazy.Pattern(`^#\s*(\d{1,5})\s+([A-Za-z_][^\s]*)\s*(.*?)\s*(?:\[([^\[\]]*)\])?\s*$`)

// findSExtractor reads comments that each number and name a column. Where numbers are skipped, the column before
// is a vector, whose further elements are named as astropy names them.
func findSExtractor(h *head) (*Layout, error) {
	l := &Layout{Splitter: records.Delimited{Delimiter: ' '}}
	var last cells.Column
	fill := func(width int) {
		for element := 1; len(l.Columns) < width; element++ {
			l.Columns = append(l.Columns, last)
			l.Columns[len(l.Columns)-1].Name = fmt.Sprint(last.Name, "_", element)
		}
	}
	var row []string
	for i, line := range h.from(0) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			row = split(l.Splitter, line)
			break
		}
		match := numberedColumn().FindStringSubmatch(strings.ReplaceAll(line, "\u00a0", " "))
		if match == nil {
			continue
		}
		number, _ := strconv.Atoi(match[1])
		if number <= len(l.Columns) || l.Columns == nil && number != 1 {
			return nil, nil
		}
		fill(number - 1)
		last = cells.Column{Field: table.Field{Name: match[2], Description: match[3], Unit: match[4]}}
		l.Columns, l.LinesAbove = append(l.Columns, last), i+1
	}
	// Numbered notes may stand above any table, so the first row must agree.
	if len(l.Columns) < 2 || row != nil && (len(row) == 1 || countIf(row, isValue) == 0) {
		return nil, nil
	}
	fill(len(row))
	return l, nil
}
