package votable

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/byteorder"
	"github.com/skyquery-go/skyquery/table"
)

// appendStored adds a cell from the binary form of its items.
func (cs *cells) appendStored(dst *table.Column, c *column, stored []byte, items int) error {
	cs.elements = cs.elements[:0]
	switch c.Type {
	case table.Text:
		if c.IsScalar() {
			cs.appendString(dst, c, cs.storedString(c, stored))
			return nil
		}
		for text := range slices.Chunk(stored, c.storedBytes(c.stringItems)) {
			if err := cs.appendPadded(c, cs.utf8(c, cs.storedString(c, text))); err != nil {
				return err
			}
		}
	case table.Bool:
		for i := range stored {
			v, ok := parseBool(stored[i : i+1])
			if !ok {
				return fmt.Errorf("the byte %#02x is not a boolean", stored[i])
			}
			cs.elements = append(cs.elements, v)
		}
	case table.Bit:
		if c.IsScalar() {
			// Writers disagree on which bit of the byte it is.
			cs.elements = append(cs.elements, min(stored[0], 1))
			break
		}
		for i := range items {
			cs.elements = append(cs.elements, stored[i/8]>>(7-i%8)&1)
		}
	default:
		cs.elements = byteorder.AppendSwapped(cs.elements, stored, c.Type.Part().Size())
	}
	dst.AppendCell(cs.elements)
	row := dst.Len() - 1
	markNull(dst, c, row)
	switch c.Type {
	case table.Float32:
		replaceWithNaN(table.CellValues[float32](dst, row), c.nullFloat)
	case table.Float64:
		replaceWithNaN(table.CellValues[float64](dst, row), c.nullFloat)
	}
	return nil
}

func replaceWithNaN[T float32 | float64](values []T, null float64) {
	if math.IsNaN(null) {
		return
	}
	for i, v := range values {
		if float64(v) == null {
			values[i] = T(math.NaN())
		}
	}
}

// storedString returns the characters before the first NUL. A unicodeChar is taken as UTF-16, which is what
// writers produce for characters beyond UCS-2.
func (cs *cells) storedString(c *column, stored []byte) []byte {
	if !c.Unicode {
		text, _, _ := bytes.Cut(stored, []byte{0})
		return text
	}
	cs.content = cs.content[:0]
	for ; len(stored) > 0; stored = stored[2:] {
		r := rune(binary.BigEndian.Uint16(stored))
		if r == 0 {
			break
		}
		if utf16.IsSurrogate(r) && len(stored) >= 4 {
			if pair := utf16.DecodeRune(r, rune(binary.BigEndian.Uint16(stored[2:]))); pair != utf8.RuneError {
				r, stored = pair, stored[2:]
			}
		}
		cs.content = utf8.AppendRune(cs.content, r)
	}
	return cs.content
}
