package textout

import (
	"fmt"
	"html"
	"io"

	"github.com/skyquery-go/skyquery/table"
)

// HTML writes a page that holds one table and runs nothing.
type HTML struct{ stream }

var _ table.Writer = (*HTML)(nil)

// NewHTML returns a writer to out.
func NewHTML(out io.Writer) *HTML { return &HTML{stream{out: out}} }

// Begin implements table.Writer.
func (w *HTML) Begin(header table.Header) error {
	w.fields = header.Fields
	page := []byte("<!DOCTYPE html>\n<html>\n<head><meta charset=\"utf-8\"><title>skyquery result</title></head>\n<body>\n<table>\n<tr>")
	for _, f := range w.fields {
		page = fmt.Appendf(page, `<th title="%s">%s</th>`, html.EscapeString(f.Unit), html.EscapeString(f.Name))
	}
	return w.write(append(page, "</tr>\n"...))
}

// Encode implements table.Writer.
func (w *HTML) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	var text []byte
	for row := range batch.Len() {
		dst = append(dst, "<tr>"...)
		for i := range w.fields {
			if text = text[:0]; !batch.Columns[i].IsNull(row) {
				text = appendCell(text, &batch.Columns[i], &w.fields[i], row)
			}
			dst = append(dst, "<td>"+html.EscapeString(string(text))+"</td>"...)
		}
		dst = append(dst, "</tr>\n"...)
	}
	return dst, nil
}

// End implements table.Writer.
func (w *HTML) End(trailer table.Trailer) error {
	note := ""
	switch {
	case trailer.Err != nil:
		return nil //nolint:nilerr // the failure is the caller's own
	case trailer.Overflow:
		note = "<p>More rows were left out because of the row limit.</p>\n"
	}
	return w.write([]byte("</table>\n" + note + "</body>\n</html>\n"))
}
