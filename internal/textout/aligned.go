package textout

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"

	"github.com/skyquery-go/skyquery/table"
)

// Aligned writes a table for a terminal. It measures the columns on the first rows, and widens them if it must.
type Aligned struct {
	out     *bufio.Writer
	fields  []table.Field
	widths  []int
	waiting [][]string
	ruled   bool
}

var _ table.Writer = (*Aligned)(nil)

const rowsToMeasure = 1000

// NewAligned returns a writer to out.
func NewAligned(out io.Writer) *Aligned { return &Aligned{out: bufio.NewWriter(out)} }

// Begin implements table.Writer.
func (w *Aligned) Begin(header table.Header) error {
	w.fields, w.widths = header.Fields, make([]int, len(header.Fields))
	names := make([]string, len(w.fields))
	for i, f := range w.fields {
		names[i] = Printable(f.Name)
	}
	w.add(names)
	return nil
}

// Printable replaces the control characters of text, which a terminal would obey.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case !unicode.IsControl(r):
			return r
		case unicode.IsSpace(r):
			return ' '
		}
		return unicode.ReplacementChar
	}, text)
}

// Encode implements table.Writer.
func (w *Aligned) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	for row := range batch.Len() {
		for i := range w.fields {
			if c := &batch.Columns[i]; !c.IsNull(row) {
				dst = append(dst, Printable(string(appendCell(nil, c, &w.fields[i], row)))...)
			}
			dst = append(dst, '\t')
		}
		dst[len(dst)-1] = '\n'
	}
	return dst, nil
}

// Commit implements table.Writer.
func (w *Aligned) Commit(encoded []byte, _ int) error {
	for line := range bytes.Lines(encoded) {
		w.add(strings.Split(string(line[:len(line)-1]), "\t"))
	}
	if len(w.waiting) < rowsToMeasure {
		return nil
	}
	return w.flush()
}

// End implements table.Writer.
func (w *Aligned) End(trailer table.Trailer) error {
	if trailer.Err == nil {
		return w.flush()
	}
	return nil
}

func (w *Aligned) add(cells []string) {
	for i, cell := range cells {
		w.widths[i] = max(w.widths[i], runewidth.StringWidth(cell))
	}
	w.waiting = append(w.waiting, cells)
}

func (w *Aligned) flush() error {
	for _, cells := range w.waiting {
		w.writeLine(cells)
		if !w.ruled {
			for i, width := range w.widths {
				cells[i] = strings.Repeat("-", width)
			}
			w.writeLine(cells)
			w.ruled = true
		}
	}
	w.waiting = w.waiting[:0]
	return w.out.Flush()
}

func (w *Aligned) writeLine(cells []string) {
	line := make([]string, len(cells))
	for i, cell := range cells {
		if w.fields[i].IsNumber() {
			line[i] = runewidth.FillLeft(cell, w.widths[i])
		} else {
			line[i] = runewidth.FillRight(cell, w.widths[i])
		}
	}
	_, _ = w.out.WriteString(strings.TrimRight(strings.Join(line, "  "), " ") + "\n") // Flush reports a failure
}
