package layout

import (
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
	"github.com/skyquery-go/skyquery/table"
)

// simbadHeader finds the delimiter. The first column, which counts the rows, is named #.
var simbadHeader = lazy.Pattern(`^ *# *([|;\t]).*\bidentifier\b`)

// findSIMBAD reads a list of objects as SIMBAD saves it, with or without the banner above the names.
func findSIMBAD(h *head) (*Layout, error) {
	const mostLinesAbove, countLabel = 30, "Number of objects"
	l := &Layout{Informal: true}
	for i, line := range h.from(0) {
		if count, found := strings.CutPrefix(line, countLabel); found {
			l.DeclaredRows, _ = strconv.Atoi(strings.Trim(count, " :"))
			l.DeclaredBy = "its " + strconv.Quote(countLabel)
		}
		if match := simbadHeader().FindStringSubmatch(line); match != nil && (l.DeclaredBy != "" || strings.Contains(line, "coord1 (")) {
			l.Splitter, l.LinesAbove = records.Delimited{Delimiter: match[1][0], OneLine: true}, i+1
			for _, name := range split(l.Splitter, line) {
				l.Columns, l.Names = append(l.Columns, cells.Column{Field: table.Field{Name: name}, Null: "~"}), append(l.Names, []byte(name))
			}
			return l, nil
		}
		if i == mostLinesAbove {
			break
		}
	}
	return nil, nil
}
