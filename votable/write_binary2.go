package votable

import (
	"encoding/base64"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/byteorder"
	"github.com/skyquery-go/skyquery/table"
)

// appendBinary2 appends rows before base64, which cannot start until the length of all earlier rows is known.
func (e *encoder) appendBinary2(dst []byte) []byte {
	flagBytes := (len(e.columns) + 7) / 8
	for row := range e.batch.Len() {
		flags := len(dst)
		dst = append(dst, make([]byte, flagBytes)...)
		for i := range e.columns {
			c, src := &e.columns[i], &e.batch.Columns[i]
			null := src.IsNull(row)
			if null {
				dst[flags+i/8] |= 0x80 >> (i % 8)
			}
			switch {
			case null && (c.variable || c.asText):
				dst = binary.BigEndian.AppendUint32(dst, 0)
			case c.asText:
				dst = e.appendCounted(dst, e.cellText(c, src, row), c.wide)
			default:
				dst = appendStoredElements(dst, c, src.Cell(row), null)
			}
		}
	}
	return dst
}

func appendStoredElements(dst []byte, c *outputColumn, cell []byte, null bool) []byte {
	size := c.Type.Part().Size()
	if c.variable {
		dst = binary.BigEndian.AppendUint32(dst, uint32(len(cell)/size))
	}
	if c.Type != table.Bool && c.Type != table.Bit {
		return byteorder.AppendSwapped(dst, cell, size)
	}
	for _, v := range cell {
		if null {
			v = table.UnknownBool
		}
		dst = append(dst, booleans[min(v, table.UnknownBool)])
	}
	return dst
}

// appendCounted appends a variable string. Readers would end it at a NUL, so that is replaced.
func (e *encoder) appendCounted(dst, text []byte, wide bool) []byte {
	dst = binary.BigEndian.AppendUint32(dst, 0)
	start, replaced := len(dst), false
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == 0 || r == utf8.RuneError && size == 1 {
			r, replaced = utf8.RuneError, true
		}
		switch text = text[size:]; {
		case !wide:
			dst = utf8.AppendRune(dst, r)
		case utf16.RuneLen(r) == 1:
			dst = binary.BigEndian.AppendUint16(dst, uint16(r))
		default:
			high, low := utf16.EncodeRune(r)
			dst = binary.BigEndian.AppendUint32(dst, uint32(high)<<16|uint32(low))
		}
	}
	count := len(dst) - start
	if wide {
		count /= 2
	}
	binary.BigEndian.PutUint32(dst[start-countBytes:], uint32(count))
	if replaced {
		e.replacedCells++
	}
	return dst
}

// lineBytes makes the 76 digits to a line that MIME allows.
const lineBytes = 57

// base64Lines encodes a stream in whole lines, so that the text does not depend on how the stream was cut up.
type base64Lines struct {
	pending []byte // less than a line
	text    []byte
}

// encode returns the lines that data completes. They are valid until the next call.
func (b *base64Lines) encode(data []byte) []byte {
	b.text = b.text[:0]
	for len(b.pending)+len(data) >= lineBytes {
		missing := lineBytes - len(b.pending)
		line := data[:missing]
		if len(b.pending) > 0 {
			line, b.pending = append(b.pending, line...), b.pending[:0]
		}
		b.text, data = append(base64.StdEncoding.AppendEncode(b.text, line), '\n'), data[missing:]
	}
	b.pending = append(b.pending, data...)
	return b.text
}

func (b *base64Lines) finish() []byte {
	if len(b.pending) == 0 {
		return nil
	}
	return append(base64.StdEncoding.AppendEncode(nil, b.pending), '\n')
}
