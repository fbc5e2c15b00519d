// Package delimited reads a table of text with a header line, such as a target list in CSV, as people save it:
// with any of the usual delimiters, encodings and line ends, and with titles, comments and blank lines.
package delimited

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

const (
	maxColumns   = 65_536
	rowsPerBatch = 4096
)

// Table is a text table whose columns have been typed. It is safe for concurrent use.
type Table struct {
	open   func() io.Reader
	layout layout
	// lazyQuotes is set where a field that is not quoted holds a quote, as 12'34" does.
	lazyQuotes bool
	fields     []table.Field
	warnings   []string
}

// Open reads the whole text once, since a column's type is decided by all of its rows. open returns the text from
// its start each time that it is called.
func Open(ctx context.Context, open func() io.Reader) (*Table, error) {
	found, err := findLayout(newLines(open()))
	if err != nil {
		return nil, err
	}
	if len(found.names) > maxColumns {
		return nil, fmt.Errorf("line %d has more than the limit of %d columns", found.headerLine, maxColumns)
	}
	t := &Table{open: open, layout: found}
	if err = t.survey(ctx); errors.Is(err, csv.ErrBareQuote) {
		t.lazyQuotes = true
		err = t.survey(ctx)
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Table) survey(ctx context.Context) error {
	surveys, used := make([]survey, len(t.layout.names)), 0
	guessed, err := t.eachRow(ctx, func(_ int, cells []string) error {
		for i, cell := range cells {
			if surveys[i].add(cell, t.layout.delimiter != ','); cell != "" {
				used = max(used, i+1)
			}
		}
		return nil
	})
	names := t.layout.names
	for len(names) > used && strings.TrimSpace(names[len(names)-1]) == "" {
		names = names[:len(names)-1] // a delimiter at the end of every line makes no column
	}
	for i, name := range names {
		t.fields = append(t.fields[:i], surveys[i].field(cmp.Or(strings.TrimSpace(name), fmt.Sprint("col", i+1))))
	}
	if guessed {
		t.warnings = []string{"the text is not UTF-8, and was read as Windows-1252"}
	}
	return err
}

// Header returns the columns.
func (t *Table) Header() table.Header { return table.Header{Fields: t.fields} }

// Scan hands consume the given columns of every row, in order. It returns warnings about how the text was read.
func (t *Table) Scan(ctx context.Context, columns []int, consume func(*table.Batch) error) (warnings []string, err error) {
	batch := table.NewBatch(table.Select(t.fields, columns))
	_, err = t.eachRow(ctx, func(line int, cells []string) error {
		for i, column := range columns {
			if err := appendCell(&batch.Columns[i], cells[column]); err != nil {
				return fmt.Errorf("line %d, column %s: %w", line, t.fields[column].Name, err)
			}
		}
		if batch.Len() < rowsPerBatch {
			return nil
		}
		defer batch.Reset()
		return consume(batch)
	})
	if err == nil && batch.Len() > 0 {
		err = consume(batch)
	}
	return t.warnings, err
}

// eachRow visits the rows below the header, with one trimmed cell for each name.
func (t *Table) eachRow(ctx context.Context, visit func(line int, cells []string) error) (guessedEncoding bool, err error) {
	source, above, width := newLines(t.open()), t.layout.headerLine, len(t.layout.names)
	for range above {
		if _, err := source.next(); err != nil {
			return false, err
		}
	}
	reader := newRecordReader(source, t.layout.delimiter)
	reader.LazyQuotes = t.lazyQuotes
	for err == nil {
		var cells []string
		if cells, err = reader.Read(); err != nil {
			break
		}
		line, _ := reader.FieldPos(0)
		if t.lazyQuotes && slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "\n") }) {
			return false, fmt.Errorf("line %d: a quote is not closed", above+line)
		}
		filled := trim(cells)
		switch isComment := strings.HasPrefix(cells[0], "#") && (len(cells) != width || filled == 1); {
		case filled == 0 || isComment:
		case len(cells) < width || filled > width:
			err = fmt.Errorf("line %d has %d fields, and the header on line %d has %d", above+line, len(cells), above, width)
		default:
			err = cmp.Or(ctx.Err(), visit(above+line, cells[:width]))
		}
	}
	if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
		return false, fmt.Errorf("line %d: %w", above+malformed.StartLine, malformed.Err)
	}
	if err == io.EOF { //nolint:errorlint // a caller's error may wrap it
		err = nil
	}
	return source.guessed, err
}

// trim trims each cell, and returns how many there are up to the last that is not empty.
func trim(cells []string) (filled int) {
	for i, cell := range cells {
		if cells[i] = strings.TrimSpace(cell); cells[i] != "" {
			filled = i + 1
		}
	}
	return filled
}
