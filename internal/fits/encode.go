package fits

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"golang.org/x/text/encoding/charmap"

	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// heap collects the variable arrays of the rows being encoded.
type heap struct {
	data []byte
	// offset is where data begins in the table's whole heap.
	offset int64
}

func (l *rowLayout) encode(dst []byte, batch *table.Batch, arrays *heap) ([]byte, error) {
	first, size := len(dst), batch.Len()*l.rowSize
	dst = slices.Grow(dst, size)[:first+size]
	for i := range l.columns {
		c, cells := &l.columns[i], &batch.Columns[i]
		if batch.Len() == 0 || c.width() == 0 {
			continue
		}
		var err error
		if raw := dst[first+c.offset:]; c.IsNumber() && storedTypes[c.code] == c.Type {
			err = c.encodeNumbers(raw, l.rowSize, cells)
		} else {
			err = c.encodeCells(raw, l.rowSize, cells, arrays)
		}
		if err != nil {
			return nil, err
		}
	}
	return dst, nil
}

// encodeNumbers is the fast way for scalars that are stored as they are.
func (c *column) encodeNumbers(raw []byte, rowSize int, cells *table.Column) error {
	at := 0
	switch c.Type.Size() {
	case 8:
		for _, value := range table.Values[uint64](cells) {
			binary.BigEndian.PutUint64(raw[at:at+8], value)
			at += rowSize
		}
	case 4:
		for _, value := range table.Values[uint32](cells) {
			binary.BigEndian.PutUint32(raw[at:at+4], value)
			at += rowSize
		}
	case 2:
		for _, value := range table.Values[uint16](cells) {
			binary.BigEndian.PutUint16(raw[at:at+2], value)
			at += rowSize
		}
	default:
		for row, value := range table.Values[uint8](cells) {
			raw[row*rowSize] = value
		}
	}
	for row, null := range cells.NullMask() {
		if !null {
			continue
		}
		if c.storedNull == nil {
			return &cellError{c.Name, "it holds a null, though its source declares none"}
		}
		appendInteger(raw[row*rowSize:][:0], binary.BigEndian, *c.storedNull, c.Type.Size())
	}
	return nil
}

func (c *column) encodeCells(raw []byte, rowSize int, cells *table.Column, arrays *heap) error {
	width := c.width()
	for row := range cells.Len() {
		place, cell, null := raw[row*rowSize:][:width:width], cells.Cell(row), cells.IsNull(row)
		switch {
		case c.descriptor > 0:
			binary.BigEndian.PutUint64(place, uint64(len(cell)/c.Type.Size()))
			binary.BigEndian.PutUint64(place[8:], uint64(arrays.offset)+uint64(len(arrays.data)))
			arrays.data = c.appendElements(arrays.data, cell, null)
		case c.code == 'A' && c.IsScalar():
			if err := c.encodeText(place, cell, null); err != nil {
				return err
			}
		case c.code == 'A':
			clear(place[copy(place, cell):])
		default:
			c.appendElements(place[:0], cell, null)
		}
	}
	return nil
}

func (c *column) encodeText(place, text []byte, null bool) error {
	if len(text) > len(place) {
		// Text that was read as Latin-1 grew on its way to UTF-8, and fits again as what it was.
		latin1, err := charmap.ISO8859_1.NewEncoder().Bytes(text)
		if err != nil || len(latin1) > len(place) {
			return &cellError{c.Name, fmt.Sprintf("%q is longer than the %d bytes that its source declares", text, len(place))}
		}
		text = latin1
	}
	clear(place[copy(place, text):])
	if len(text) == 0 && !null {
		place[0] = ' ' // a leading NUL would mean null
	}
	return nil
}

func (c *column) appendElements(dst, cell []byte, null bool) []byte {
	switch {
	case c.code == 'L':
		for _, value := range cell {
			if null {
				value = table.UnknownBool
			}
			dst = append(dst, "FT\x00"[min(value, table.UnknownBool)])
		}
	case c.code == 'X':
		for bit, value := range cell {
			if bit%8 == 0 {
				dst = append(dst, 0)
			}
			dst[len(dst)-1] |= value & 1 << (7 - bit%8)
		}
	case c.Type.IsInteger():
		for size := storedTypes[c.code].Size(); len(cell) > 0; cell = cell[c.Type.Size():] {
			value := rawcell.Integer(cell, c.Type)
			if c.Type == table.Uint64 {
				value ^= math.MinInt64
			}
			if null && c.storedNull != nil {
				value = *c.storedNull
			}
			dst = appendInteger(dst, binary.BigEndian, value, size)
		}
	default:
		dst = appendSwapped(dst, cell, c.Type)
	}
	return dst
}
