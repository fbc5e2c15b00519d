package textout

import (
	"bytes"
	"io"

	"github.com/skyquery-go/skyquery/internal/formula"
	"github.com/skyquery-go/skyquery/table"
)

// stream is the part of a table.Writer that sends encoded rows on as they are.
type stream struct {
	out    io.Writer
	fields []table.Field
}

// Commit implements table.Writer.
func (s *stream) Commit(encoded []byte, _ int) error { return s.write(encoded) }

func (s *stream) write(text []byte) error {
	_, err := s.out.Write(text)
	return err
}

// Separated writes a line of names and a line for each row, in UTF-8. Null is an empty field.
type Separated struct {
	stream
	delimiter  byte
	appendText func(dst, text []byte) []byte
}

var _ table.Writer = (*Separated)(nil)

// NewCSV returns a writer of RFC 4180 fields. An empty string is quoted, unlike a null.
func NewCSV(out io.Writer) *Separated {
	return &Separated{stream: stream{out: out}, delimiter: ',', appendText: appendCSVText}
}

// NewTSV returns a writer of fields with tabs between them. Since a field may hold no tab or line end, those are
// written \t, \n and \r.
func NewTSV(out io.Writer) *Separated {
	return &Separated{stream: stream{out: out}, delimiter: '\t', appendText: appendTSVText}
}

// Begin implements table.Writer.
func (w *Separated) Begin(header table.Header) error {
	w.fields = header.Fields
	var line []byte
	for _, f := range w.fields {
		line = append(w.appendText(line, []byte(f.Name)), w.delimiter)
	}
	line[len(line)-1] = '\n'
	return w.write(line)
}

// Encode implements table.Writer.
func (w *Separated) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	var text []byte
	for row := range batch.Len() {
		start := len(dst)
		for i := range w.fields {
			switch c, f := &batch.Columns[i], &w.fields[i]; {
			case c.IsNull(row):
			case f.Type == table.Text || len(c.Cell(row)) == 0:
				text = appendCell(text[:0], c, f, row)
				dst = w.appendText(dst, text)
			case f.Type.IsFloat() && f.IsScalar():
				dst = keepPoint(appendCell(dst, c, f, row), len(dst))
			default:
				dst = appendCell(dst, c, f, row)
			}
			dst = append(dst, w.delimiter)
		}
		dst = endLine(dst, start, len(w.fields))
	}
	return dst, nil
}

// End implements table.Writer.
func (*Separated) End(table.Trailer) error { return nil }

// endLine replaces the last delimiter of the line that begins at start. Readers pass over a line that is blank or
// all delimiters, so its first field is then quoted.
func endLine(dst []byte, start, fields int) []byte {
	dst[len(dst)-1] = '\n'
	if len(dst)-start == fields {
		return append(dst[:start], `""`+string(dst[start:])...)
	}
	return dst
}

func appendCSVText(dst, text []byte) []byte {
	if formula.NeedsGuard(text) {
		return appendQuoted(dst, append([]byte{formula.Guard}, text...))
	}
	return appendField(dst, text)
}

// appendField quotes text that a reader would split, trim or take for a comment. Some split at semicolons or tabs.
func appendField(dst, text []byte) []byte {
	if len(text) == 0 || text[0] == ' ' || text[0] == '#' || text[len(text)-1] == ' ' || bytes.ContainsAny(text, ",;\t\"\r\n") {
		return appendQuoted(dst, text)
	}
	return append(dst, text...)
}

func appendQuoted(dst, text []byte) []byte {
	dst = append(dst, '"')
	for _, b := range text {
		if dst = append(dst, b); b == '"' {
			dst = append(dst, b)
		}
	}
	return append(dst, '"')
}

func appendTSVText(dst, text []byte) []byte {
	guarded := formula.NeedsGuard(text)
	if bytes.ContainsAny(text, "\t\n\r") {
		for _, escape := range [][2]string{{"\t", `\t`}, {"\n", `\n`}, {"\r", `\r`}} {
			text = bytes.ReplaceAll(text, []byte(escape[0]), []byte(escape[1]))
		}
	}
	switch trimmed := bytes.TrimLeft(text, " "); {
	case guarded:
		dst = append(dst, formula.Guard)
	case len(trimmed) > 0 && (trimmed[0] == '"' || trimmed[0] == '#'):
		return appendQuoted(dst, text) // a spreadsheet would take the quotes off "=1+1", and then run it
	}
	return append(dst, text...)
}
