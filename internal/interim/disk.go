package interim

import (
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/scratch"
	"github.com/skyquery-go/skyquery/table"
)

// blockBytes keeps a batch near the size of a core's cache.
const blockBytes = 512 << 10

// rowsPerBlock returns how many of the rows take about blockBytes.
func rowsPerBlock(rows *table.Batch) int {
	return int(max(1, min(8192, blockBytes*int64(rows.Len())/max(rows.Bytes(), 1))))
}

// disk is rows in a temporary file, in blocks. Each column of a block is encoded apart, so that a scan reads only
// those it needs.
type disk struct {
	file   *scratch.File
	size   int64
	rows   int64
	blocks [][]int64 // the offset of each column, and of the block's end
	buffer []byte
}

func newDisk() (*disk, error) {
	file, err := scratch.New()
	if err != nil {
		return nil, err
	}
	return &disk{file: file}, nil
}

func (d *disk) write(rows *table.Batch, fields []table.Field) error {
	block, step := table.NewBatch(fields), rowsPerBlock(rows)
	for from := 0; from < rows.Len(); from += step {
		block.Reset()
		block.AppendRange(rows, from, min(from+step, rows.Len()))
		offsets := append(make([]int64, 0, len(fields)+1), d.size)
		d.buffer = d.buffer[:0]
		for i := range fields {
			d.buffer = columnOf(block, i).Encode(d.buffer)
			offsets = append(offsets, d.size+int64(len(d.buffer)))
		}
		if _, err := d.file.Write(d.buffer); err != nil {
			return err
		}
		d.blocks, d.size, d.rows = append(d.blocks, offsets), offsets[len(fields)], d.rows+int64(block.Len())
	}
	return nil
}

// columnOf returns a batch through which one column of b can be read and changed.
func columnOf(b *table.Batch, i int) *table.Batch { return &table.Batch{Columns: b.Columns[i : i+1]} }

// each fills batch with the given columns of one block after another.
func (d *disk) each(batch *table.Batch, columns []int, visit func() error) error {
	var buffer []byte
	for _, offsets := range d.blocks {
		batch.Reset()
		for i, column := range columns {
			size := int(offsets[column+1] - offsets[column])
			buffer = slices.Grow(buffer[:0], size)[:size]
			_, err := d.file.ReadAt(buffer, offsets[column])
			if err == nil {
				err = columnOf(batch, i).Decode(buffer)
			}
			if err != nil {
				return fmt.Errorf("reading back a temporary file: %w", err)
			}
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return nil
}

// each is disk.each for rows wherever they are.
func (t *Table) each(batch *table.Batch, columns []int, visit func() error) error {
	if t.disk != nil {
		return t.disk.each(batch, columns, visit)
	}
	store, step := adapters.NewStore(t.rows), rowsPerBlock(t.rows)
	for from := 0; from < store.Len(); from += step {
		batch.Reset()
		if err := store.Range(batch, columns, from, min(from+step, store.Len())); err != nil {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return nil
}
