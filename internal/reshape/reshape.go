// Package reshape changes the columns of a table on its way to a writer.
package reshape

import "github.com/skyquery-go/skyquery/table"

// Plan takes the header of a table, and returns the header to write and the function that makes each batch fit it.
// That function is called from many goroutines at once, and must not change its argument.
type Plan func(table.Header) (table.Header, func(*table.Batch) *table.Batch)

// NewWriter returns a writer that passes a table to w as a plan says.
func NewWriter(w table.Writer, plan Plan) table.Writer { return &writer{Writer: w, plan: plan} }

type writer struct {
	table.Writer
	plan    Plan
	convert func(*table.Batch) *table.Batch
}

func (w *writer) Begin(header table.Header) error {
	header, w.convert = w.plan(header)
	return w.Writer.Begin(header)
}

func (w *writer) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	return w.Writer.Encode(dst, w.convert(batch))
}
