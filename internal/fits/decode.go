package fits

import (
	"bytes"
	"encoding/binary"
	"math"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/byteorder"
	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// decode appends one cell for each row of raw that begins at one of starts.
func (c *column) decode(dst *table.Column, raw []byte, starts []int) {
	raw = raw[c.offset:]
	if !c.IsNumber() || c.scaled {
		var buffer []byte
		for _, start := range starts {
			buffer = c.decodeCell(dst, raw[start:start+c.width()], c.repeat, buffer[:0])
		}
		return
	}
	first := dst.Len()
	switch c.Type.Size() {
	case 8:
		values := table.Extend[uint64](dst, len(starts))
		for i, start := range starts {
			values[i] = binary.BigEndian.Uint64(raw[start : start+8])
		}
	case 4:
		values := table.Extend[uint32](dst, len(starts))
		for i, start := range starts {
			values[i] = binary.BigEndian.Uint32(raw[start : start+4])
		}
	case 2:
		values := table.Extend[uint16](dst, len(starts))
		for i, start := range starts {
			values[i] = binary.BigEndian.Uint16(raw[start : start+2])
		}
	default:
		values := table.Extend[uint8](dst, len(starts))
		for i, start := range starts {
			values[i] = raw[start]
		}
	}
	if c.storedNull != nil {
		for i, start := range starts {
			if c.storedInteger(raw[start:]) == *c.storedNull {
				dst.SetNull(first + i)
			}
		}
	}
}

// decodeCell appends a cell of any kind, of count elements. It returns buffer for reuse.
func (c *column) decodeCell(dst *table.Column, stored []byte, count int, buffer []byte) []byte {
	null := false
	switch {
	case c.code == 'A' && c.IsScalar():
		null = len(stored) == 0 || stored[0] == 0
		buffer = appendUTF8(buffer, trimText(stored))
	case c.code == 'A':
		buffer = appendTextArray(buffer, stored, c.Shape[0])
	case c.code == 'L':
		for _, letter := range stored {
			buffer = append(buffer, decodeLogical(letter))
		}
		null = c.IsScalar() && buffer[0] == table.UnknownBool
	case c.code == 'X':
		for bit := range count {
			buffer = append(buffer, stored[bit/8]>>(7-bit%8)&1)
		}
	case c.scaled && c.Type == table.Complex128:
		buffer = c.appendScaledComplex(buffer, stored)
	case c.scaled:
		for size := c.storedSize(1); len(stored) > 0; stored = stored[size:] {
			buffer, null = c.appendScaled(buffer, stored)
		}
		null = null && c.IsScalar()
	default:
		buffer = appendSwapped(buffer, stored, c.Type)
	}
	if null {
		dst.AppendNull()
	} else {
		dst.AppendCell(buffer)
	}
	return buffer
}

// trimText drops what FITS does not count as part of a string: all from the first NUL, and trailing spaces.
func trimText(stored []byte) []byte {
	if end := bytes.IndexByte(stored, 0); end >= 0 {
		stored = stored[:end]
	}
	return bytes.TrimRight(stored, " ")
}

func appendTextArray(dst, stored []byte, width int) []byte {
	for ; len(stored) > 0; stored = stored[width:] {
		text := trimText(stored[:width])
		if !utf8.Valid(text) {
			text = bytes.ToValidUTF8(text, []byte("?")) // the width leaves no room to convert
		}
		dst = append(append(dst, text...), make([]byte, width-len(text))...)
	}
	return dst
}

func decodeLogical(letter byte) byte {
	switch letter {
	case 'T', 't':
		return 1
	case 'F', 'f':
		return 0
	}
	return table.UnknownBool
}

func (c *column) storedInteger(stored []byte) int64 {
	switch c.code {
	case 'K':
		return int64(binary.BigEndian.Uint64(stored))
	case 'J':
		return int64(int32(binary.BigEndian.Uint32(stored)))
	case 'I':
		return int64(int16(binary.BigEndian.Uint16(stored)))
	}
	return int64(stored[0])
}

// appendScaled appends the value of the first stored element.
func (c *column) appendScaled(dst, stored []byte) (_ []byte, null bool) {
	var number float64
	switch c.code {
	case 'E':
		number = float64(math.Float32frombits(binary.BigEndian.Uint32(stored)))
	case 'D':
		number = math.Float64frombits(binary.BigEndian.Uint64(stored))
	default:
		integer := c.storedInteger(stored)
		null = c.storedNull != nil && integer == *c.storedNull
		if c.Type.IsInteger() {
			return rawcell.AppendInteger(dst, c.withOffset(integer), c.Type), null
		}
		if number = float64(integer); null {
			number = math.NaN()
		}
	}
	return binary.NativeEndian.AppendUint64(dst, math.Float64bits(c.zero+float64(c.scale*number))), null
}

// appendScaledComplex adds TZERO to the real parts alone, as the standard says.
func (c *column) appendScaledComplex(dst, stored []byte) []byte {
	parts := [2]column{{code: 'D', scale: c.scale, zero: c.zero}, {code: 'D', scale: c.scale}}
	if c.code == 'C' {
		parts[0].code, parts[1].code = 'E', 'E'
	}
	for i, size := 0, c.storedSize(1)/2; i*size < len(stored); i++ {
		dst, _ = parts[i%2].appendScaled(dst, stored[i*size:])
	}
	return dst
}

func appendInteger(dst []byte, order binary.AppendByteOrder, value int64, size int) []byte {
	switch size {
	case 8:
		return order.AppendUint64(dst, uint64(value))
	case 4:
		return order.AppendUint32(dst, uint32(value))
	case 2:
		return order.AppendUint16(dst, uint16(value))
	}
	return append(dst, byte(value))
}

// appendSwapped converts numbers between the file's byte order and the machine's, in either direction.
func appendSwapped(dst, src []byte, typ table.Type) []byte {
	size := typ.Size()
	if typ == table.Complex64 || typ == table.Complex128 {
		size /= 2
	}
	return byteorder.AppendSwapped(dst, src, size)
}
