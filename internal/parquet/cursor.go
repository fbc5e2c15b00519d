package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// cursor makes cells of the entries in a column chunk.
type cursor struct {
	pages
	entry, next int   // within the page: the next entry, and the next value
	row         int64 // of the file
	cells       claim // for the batch being filled
	cell        []byte

	masks  *cursor
	masked *table.Column
}

// more reports whether any entry is left, and makes the page that holds it current.
func (c *cursor) more() (bool, error) {
	if c.entry < c.entries || c.unread == 0 {
		return c.entry < c.entries, nil
	}
	c.entry, c.next = 0, 0
	return true, c.pages.next(0)
}

func (c *cursor) need() error {
	more, err := c.more()
	if err == nil && !more {
		return errShortChunk
	}
	return err
}

// located adds the place to an error. It must be deferred.
func (c *cursor) located(err *error) {
	if *err != nil {
		*err = fmt.Errorf("row %d, column %s, page at byte %d: %w", c.row+1, c.Name, c.start, *err)
	}
}

// read appends that many cells to dst.
func (c *cursor) read(dst *table.Column, rows int) (err error) {
	defer c.located(&err)
	defer recovered(&err)
	c.cells.release()
	first := dst.Len()
	for dst.Len() < first+rows && err == nil {
		before := dst.Len()
		if err = c.need(); err != nil {
			return err
		}
		switch count := min(first+rows-before, c.entries-c.entry); {
		case len(c.lists) > 0:
			err = c.readList(dst)
		case c.element == table.Text:
			err = c.readStrings(dst, count)
		default:
			c.readNumbers(dst, count)
		}
		if err == nil {
			c.row += int64(dst.Len() - before)
		}
	}
	if err == nil && c.masks != nil {
		err = c.applyMask(dst, first)
	}
	return err
}

func (c *cursor) isDefined(entry int) bool {
	return c.defined == 0 || c.definitions[entry] == c.defined
}

// valuesAmong counts the values among the next entries.
func (c *cursor) valuesAmong(entries int) int {
	if c.defined == 0 {
		return entries
	}
	return bytes.Count(c.definitions[c.entry:][:entries], []byte{c.defined})
}

func (c *cursor) readNumbers(dst *table.Column, count int) {
	first, size := dst.Len(), c.elements.width
	if c.valuesAmong(count) == count && !c.indexed {
		copy(table.Extend[uint8](dst, count), c.elements.data[c.next*size:])
		c.entry, c.next = c.entry+count, c.next+count
		return
	}
	cells := table.Extend[uint8](dst, count)
	for i := range count {
		cell := cells[i*size : (i+1)*size]
		if !c.isDefined(c.entry + i) {
			clear(cell)
			dst.SetNull(first + i)
			continue
		}
		if size == 8 {
			*(*[8]byte)(cell) = [8]byte(c.value(c.next))
		} else {
			copy(cell, c.value(c.next))
		}
		c.next++
	}
	c.entry += count
}

func (c *cursor) readStrings(dst *table.Column, count int) error {
	for ; count > 0; count, c.entry = count-1, c.entry+1 {
		if !c.isDefined(c.entry) {
			dst.AppendNull()
			continue
		}
		text := c.value(c.next)
		if err := c.admit(len(text)); err != nil {
			return err
		}
		dst.AppendCell(text)
		c.next++
	}
	return nil
}

var errLargeCell = fmt.Errorf("a cell is larger than the limit of %d MiB", maxCellBytes>>20)

// admit charges a cell to the batch.
func (c *cursor) admit(size int) error {
	if size > maxCellBytes {
		return errLargeCell
	}
	return c.cells.take(int64(size))
}

// eachEntry calls visit for each entry of one row, which may go on over pages. A null has no value.
func (c *cursor) eachEntry(visit func(repetition, definition uint8, value []byte) error) error {
	if c.repetitions[c.entry] != 0 {
		return errors.New("a list goes on where a row should begin")
	}
	for {
		var value []byte
		if c.isDefined(c.entry) {
			value = c.value(c.next)
			c.next++
		}
		if err := visit(c.repetitions[c.entry], c.definitions[c.entry], value); err != nil {
			return err
		} else if len(c.cell) > maxCellBytes {
			return errLargeCell
		}
		c.entry++
		if more, err := c.more(); err != nil || !more || c.repetitions[c.entry] == 0 {
			return err
		}
	}
}

func (c *cursor) readList(dst *table.Column) (err error) {
	c.cell = c.cell[:0]
	null := c.definitions[c.entry]+1 < c.lists[0]
	if c.asJSON {
		err = c.gatherJSON()
	} else {
		err = c.eachEntry(c.gatherElement)
	}
	count, fixed := c.Elements()
	size := count * c.Type.Size()
	if err == nil {
		err = c.admit(max(len(c.cell), size))
	}
	switch {
	case err != nil:
		return err
	case null:
		dst.AppendNull()
	case fixed && len(c.cell) != size || !fixed && len(c.cell)%size != 0:
		return fmt.Errorf("a list does not have the shape %s that the file's metadata declare", c.TypeName())
	default:
		dst.AppendCell(c.cell)
	}
	return nil
}

func (c *cursor) gatherElement(_, definition uint8, value []byte) error {
	switch null := definition < c.defined; {
	case definition < c.lists[0]:
	case c.element == table.Text && len(value) > c.Shape[0]:
		return fmt.Errorf("a string is longer than the %d bytes that the file's metadata declare", c.Shape[0])
	case c.element == table.Text:
		c.cell = append(append(c.cell, value...), make([]byte, c.Shape[0]-len(value))...)
	case null:
		c.cell = c.appendNullElement(c.cell)
	case c.NullMarker != nil && rawcell.Integer(value, c.element) == *c.NullMarker:
		return fmt.Errorf("a list holds %d, which stands for its nulls", *c.NullMarker)
	default:
		c.cell = append(c.cell, value...)
	}
	return nil
}

func (c *column) appendNullElement(dst []byte) []byte {
	switch c.element {
	case table.Float64:
		return binary.NativeEndian.AppendUint64(dst, math.Float64bits(math.NaN()))
	case table.Float32:
		return binary.NativeEndian.AppendUint32(dst, math.Float32bits(float32(math.NaN())))
	case table.Bool:
		return append(dst, table.UnknownBool)
	}
	return rawcell.AppendInteger(dst, *c.NullMarker, c.element)
}

// applyMask makes null what astropy has masked, in the cells from first on.
func (c *cursor) applyMask(dst *table.Column, first int) error {
	c.masked.Reset()
	if err := c.masks.read(c.masked, dst.Len()-first); err != nil {
		return err
	}
	for i := range c.masked.Len() {
		mask, cell := c.masked.Cell(i), dst.Cell(first+i)
		if c.IsScalar() && mask[0] == 1 {
			dst.SetNull(first + i)
		} else if size := c.Type.Size(); !c.IsScalar() && len(mask)*size == len(cell) {
			for k, masked := range mask {
				if masked == 1 {
					c.appendNullElement(cell[k*size:][:0])
				}
			}
		}
	}
	return nil
}

// skip passes over rows. Whole pages of scalars are not even unpacked.
func (c *cursor) skip(rows int64) (err error) {
	defer c.located(&err)
	defer recovered(&err)
	if c.masks != nil {
		err = c.masks.skip(rows)
	}
	for rows > 0 && err == nil {
		count := int64(1)
		switch {
		case len(c.lists) > 0:
			if err = c.need(); err == nil {
				err = c.eachEntry(func(uint8, uint8, []byte) error { return nil })
			}
		case c.entry < c.entries:
			count = min(rows, int64(c.entries-c.entry))
			c.entry, c.next = c.entry+int(count), c.next+c.valuesAmong(int(count))
		default:
			c.entry, c.next, count = 0, 0, 0
			if err = c.pages.next(rows); int64(c.entries) <= rows {
				c.entry, count = c.entries, int64(c.entries)
			}
		}
		if err == nil {
			rows, c.row = rows-count, c.row+count
		}
	}
	return err
}

// finish checks that the chunk holds no more than the rows of its group.
func (c *cursor) finish() (err error) {
	defer c.located(&err)
	if c.entry < c.entries || c.unread > 0 {
		return errors.New("the column has more rows than its row group")
	}
	return nil
}
