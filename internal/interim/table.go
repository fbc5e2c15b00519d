// Package interim holds tables that are made and then read again, such as the result of a subquery, as sources.
package interim

import (
	"context"
	"crypto/rand"
	"errors"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/table"
)

// Table is a table.Writer and, after End, an adapters.Source of the rows in the order written. It is Local, and
// Seekable unless it has moved to disk. It must be closed, even if it was never begun.
type Table struct {
	memory   int64
	header   table.Header
	identity string
	trailer  table.Trailer
	ended    bool

	rows *table.Batch // all of them, or those not yet on disk
	disk *disk        // nil while they fit in memory
}

var (
	_ table.Writer    = (*Table)(nil)
	_ adapters.Source = (*Table)(nil)
)

// New returns an empty table that moves to a temporary file once its rows need more than memory bytes.
func New(memory int64) *Table { return &Table{memory: memory, identity: "interim " + rand.Text()} }

// Of returns a source of rows that must no longer change. It holds nothing that needs closing.
func Of(header table.Header, rows *table.Batch) adapters.Source {
	t := New(0)
	t.header, t.rows, t.ended = header, rows, true
	return t
}

// Begin implements table.Writer.
func (t *Table) Begin(header table.Header) error {
	t.header, t.rows = header, table.NewBatch(header.Fields)
	return nil
}

// Encode implements table.Writer.
func (*Table) Encode(dst []byte, batch *table.Batch) ([]byte, error) { return batch.Encode(dst), nil }

// Commit implements table.Writer.
func (t *Table) Commit(encoded []byte, _ int) (err error) {
	if err := t.rows.Decode(encoded); err != nil {
		return err
	}
	switch size := t.rows.Bytes(); {
	case t.disk == nil && size+size/2 > t.memory: // columns grow by half at a time
		if t.disk, err = newDisk(); err == nil {
			err = t.disk.write(t.rows, t.header.Fields)
		}
		t.rows = table.NewBatch(t.header.Fields)
	case t.disk != nil && size >= blockBytes:
		err = t.disk.write(t.rows, t.header.Fields)
		t.rows.Reset()
	}
	return err
}

// End implements table.Writer. A table that ends with an error cannot be opened.
func (t *Table) End(trailer table.Trailer) error {
	t.trailer, t.ended = trailer, true
	if t.disk == nil || trailer.Err != nil {
		return nil //nolint:nilerr // the failure is the caller's own, and Open gives it again
	}
	t.trailer.Err = t.disk.write(t.rows, t.header.Fields)
	t.rows = table.NewBatch(t.header.Fields)
	return t.trailer.Err
}

// Header returns what Begin was given.
func (t *Table) Header() table.Header { return t.header }

// Trailer returns what End was given.
func (t *Table) Trailer() table.Trailer { return t.trailer }

// Len returns the number of rows so far.
func (t *Table) Len() (rows int64) {
	if t.rows != nil {
		rows = int64(t.rows.Len())
	}
	if t.disk != nil {
		rows += t.disk.rows
	}
	return rows
}

// Open implements adapters.Source.
func (t *Table) Open(context.Context) (adapters.Table, error) {
	switch {
	case t.trailer.Err != nil:
		return nil, t.trailer.Err
	case !t.ended || t.rows == nil:
		return nil, errors.New("an intermediate table was read before it was complete")
	}
	return view{t}, nil
}

// Close removes the temporary file, if there is one.
func (t *Table) Close() error {
	stored := t.disk
	if stored == nil {
		return nil
	}
	t.disk, t.trailer.Err = nil, errors.New("an intermediate table was read after it was closed")
	return stored.file.Close()
}
