package texttable

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/texttable/layout"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
)

// rows steps through the rows of a block, past the records that are not data.
type rows struct {
	layout *layout.Layout
	// block is what is left of it.
	block records.Block
	// line and cells are those of the current row, which has one cell for each column.
	line  int
	cells [][]byte
	tally tally
	err   error
}

func (r *rows) inColumn(column int, err error) error {
	return fmt.Errorf("line %d, column %s: %w", r.line, r.layout.Columns[column].Name, err)
}

// next moves to the next row. If there is none, err says whether that is the end of the block.
func (r *rows) next() bool {
	for len(r.block.Text) > 0 && !r.layout.EndsAbove(r.block.Line) {
		end := r.layout.Splitter.End(r.block.Text)
		record := r.block.Text[:end]
		r.line, r.block.Text = r.block.Line, r.block.Text[end+1:]
		innerLines := bytes.Count(record, []byte{'\n'})
		r.block.Line += 1 + innerLines

		var err error
		if r.cells, err = r.layout.Splitter.Split(r.cells[:0], record); !r.isData(record, err == nil) {
			continue
		}
		if r.err = err; err != nil {
			r.err = fmt.Errorf("line %d: %w", r.line, err)
		} else {
			r.err = r.check(record, innerLines)
		}
		if r.err != nil {
			return false
		}
		for len(r.cells) < len(r.layout.Columns) {
			r.cells = append(r.cells, nil)
		}
		r.cells = r.cells[:len(r.layout.Columns)]
		r.tally.rows++
		return true
	}
	return false
}

func isFilled(cell []byte) bool { return len(cell) > 0 }

func (r *rows) isData(record []byte, wasSplit bool) bool {
	l, text := r.layout, bytes.TrimSpace(record)
	hasWidth := wasSplit && len(r.cells) == len(l.Columns)
	switch {
	case len(text) == 0:
		return false
	case text[0] == '#' && l.Comments != layout.NoComments:
		if hasWidth && l.Comments == layout.ShortComments && len(text) > 1 && text[1] != ' ' {
			return true
		}
		if hasWidth && l.Informal && l.Delimiter() != ' ' {
			r.tally.commented.add(r.line)
		}
		return false
	case !l.Informal:
		return true
	case wasSplit && !slices.ContainsFunc(r.cells, isFilled):
		return bytes.HasPrefix(text, []byte(`""`)) && bytes.Count(text, []byte(`"`)) == 2 // as we write a row of nulls
	case (text[0] == '-' || text[0] == '=' || text[0] == '+' || text[0] == '|') && layout.IsRule(text):
		return false
	case hasWidth && len(l.Names) > 1 && slices.EqualFunc(r.cells, l.Names, bytes.Equal):
		r.tally.headers.add(r.line)
		return false
	}
	return !r.block.Last || !r.isFooter(text)
}

var (
	endMark     = lazy.Pattern(`^(\[EOD\]|\(\d+ rows?\)|Length = \d+ rows|\x60{3})$`)
	totalsLabel = lazy.Pattern(`(?i)^((grand |sub)?totals?|sum|summe|gesamt|mean|average|median)\s*(:|\(.*\))?$`)
)

// isFooter reports whether the current record closes the table, with nothing below it but more of its kind.
func (r *rows) isFooter(text []byte) bool {
	const footerBytes = 1024
	if len(r.block.Text) > footerBytes {
		return false
	}
	if endMark().Match(text) {
		return true
	}
	first := slices.IndexFunc(r.cells, isFilled)
	if first < 0 || len(r.layout.Columns) == 1 || !totalsLabel().Match(r.cells[first]) {
		return false
	}
	if below := (rows{layout: r.layout, block: r.block}); below.next() || below.err != nil {
		return false
	}
	r.tally.totals.add(r.line)
	return true
}

// mostMissingCells keeps a few bytes from standing for a vast row.
const mostMissingCells = 100

// check looks for the signs of a damaged row.
func (r *rows) check(record []byte, innerLines int) error {
	l, width := r.layout, len(r.layout.Columns)
	isUnended := r.block.Unended && len(r.block.Text) == 0
	r.tally.unended = isUnended
	switch {
	case len(r.cells) < width && l.MayStopEarly && isUnended:
		return fmt.Errorf("the file seems truncated: %w; if that last row is whole, end its line", layout.WidthError(r.line, len(r.cells), l.WidthFrom, width))
	case len(r.cells) < width && l.MayStopEarly && width-len(r.cells) <= mostMissingCells:
		r.tally.short.add(r.line)
	case len(r.cells) > width && l.Informal && l.Delimiter() == ' ' && bytes.HasPrefix(r.cells[width], []byte("#")): // a remark after the row
	case len(r.cells) < width || slices.ContainsFunc(r.cells[width:], isFilled):
		return layout.WidthError(r.line, len(r.cells), l.WidthFrom, width)
	case isUnended && len(record) < l.LeastBytes:
		return fmt.Errorf("the file is truncated: line %d stops after %d characters", r.line, len(record))
	case innerLines > 0 && l.Informal && l.Delimiter() != ',' && width > 1 &&
		bytes.Count(record, []byte{l.Delimiter()}) == (innerLines+1)*(width-1):
		// Two stray quotes, such as ditto marks, would make one row of several.
		return fmt.Errorf("line %d: a quote is not closed", r.line)
	}
	return nil
}

// tally counts the rows, and the lines that were not read as the user may have expected.
type tally struct {
	rows                       int
	totals, headers, commented lineCount
	short, oldEquinox          lineCount
	guessedEncoding, unended   bool
}

type lineCount struct{ count, firstLine int }

func (c *lineCount) add(line int) { c.merge(lineCount{1, line}) }

func (c *lineCount) merge(later lineCount) {
	*c = lineCount{c.count + later.count, cmp.Or(c.firstLine, later.firstLine)}
}

func (t *tally) add(later tally) {
	t.rows, t.unended = t.rows+later.rows, later.unended
	t.short.merge(later.short)
	t.oldEquinox.merge(later.oldEquinox)
	t.totals.merge(later.totals)
	t.headers.merge(later.headers)
	t.commented.merge(later.commented)
}

func (t *tally) warnings(l *layout.Layout) (warnings []string) {
	if t.guessedEncoding {
		warnings = append(warnings, "the text is not UTF-8, and was read as Windows-1252")
	}
	const mostTypedRows = 1000 // people often leave off the last line end, and programs seldom do
	if t.unended && (!l.Informal || t.rows > mostTypedRows) {
		warnings = append(warnings, "the last line has no line end, so the file may have been cut short")
	}
	if t.oldEquinox.count > 0 {
		warnings = append(warnings, equinoxWarning(t.oldEquinox, t.rows))
	}
	note := func(p lineCount, what string) {
		if p.count == 1 {
			warnings = append(warnings, fmt.Sprintf("line %d is %s", p.firstLine, what))
		} else if p.count > 1 {
			warnings = append(warnings, fmt.Sprintf("line %d is %s, and so are %d more", p.firstLine, what, p.count-1))
		}
	}
	note(t.totals, "passed over as a row of totals")
	note(t.headers, "passed over as a repeat of the header")
	note(t.commented, "passed over as a comment")
	note(t.short, "short of fields and is read as if the last ones were blank")
	return warnings
}
