package gateway

import (
	"fmt"

	"github.com/skyquery-go/skyquery/table"
)

// capRows returns the row limit of a query whose client asked for one, or for none.
func (g *Gateway) capRows(asked *int64) *int64 {
	if most := g.options.Limits.Rows; most > 0 && (asked == nil || *asked > most) {
		return &most
	}
	return asked
}

// limitedWriter names, at the end of a table, the limit of the gateway's that has cut it short.
type limitedWriter struct {
	table.Writer
	explain        func(error) error
	rows, mostRows int64
	warnings       []string
}

func (w *limitedWriter) Commit(encoded []byte, rows int) error {
	w.rows += int64(rows)
	return w.Writer.Commit(encoded, rows)
}

func (w *limitedWriter) End(trailer table.Trailer) error {
	if trailer.Overflow && w.mostRows > 0 && w.rows == w.mostRows {
		warning := fmt.Sprintf("rows were left out: this server returns at most %d (--max-rows)", w.mostRows)
		w.warnings, trailer.Infos = []string{warning}, append(trailer.Infos, table.Info{Name: "warning", Value: warning})
	}
	trailer.Err = w.explain(trailer.Err)
	return w.Writer.End(trailer)
}
