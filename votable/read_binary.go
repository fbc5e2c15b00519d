package votable

import (
	"encoding/binary"
	"errors"

	"github.com/skyquery-go/skyquery/table"
)

// countBytes is the size of the count before a variable cell.
const countBytes = 4

// binaryRows reads BINARY and BINARY2. Only decoding tells where a row ends, so that is done while cutting.
type binaryRows struct {
	selection
	stream    base64Stream
	flagBytes int   // of the null flags that start a row of BINARY2
	sizes     []int // of each cell, or of its count if it is variable
	rowBytes  int   // of every row, or 0 if they differ
	rest      []byte
	failure   error // that ended the stream, reported after the rows before it
}

func newBinaryRows(in *input, s selection, flagged bool) *binaryRows {
	f := &binaryRows{selection: s, stream: base64Stream{in: in}}
	if flagged {
		f.flagBytes = (len(s.columns) + 7) / 8
	}
	total, variable := f.flagBytes, false
	for i := range s.columns {
		c := &s.columns[i]
		size := c.storedBytes(c.items)
		if c.variable {
			size, variable = countBytes, true
		}
		f.sizes, total = append(f.sizes, size), total+size
	}
	if !variable {
		f.rowBytes = total
	}
	return f
}

func (f *binaryRows) cut(c *chunk) (bool, error) {
	c.buffer, c.starts = append(c.buffer[:0], f.rest...), c.starts[:0]
	for target := max(1, f.stream.in.step/2); ; target = 2 * len(c.buffer) {
		for len(c.buffer) < target && !f.stream.ended && f.failure == nil {
			c.buffer, f.failure = f.stream.read(c.buffer)
		}
		end, partial, err := f.findRows(c)
		switch {
		case end > 0:
			c.data, f.rest = c.buffer[:end], append(f.rest[:0], c.buffer[end:]...)
			return true, nil
		case err != nil:
		case f.failure != nil:
			return false, &rowError{column: partial, line: f.stream.in.line, cause: f.failure}
		case !f.stream.ended:
			continue
		case len(c.buffer) == 0:
			return false, nil
		default:
			return false, &rowError{column: partial, line: f.stream.in.line, cause: errPartialRow}
		}
		return false, &rowError{column: partial, cause: err}
	}
}

// findRows notes where the whole rows in a chunk's buffer start. It returns their end, and the column in which the
// next row is incomplete or wrong.
func (f *binaryRows) findRows(c *chunk) (end int, partial *column, err error) {
	for ; f.rowBytes > 0 && end+f.rowBytes <= len(c.buffer) && len(c.starts) < f.batchRows; end += f.rowBytes {
		c.starts = append(c.starts, end)
	}
	for end < len(c.buffer) && len(c.starts) < f.batchRows {
		at := end + f.flagBytes
		for i, size := range f.sizes {
			column := &f.columns[i]
			if at += size; at > len(c.buffer) {
				return end, column, nil
			}
			if !column.variable {
				continue
			}
			items, err := column.checkCount(binary.BigEndian.Uint32(c.buffer[at-countBytes:]), maxRowBytes-(at-end))
			if err != nil {
				return end, column, err
			}
			if at += column.storedBytes(items); at > len(c.buffer) {
				return end, column, nil
			}
		}
		if at == end {
			return end, nil, errors.New("the stream holds data, but the table's columns take none")
		}
		c.starts, end = append(c.starts, end), at
	}
	return end, nil, nil
}

// parse works column by column. A cell lies at its row's cursor plus an offset that is the same in all rows.
func (f *binaryRows) parse(c *chunk) error {
	c.cursors = append(c.cursors[:0], c.starts...)
	offset := f.flagBytes
	for i, slot := range f.slots {
		column := &f.columns[i]
		switch {
		case slot != unwanted && column.IsNumber():
			f.parseNumbers(c, i, offset)
		case slot != unwanted || column.variable:
			if err := f.parseCells(c, i, offset); err != nil {
				return err
			}
		}
		offset += f.sizes[i]
	}
	c.rows, c.data = len(c.starts), nil
	return nil
}

func (f *binaryRows) isFlagged(c *chunk, row, index int) bool {
	return f.flagBytes > 0 && c.data[c.starts[row]+index>>3]&(0x80>>(index&7)) != 0
}

func (f *binaryRows) parseNumbers(c *chunk, index, offset int) {
	column, dst := &f.columns[index], &c.batch.Columns[f.slots[index]]
	data := c.data[offset:]
	switch rows := len(c.cursors); column.Type.Size() {
	case 8:
		values := table.Extend[uint64](dst, rows)
		for row, at := range c.cursors {
			values[row] = binary.BigEndian.Uint64(data[at:])
		}
	case 4:
		values := table.Extend[uint32](dst, rows)
		for row, at := range c.cursors {
			values[row] = binary.BigEndian.Uint32(data[at:])
		}
	case 2:
		values := table.Extend[uint16](dst, rows)
		for row, at := range c.cursors {
			values[row] = binary.BigEndian.Uint16(data[at:])
		}
	default:
		values := table.Extend[uint8](dst, rows)
		for row, at := range c.cursors {
			values[row] = data[at]
		}
	}
	switch column.Type {
	case table.Float32:
		replaceWithNaN(table.Values[float32](dst), column.nullFloat)
	case table.Float64:
		replaceWithNaN(table.Values[float64](dst), column.nullFloat)
	}
	for row := range c.starts {
		if f.isFlagged(c, row, index) {
			dst.SetNull(row)
		} else if column.NullMarker != nil {
			markNull(dst, column, row)
		}
	}
}

// parseCells reads a column of any type, and moves the cursors over the contents of variable cells.
func (f *binaryRows) parseCells(c *chunk, index, offset int) error {
	column, slot := &f.columns[index], f.slots[index]
	for row, cursor := range c.cursors {
		at, items := cursor+offset, column.items
		if column.variable {
			items = int(column.countedItems(binary.BigEndian.Uint32(c.data[at:])))
			at += countBytes
			c.cursors[row] += column.storedBytes(items)
		}
		if slot == unwanted {
			continue
		}
		dst := &c.batch.Columns[slot]
		if f.isFlagged(c, row, index) {
			dst.AppendNull()
		} else if err := c.appendStored(dst, column, c.data[at:at+column.storedBytes(items)], items); err != nil {
			return &rowError{row: row, column: column, cause: err}
		} else if f.flagBytes == 0 && column.Type == table.Text && len(dst.Cell(row)) == 0 {
			dst.SetNull(row) // BINARY, like TABLEDATA, has no other way to say so
		}
	}
	return nil
}
