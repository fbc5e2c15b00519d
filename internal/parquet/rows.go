package parquet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/skyquery-go/skyquery/internal/fileio"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/table"
)

// Distant is an input for which a read costs as much as many bytes do, such as a file on the web. Columns that lie
// together in it are read at once.
type Distant interface {
	// ReadCost returns the bytes that could be had in the time that one read takes to begin.
	ReadCost() int64
}

// Rows reads some columns of one row group, from its first row on. It is not safe for concurrent use.
type Rows struct {
	cursors []*cursor
	left    int64
	// rowBytes is about what a row takes in memory.
	rowBytes int64
}

// Rows begins to read the given columns of a row group.
func (f *File) Rows(group int, columns []int) (*Rows, error) {
	r, memory := &Rows{left: f.GroupLen(group), rowBytes: 1}, new(allowance)
	var windows []*window
	open := func(c *column) (*cursor, error) {
		opened, err := f.newCursor(group, c, memory)
		if err != nil {
			return nil, fmt.Errorf("row group %d, column %s: %w", group+1, c.Name, err)
		}
		windows = append(windows, &opened.window)
		return opened, nil
	}
	for _, number := range columns {
		c, err := open(&f.columns[number])
		if err == nil && c.mask != nil {
			c.masked = new(table.NewColumn(c.mask.Field))
			c.masks, err = open(c.mask)
		}
		if err != nil {
			return nil, err
		}
		r.cursors = append(r.cursors, c)
		r.rowBytes += f.cellBytes(group, c.column)
	}
	var stored int64
	for _, w := range windows {
		stored += w.end - w.at
	}
	memory.left.Store(freeBytes + maxInflation*min(stored, f.dataEnd))
	return r, f.readAhead(windows)
}

// cellBytes guesses from the footer at the memory that a cell takes.
func (f *File) cellBytes(group int, c *column) int64 {
	described, rows := &f.chunk(group, c).MetaData, max(f.GroupLen(group), 1)
	size := max(described.NumValues/rows, 1) * int64(table.RowBytes([]table.Field{{Type: c.element}}))
	if count, fixed := c.Elements(); fixed {
		size = int64(count * c.Type.Size())
	}
	return min(max(size, described.TotalUncompressedSize/rows), maxCellBytes)
}

func (f *File) newCursor(group int, c *column, memory *allowance) (*cursor, error) {
	chunk := f.chunk(group, c)
	described, rows := &chunk.MetaData, f.GroupLen(group)
	start, size := described.DataPageOffset, described.TotalCompressedSize
	if dictionary := described.DictionaryPageOffset; dictionary > 0 && (dictionary < start || start == 0) {
		start = dictionary
	}
	switch {
	case chunk.FilePath != "":
		return nil, fmt.Errorf("its values are in another file, %q, which is never opened: give the folder that holds them", chunk.FilePath)
	case chunk.CryptoMetadata.Value != nil:
		return nil, errors.New("it is encrypted")
	case start < 0 || size < 0 || start > f.dataEnd || size > f.dataEnd-start:
		return nil, fmt.Errorf("it declares %d bytes at byte %d, and the data end at byte %d", size, start, f.dataEnd)
	case described.Type != c.physical:
		return nil, fmt.Errorf("it is of type %v, and the schema says %v", described.Type, c.physical)
	case described.NumValues < rows || len(c.lists) == 0 && described.NumValues != rows:
		return nil, fmt.Errorf("it declares %d values for %d rows", described.NumValues, rows)
	}
	return &cursor{
		pages: pages{
			column: c, window: window{input: f.input, at: start, end: start + size}, codec: described.Codec,
			memory: claim{from: memory}, start: start, unread: described.NumValues,
		},
		row: f.starts[group], cells: claim{from: memory},
	}, nil
}

// readAhead says how far each window reads ahead. From a distant input it also fetches runs of small chunks whole.
func (f *File) readAhead(windows []*window) error {
	const nearBytes, distantBytes = 16 << 10, 128 << 20
	distant, isDistant := f.input.(Distant)
	share := distantBytes / int64(max(len(windows), 1))
	for _, w := range windows {
		if w.ahead = nearBytes; isDistant {
			w.ahead = max(min(share, 16*distant.ReadCost()), nearBytes)
		}
	}
	if !isDistant {
		return nil
	}
	windows = slices.DeleteFunc(windows, func(w *window) bool { return w.end-w.at > w.ahead })
	slices.SortFunc(windows, func(a, b *window) int { return cmp.Compare(a.at, b.at) })
	for len(windows) > 0 {
		count, start, end := 1, windows[0].at, windows[0].end
		for ; count < len(windows) && windows[count].at-end <= min(distant.ReadCost()/8, share); count++ {
			end = max(end, windows[count].end)
		}
		run := make([]byte, end-start)
		if err := fileio.ReadFull(f.input, run, start); err != nil {
			return err
		}
		for _, w := range windows[:count] {
			w.held = run[w.at-start : w.end-start]
		}
		windows = windows[count:]
	}
	return nil
}

// Left returns the number of rows that are neither read nor skipped.
func (r *Rows) Left() int64 { return r.left }

// BatchRows returns how many rows are best read next, which is 0 only if none are left.
func (r *Rows) BatchRows() int {
	const batchBytes, mostRows, firstRows = 4 << 20, 16 << 10, 64
	rowBytes, rows := r.rowBytes, min(r.left, mostRows)
	for _, c := range r.cursors {
		// A dictionary can make a column far larger than the footer says, and its first page shows that.
		if rowBytes += int64(c.longest); c.entries == 0 && c.element == table.Text {
			rows = min(rows, firstRows)
		}
	}
	return int(min(rows, batchBytes/rowBytes+1))
}

// Read appends the next rows, of which that many must be left, to a batch of the chosen columns.
func (r *Rows) Read(ctx context.Context, dst *table.Batch, rows int) error {
	return r.advance(ctx, int64(rows), func(i int, c *cursor) error { return c.read(&dst.Columns[i], rows) })
}

// Skip passes over the next rows, of which that many must be left.
func (r *Rows) Skip(ctx context.Context, rows int64) error {
	if rows == 0 {
		return nil
	}
	return r.advance(ctx, rows, func(_ int, c *cursor) error { return c.skip(rows) })
}

func (r *Rows) advance(ctx context.Context, rows int64, move func(int, *cursor) error) error {
	r.left -= rows
	return parallel.For(ctx, runtime.GOMAXPROCS(0), len(r.cursors), func(_, i int) error {
		if err := move(i, r.cursors[i]); err != nil || r.left > 0 {
			return err
		}
		return r.cursors[i].finish()
	})
}
