package layout

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
	"github.com/skyquery-go/skyquery/table"
)

// findIPAC reads IRSA's format: keywords after backslashes, then lines of names, types, units and null marks between
// bars, then rows without bars.
func findIPAC(h *head) (*Layout, error) {
	var keywords, bars []string
	above, hasRows := 0, false
	for i, line := range h.from(0) {
		switch {
		case strings.TrimSpace(line) == "":
			continue
		case line[0] == '\\' && bars == nil:
			keywords = append(keywords, line[1:])
			continue
		case line[0] == '|' && len(bars) < 4:
			bars, above = append(bars, strings.TrimRight(line, " ")), i+1
			continue
		}
		if hasRows = true; line[0] == '|' {
			return nil, nil
		}
		break
	}
	if bars == nil && len(keywords) > 1 && !hasRows {
		return nil, fmt.Errorf("the file is truncated: it ends on line %d, inside its IPAC header", len(h.lines))
	}
	isIPAC := keywords != nil || len(bars) == 1 && hasRows || len(bars) > 1 && hasIPACTypes(bars[1])
	if bars == nil || !isIPAC {
		return nil, nil
	}
	l := &Layout{LinesAbove: above, Comments: NoComments}
	if err := l.readIPACColumns(bars); err != nil {
		return nil, err
	}
	l.readIPACKeywords(keywords)
	return l, nil
}

func betweenBars(line string) []string {
	return strings.SplitN(strings.TrimSuffix(line[1:], "|"), "|", records.MaxColumns+1)
}

// ipacType takes a name that is cut to the width of its column, as the format allows.
func ipacType(name string) (_ table.Type, known bool) {
	name = strings.ToLower(strings.Trim(name, " -"))
	for i, full := range []string{"double", "float", "real", "integer", "long", "char", "date"} {
		if name != "" && strings.HasPrefix(full, name) {
			return []table.Type{table.Float64, table.Float64, table.Float64, table.Int64, table.Int64, table.Text, table.Text}[i], true
		}
	}
	return 0, false
}

func hasIPACTypes(line string) bool {
	for _, name := range betweenBars(line) {
		if _, known := ipacType(name); !known {
			return false
		}
	}
	return true
}

func (l *Layout) readIPACColumns(bars []string) error {
	var spans []records.Span
	from := 1
	for _, name := range betweenBars(bars[0]) {
		to := from + utf8.RuneCountInString(name)
		spans, l.LeastBytes = append(spans, records.Span{From: from, To: to}), from+1
		l.Columns = append(l.Columns, cells.Column{Field: table.Field{Name: strings.Trim(name, " -")}, Null: "null"})
		from = to + 1
	}
	l.Splitter = records.Fixed{Spans: spans}
	for row, line := range bars[1:] {
		words := betweenBars(line)
		if len(words) != len(l.Columns) {
			return fmt.Errorf("line %d of the IPAC header has %d fields, and that of the names has %d", l.LinesAbove-len(bars)+row+2, len(words), len(l.Columns))
		}
		for i, word := range words {
			switch c := &l.Columns[i]; row {
			case 0:
				c.Type, _ = ipacType(word) // the cells decide an unknown one
			case 1:
				c.Unit = strings.Trim(word, " -")
			default:
				c.Null = strings.TrimSpace(word)
			}
		}
	}
	return nil
}

// readIPACKeywords also takes the comments in which IRSA describes columns: a name, and below it "___ description".
func (l *Layout) readIPACKeywords(lines []string) {
	descriptions, subject := map[string]string{}, ""
	for _, line := range lines {
		if text, isDescription := strings.CutPrefix(line, " ___"); isDescription {
			descriptions[subject] = cmp.Or(descriptions[subject], strings.TrimSpace(text))
			continue
		}
		subject, _, _ = strings.Cut(strings.TrimSpace(line), " ")
		name, value, isKeyword := strings.Cut(line, "=")
		if !isKeyword || line[0] == ' ' {
			continue
		}
		switch value = strings.Trim(value, ` '"`); strings.ToUpper(strings.TrimSpace(name)) {
		case "ROWSRETRIEVED":
			l.DeclaredRows, _ = strconv.Atoi(value) // 0 promises nothing
			l.DeclaredBy = `the keyword \RowsRetrieved`
		case "EQUINOX":
			l.Header.Frame.Equinox = value
		case "RADESYS", "RADECSYS":
			l.Header.Frame.System = value
		case "DATABASE":
			l.Header.Description = value
		}
	}
	for i := range l.Columns {
		l.Columns[i].Description = descriptions[l.Columns[i].Name]
	}
}
