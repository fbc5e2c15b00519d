package fits

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/skyquery-go/skyquery/internal/fileio"
	"github.com/skyquery-go/skyquery/internal/scratch"
	"github.com/skyquery-go/skyquery/table"
)

// Writer writes one binary table. FITS states the row count, string widths and null markers before the rows. If
// the fields declare the latter two and the destination is an io.WriterAt, rows go straight out and the count is
// filled in at the end. Otherwise they wait in a temporary file until the last is known.
type Writer struct {
	out      io.Writer
	header   table.Header
	rows     int64
	layout   rowLayout
	keywords cards

	spool   *scratch.File // nil if rows go straight out
	spooled []int         // the length of each batch in the spool
	surveys []survey
	batch   *table.Batch
}

var _ table.Writer = (*Writer)(nil)

// NewWriter returns a writer to out. If out is an io.WriterAt, it must be at offset 0.
func NewWriter(out io.Writer) *Writer { return &Writer{out: out} }

// SetKeyword adds a card of text or of a number to the table's header. It must be called before Begin.
func (w *Writer) SetKeyword(name string, value any) {
	if text, ok := value.(string); ok {
		w.keywords.addText(name, text)
	} else {
		w.keywords.addValue(name, value)
	}
}

// Begin implements table.Writer.
func (w *Writer) Begin(header table.Header) (err error) {
	if len(header.Fields) > maxColumns {
		return fmt.Errorf("FITS holds at most %d columns, and the result has %d: choose fewer, or write VOTable", maxColumns, len(header.Fields))
	}
	w.header, w.surveys = header, make([]survey, len(header.Fields))
	_, canPatch := w.out.(io.WriterAt)
	if !canPatch || slices.ContainsFunc(header.Fields, func(f table.Field) bool { return !isDeclared(f) }) {
		w.batch = table.NewBatch(header.Fields)
		w.spool, err = scratch.New()
		return err
	}
	if w.layout, err = newRowLayout(header.Fields, w.surveys); err != nil {
		return err
	}
	_, err = w.out.Write(w.encodeHeaders(0))
	return err
}

// Encode implements table.Writer.
func (w *Writer) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	if w.spool != nil {
		return batch.Encode(dst), nil
	}
	return w.layout.encode(dst, batch, nil)
}

// Commit implements table.Writer.
func (w *Writer) Commit(encoded []byte, rows int) error {
	w.rows += int64(rows)
	if w.spool == nil {
		_, err := w.out.Write(encoded)
		return err
	}
	w.batch.Reset()
	if err := w.batch.Decode(encoded); err != nil {
		return err
	}
	for i, f := range w.header.Fields {
		if !isDeclared(f) {
			w.surveys[i].add(&w.batch.Columns[i], f)
		}
	}
	w.spooled = append(w.spooled, len(encoded))
	_, err := w.spool.Write(encoded)
	return err
}

// End implements table.Writer.
func (w *Writer) End(trailer table.Trailer) error {
	if w.spool != nil {
		defer w.spool.Close()
	}
	switch {
	case trailer.Err != nil:
		return nil //nolint:nilerr // FITS cannot flag a failure, and the caller knows of it
	case w.spool != nil:
		if trailer.Overflow {
			w.header.Infos = append(slices.Clip(w.header.Infos), table.Info{Name: "QUERY_STATUS", Value: "OVERFLOW"})
		}
		return w.writeSpool()
	}
	_, err := w.out.(io.WriterAt).WriteAt(w.encodeHeaders(0), 0)
	return errors.Join(err, w.pad(0))
}

func (w *Writer) pad(heapSize int64) error {
	size := w.rows*int64(w.layout.rowSize) + heapSize
	_, err := w.out.Write(make([]byte, padded(size)-size))
	return err
}

func (w *Writer) writeSpool() (err error) {
	if w.layout, err = newRowLayout(w.header.Fields, w.surveys); err != nil {
		return err
	}
	var heapSize int64
	if slices.ContainsFunc(w.layout.columns, func(c column) bool { return c.descriptor > 0 }) {
		if heapSize, err = w.replay(io.Discard, io.Discard); err != nil {
			return err
		}
	}
	if _, err = w.out.Write(w.encodeHeaders(heapSize)); err != nil {
		return err
	}
	if _, err = w.replay(w.out, io.Discard); err == nil && heapSize > 0 {
		_, err = w.replay(io.Discard, w.out)
	}
	if err != nil {
		return err
	}
	return w.pad(heapSize)
}

// replay encodes every spooled batch, and returns the size of the heap.
func (w *Writer) replay(rowsOut, heapOut io.Writer) (heapSize int64, err error) {
	var (
		encoded, rows []byte
		arrays        heap
		offset        int64
	)
	for _, length := range w.spooled {
		encoded = slices.Grow(encoded[:0], length)[:length]
		if err = fileio.ReadFull(w.spool, encoded, offset); err != nil {
			return 0, err
		}
		offset += int64(length)
		w.batch.Reset()
		if err = w.batch.Decode(encoded); err != nil {
			return 0, err
		}
		if rows, err = w.layout.encode(rows[:0], w.batch, &arrays); err != nil {
			return 0, err
		}
		if _, err = rowsOut.Write(rows); err != nil {
			return 0, err
		}
		if _, err = heapOut.Write(arrays.data); err != nil {
			return 0, err
		}
		arrays = heap{arrays.data[:0], arrays.offset + int64(len(arrays.data))}
	}
	return arrays.offset, nil
}
