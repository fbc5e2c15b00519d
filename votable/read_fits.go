package votable

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/skyquery-go/skyquery/internal/fits"
	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/internal/scratch"
	"github.com/skyquery-go/skyquery/table"
)

// maxFITSInMemory is the most of an embedded FITS file that is held in memory rather than in a temporary file.
const maxFITSInMemory = 16 << 20

// openFITS decodes the whole stream, since it is the FITS header and not the FIELDs that says how cells are stored.
func (r *Reader) openFITS() error {
	file, size, err := r.decodeStream()
	if err != nil {
		return err
	}
	start := make([]byte, 80)
	if _, err := file.ReadAt(start, 0); err != nil || !fits.Detect(start) {
		return errors.New("the stream does not begin as a FITS file does")
	}
	if r.embedded, err = fits.Open(file, size, attribute(r.doc.innermost().Parent(), "extnum")); err != nil {
		return err
	}
	stored := r.embedded.Header().Fields
	if len(stored) != len(r.columns) {
		return fmt.Errorf("it has %d columns, and the TABLE has %d FIELDs", len(stored), len(r.columns))
	}
	for i, s := range stored {
		f := &r.header.Fields[i]
		if s.NullMarker == nil && s.Type == f.Type && f.NullMarker != nil {
			s.NullMarker, s.NotNull = f.NullMarker, false
		}
		f.Type, f.Shape, f.MaxBytes, f.NotNull, f.NullMarker = s.Type, s.Shape, s.MaxBytes, s.NotNull, s.NullMarker
		f.Unicode = f.Unicode && f.Type == table.Text
	}
	return nil
}

// decodeStream returns the bytes of the stream. A temporary file is closed when it is collected, as a Reader has
// no end of its own.
func (r *Reader) decodeStream() (_ io.ReaderAt, size int64, err error) {
	var (
		held  []byte
		spool *scratch.File
	)
	for stream := (base64Stream{in: r.doc.in}); !stream.ended; {
		if held, err = stream.read(held); err != nil {
			return nil, 0, r.doc.at(err)
		}
		if spool == nil && len(held) > maxFITSInMemory {
			if spool, err = scratch.New(); err != nil {
				return nil, 0, err
			}
		}
		if spool != nil && (stream.ended || len(held) > r.chunkBytes) {
			if _, err := spool.Write(held); err != nil {
				return nil, 0, err
			}
			size, held = size+int64(len(held)), held[:0]
		}
	}
	if spool == nil {
		return bytes.NewReader(held), int64(len(held)), nil
	}
	runtime.AddCleanup(r, func(spool *scratch.File) { _ = spool.Close() }, spool)
	return spool, size, nil
}

func (r *Reader) scanFITS(ctx context.Context, columns []int, consume func(*table.Batch) error) error {
	fields := table.Select(r.header.Fields, columns)
	batch, step := table.NewBatch(fields), max(1, defaultChunkBytes/table.RowBytes(fields))
	for from, rows := 0, r.embedded.Len(); from < rows && len(columns) > 0; from += step {
		batch.Reset()
		if err := errors.Join(ctx.Err(), r.embedded.Range(batch, columns, from, min(from+step, rows))); err != nil {
			return err
		}
		for i, f := range fields {
			if f.NullMarker != nil && f.IsScalar() {
				markNulls(&batch.Columns[i], *f.NullMarker)
			}
		}
		if err := consume(batch); err != nil {
			return err
		}
	}
	r.rows = int64(r.embedded.Len())
	return nil
}

// markNulls applies a marker that only VALUES may have declared.
func markNulls(cells *table.Column, marker int64) {
	for row := range cells.Len() {
		if rawcell.Integer(cells.Cell(row), cells.Type()) == marker {
			cells.SetNull(row)
		}
	}
}
