package textout

import (
	"bytes"
	"io"
	"regexp"

	"github.com/skyquery-go/skyquery/table"
)

// CSV writes RFC 4180 fields in UTF-8, with a line feed after each row. Null is an empty field, and an empty
// string a quoted one.
type CSV struct {
	out    io.Writer
	fields []table.Field
}

var _ table.Writer = (*CSV)(nil)

// NewCSV returns a writer to out.
func NewCSV(out io.Writer) *CSV { return &CSV{out: out} }

// Begin implements table.Writer.
func (w *CSV) Begin(header table.Header) error {
	w.fields = header.Fields
	var line []byte
	for _, f := range w.fields {
		line = append(appendText(line, []byte(f.Name)), ',')
	}
	line[len(line)-1] = '\n'
	_, err := w.out.Write(line)
	return err
}

// Encode implements table.Writer.
func (w *CSV) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	var text []byte
	for row := range batch.Len() {
		for i := range w.fields {
			switch c, f := &batch.Columns[i], &w.fields[i]; {
			case c.IsNull(row) && len(w.fields) == 1:
				dst = append(dst, `""`...) // readers pass over a blank line
			case c.IsNull(row):
			case f.Type == table.Text || len(c.Cell(row)) == 0:
				text = appendCell(text[:0], c, f, row)
				dst = appendText(dst, text)
			default:
				start := len(dst)
				// Without its point, a column of whole floats would read back as integers.
				if dst = appendCell(dst, c, f, row); f.Type.IsFloat() && f.IsScalar() && !bytes.ContainsAny(dst[start:], ".eI") {
					dst = append(dst, ".0"...)
				}
			}
			dst = append(dst, ',')
		}
		dst[len(dst)-1] = '\n'
	}
	return dst, nil
}

// Commit implements table.Writer.
func (w *CSV) Commit(encoded []byte, _ int) error {
	_, err := w.out.Write(encoded)
	return err
}

// End implements table.Writer.
func (*CSV) End(table.Trailer) error { return nil }

func appendText(dst, text []byte) []byte {
	formula := isFormula(text)
	if !formula && len(text) > 0 && text[0] != ' ' && text[len(text)-1] != ' ' && !bytes.ContainsAny(text, ",\"\r\n") {
		return append(dst, text...)
	}
	dst = append(dst, '"')
	if formula {
		dst = append(dst, '\'')
	}
	dst = append(dst, bytes.ReplaceAll(text, []byte(`"`), []byte(`""`))...)
	return append(dst, '"')
}

// signedData is text with a sign that is data, not a formula: a number, a sexagesimal angle, or dashes as a flag.
var signedData = regexp.MustCompile(`^([-+ ]+|[-+][0-9.][0-9.:dhms°'" ]*([eE][-+]?[0-9]+)?)$`)

// isFormula reports whether a spreadsheet would run the text. An apostrophe before it makes it text again.
func isFormula(text []byte) bool {
	if text = bytes.TrimLeft(text, " \t\r\n"); len(text) == 0 {
		return false
	}
	return text[0] == '=' || text[0] == '@' || (text[0] == '+' || text[0] == '-') && !signedData.Match(text)
}
