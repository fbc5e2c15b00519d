package fits

import (
	"context"
	"encoding/binary"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/internal/fileio"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/table"
)

const (
	// chunkBytes of rows stay in a core's cache while each of their columns is decoded.
	chunkBytes = 128 << 10
	// skipBytes is about the gap that costs as much to read through as a second system call does.
	skipBytes = 8 << 10
)

type buffers struct {
	raw    []byte
	starts []int
	// heapRoom is what the arrays of one read may still take. Cells can share an array, so a small file could
	// otherwise fill any memory.
	heapRoom int64
}

func (t *Table) newBuffers() *buffers {
	b := bufferPool.Get().(*buffers)
	b.heapRoom = maxSharedBytes + 8*max(t.heapSize, 0) // a bit becomes a byte
	return b
}

var bufferPool = sync.Pool{New: func() any { return new(buffers) }}

// Size returns the memory that Load takes, and whether it has been called.
func (t *Table) Size() (bytes int64, loaded bool) {
	return int64(t.rows) * int64(t.rowSize), t.loaded.Load() != nil
}

// Load reads all rows into memory, undecoded, which makes Take fast for rows in any order.
func (t *Table) Load(ctx context.Context) error {
	if t.loaded.Load() != nil {
		return nil
	}
	const piece = 4 << 20
	raw := memory.Unfilled[byte](t.rows * t.rowSize)
	err := parallel.Ranges(ctx, runtime.GOMAXPROCS(0), len(raw), piece, func(_, from, to int) error {
		return fileio.ReadFull(t.file, raw[from:to], t.dataOffset+int64(from))
	})
	if err == nil {
		t.loaded.Store(&raw)
	}
	return err
}

// Range appends the given columns of the rows from up to, but not including, to.
func (t *Table) Range(dst *table.Batch, columns []int, from, to int) error {
	b := t.newBuffers()
	defer bufferPool.Put(b)
	for from < to {
		count := min(to-from, chunkBytes/t.rowSize+1)
		raw, err := t.rawRows(b, from, from+count)
		if err != nil {
			return err
		}
		b.starts = slices.Grow(b.starts[:0], count)[:count]
		for i := range b.starts {
			b.starts[i] = i * t.rowSize
		}
		if err := t.decodeRows(dst, columns, raw, b, from); err != nil {
			return err
		}
		from += count
	}
	return nil
}

// Take appends the given columns of the listed rows.
func (t *Table) Take(dst *table.Batch, columns, rows []int) error {
	b := t.newBuffers()
	defer bufferPool.Put(b)
	for len(rows) > 0 {
		count, from, to := t.nextRead(rows)
		raw, err := t.rawRows(b, from, to)
		if err != nil {
			return err
		}
		b.starts = slices.Grow(b.starts[:0], count)[:count]
		for i, row := range rows[:count] {
			b.starts[i] = (row - from) * t.rowSize
		}
		if err := t.decodeRows(dst, columns, raw, b, from); err != nil {
			return err
		}
		rows = rows[count:]
	}
	return nil
}

// nextRead returns how many of the rows one read should serve, and the range of rows that it spans.
func (t *Table) nextRead(rows []int) (count, from, to int) {
	chunkRows := chunkBytes/t.rowSize + 1
	if t.loaded.Load() != nil {
		return min(len(rows), chunkRows), 0, t.rows
	}
	skipRows := skipBytes/t.rowSize + 1
	for count = 1; count < len(rows); count++ {
		if step := rows[count] - rows[count-1]; step < 0 || step > skipRows || rows[count]-rows[0] >= chunkRows {
			break
		}
	}
	return count, rows[0], rows[count-1] + 1
}

func (t *Table) rawRows(b *buffers, from, to int) ([]byte, error) {
	if loaded := t.loaded.Load(); loaded != nil {
		return (*loaded)[from*t.rowSize : to*t.rowSize], nil
	}
	size := (to - from) * t.rowSize
	b.raw = slices.Grow(b.raw[:0], size)[:size]
	if err := fileio.ReadFull(t.file, b.raw, t.dataOffset+int64(from)*int64(t.rowSize)); err != nil {
		return nil, fmt.Errorf("row %d: %w", from+1, err)
	}
	return b.raw, nil
}

// decodeRows decodes the rows that begin at b.starts in raw, which itself begins with row firstRow.
func (t *Table) decodeRows(dst *table.Batch, columns []int, raw []byte, b *buffers, firstRow int) error {
	starts := b.starts
	for i, number := range columns {
		c := &t.columns[number]
		if c.descriptor == 0 && c.ascii == nil {
			c.decode(&dst.Columns[i], raw, starts)
			continue
		}
		decodeCell := func(dst *table.Column, c *column, cell []byte) error {
			return t.decodeHeapCell(dst, c, cell, &b.heapRoom)
		}
		if c.ascii != nil {
			decodeCell = decodeASCIICell
		}
		for _, start := range starts {
			if err := decodeCell(&dst.Columns[i], c, raw[start+c.offset:]); err != nil {
				return fmt.Errorf("row %d, column %s: %w", firstRow+start/t.rowSize+1, c.Name, err)
			}
		}
	}
	return nil
}

func (t *Table) decodeHeapCell(dst *table.Column, c *column, descriptor []byte, room *int64) error {
	count, offset := uint64(binary.BigEndian.Uint32(descriptor)), uint64(binary.BigEndian.Uint32(descriptor[4:]))
	if c.descriptor == 8 {
		count, offset = binary.BigEndian.Uint64(descriptor), binary.BigEndian.Uint64(descriptor[8:])
	}
	var stored []byte
	if count > 0 {
		heap := uint64(max(t.heapSize, 0))
		if offset > heap || count > 8*heap || uint64(c.storedSize(int(count))) > heap-offset {
			return fmt.Errorf("an array of %d elements at byte %d lies outside the heap of %d bytes", count, offset, heap)
		}
		if *room -= int64(count) * int64(c.Type.Size()); *room < 0 {
			return fmt.Errorf("cells that share arrays take more than the limit of %d MiB beyond the heap", maxSharedBytes>>20)
		}
		stored = make([]byte, c.storedSize(int(count)))
		if err := fileio.ReadFull(t.file, stored, t.heapOffset+int64(offset)); err != nil {
			return err
		}
	}
	c.decodeCell(dst, stored, int(count), nil)
	return nil
}
