// Package layout tells the format of a text table from its first lines, and reads what they say of its columns.
package layout

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/records"
	"github.com/skyquery-go/skyquery/table"
)

// ErrNotTable says that a file is in none of the text formats.
var ErrNotTable = errors.New("no header line or rows that split into the same columns")

// Options say which table to read, and where more may be known about it.
type Options struct {
	// Table picks one of the tables of a VizieR file, by name or by number from 1.
	Table string
	// Path, if not empty, is where the file lies on this machine. A ReadMe beside it may describe it.
	Path string
}

// Comments says which lines that begin with # are comments.
type Comments uint8

// The rules for comments among the rows.
const (
	AllComments Comments = iota
	NoComments
	// ShortComments leaves as rows the lines that have every column and no space after the #, such as "#1,10.5,41.2".
	ShortComments
)

// Layout is how the rows of a text are written.
type Layout struct {
	// Header has no fields: they are in Columns, one for each cell of a record.
	Header   table.Header
	Columns  []cells.Column
	Splitter records.Splitter
	// Masks gives, for a column whose nulls are marked in another, the place of that one.
	Masks map[int]int
	// LinesAbove counts the lines above the rows. LastLine is the last that may hold one, or 0 for the end of the text.
	LinesAbove, LastLine int
	Comments             Comments
	// Informal is set where people may have added blank rows, rules and totals, or repeated the Names of the header.
	Informal bool
	Names    [][]byte
	// MayStopEarly is set where a row may leave off its last cells, which are then empty.
	MayStopEarly bool
	// WidthFrom names what sets the number of columns.
	WidthFrom string
	// LeastBytes is the length below which a last line without an end has surely been cut.
	LeastBytes int
	// DeclaredRows is the number of rows according to DeclaredBy, or 0.
	DeclaredRows int
	DeclaredBy   string
	Warnings     []string
}

// usualLine sets the number of columns where there is no header.
const usualLine = "a usual line"

// WidthError says that a line has not as many fields as widthFrom does.
func WidthError(line, fields int, widthFrom string, width int) error {
	return fmt.Errorf("line %d has %s, and %s has %d", line, english.Plural(fields, "field", ""), widthFrom, width)
}

// Delimiter returns the character between cells, or 0 if there is none.
func (l *Layout) Delimiter() byte {
	delimited, _ := l.Splitter.(records.Delimited)
	return delimited.Delimiter
}

// EndsAbove reports whether the rows end above a line.
func (l *Layout) EndsAbove(line int) bool { return l.LastLine > 0 && line > l.LastLine }

// Find returns the layout of a text, which open returns from its start each time that it is called.
func Find(ctx context.Context, open func() io.Reader, options Options) (*Layout, error) {
	h := &head{reader: records.NewReader(open())}
	l, err := find(ctx, h, open, options)
	switch {
	case errors.Is(h.err, records.ErrBinary) && len(h.lines) == 0:
		return nil, fmt.Errorf("%w: %w", ErrNotTable, h.err)
	case h.err != nil:
		return nil, h.err
	case err != nil:
		return nil, err
	case len(l.Columns) == 0:
		return nil, errors.New("the header describes no columns")
	case len(l.Columns) > records.MaxColumns:
		return nil, errTooWide
	}
	if l.WidthFrom == "" {
		l.WidthFrom = "the header"
	}
	return l, nil
}

var errTooWide = fmt.Errorf("the table has more than the limit of %d columns", records.MaxColumns)

func find(ctx context.Context, h *head, open func() io.Reader, options Options) (*Layout, error) {
	if err := refuseOtherDocuments(h); err != nil {
		return nil, err
	}
	if isVizieR(h) {
		return findVizieR(ctx, open, options.Table)
	}
	if options.Table != "" && options.Table != "1" {
		return nil, fmt.Errorf("no table %q: this file holds just one", options.Table)
	}
	// Each returns nil and no error for a text that is not in its format.
	for _, findFormat := range []func(*head) (*Layout, error){
		findECSV, findIPAC, findSExtractor, findMRT, findSIMBAD,
		func(*head) (*Layout, error) { return findInReadMe(options.Path) },
	} {
		if l, err := findFormat(h); l != nil || err != nil {
			return l, err
		}
	}
	return findPlain(h)
}

// maxHeadBytes bounds the text above the rows, counting lineBytes more for each line.
const (
	maxHeadBytes = 32 << 20
	lineBytes    = 32
)

// head is the first lines of a text, read as they are needed.
type head struct {
	reader *records.Reader
	lines  []string
	bytes  int
	err    error
}

// line returns a line by its place from 0. There is none beyond the end of the text, or after a failure.
func (h *head) line(i int) (text string, found bool) {
	for i >= len(h.lines) && h.err == nil {
		line, err := h.reader.Line()
		if errors.Is(err, io.EOF) {
			break
		}
		if h.bytes += len(line) + lineBytes; h.bytes > maxHeadBytes {
			err = fmt.Errorf("line %d: the header is longer than the limit of %d MiB", len(h.lines)+1, maxHeadBytes>>20)
		}
		if h.err = err; err == nil {
			h.lines = append(h.lines, string(line))
		}
	}
	if i >= len(h.lines) {
		return "", false
	}
	return h.lines[i], true
}

// from visits the lines from a place on.
func (h *head) from(start int) func(yield func(int, string) bool) {
	return func(yield func(int, string) bool) {
		for i := start; ; i++ {
			if text, found := h.line(i); !found || !yield(i, text) {
				return
			}
		}
	}
}

// first returns the first line that is not blank, trimmed.
func (h *head) first() (place int, text string) {
	for i, line := range h.from(0) {
		if text = strings.TrimSpace(line); text != "" {
			return i, text
		}
	}
	return 0, ""
}

// isLong reports whether so much has been read that a search for a header should end.
func (h *head) isLong() bool { return h.bytes > maxHeadBytes/4 }

// split returns the cells of a record, or none if it is malformed.
func split(splitter records.Splitter, record string) (texts []string) {
	found, err := splitter.Split(nil, []byte(record))
	if err != nil {
		return nil
	}
	for _, cell := range found {
		texts = append(texts, string(cell))
	}
	return texts
}

// IsRule reports whether a line is only drawn: dashes or equals signs, with any delimiters and corners. Lone dashes
// are not, since they stand for missing values.
func IsRule(line []byte) bool {
	text := string(line)
	return strings.Trim(text, "-=+|:,; \t") == "" && (strings.Contains(text, "--") || strings.Contains(text, "=="))
}
