package votable

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/charset"
	"github.com/skyquery-go/skyquery/internal/numtext"
	"github.com/skyquery-go/skyquery/table"
)

// The reasons to doubt a cell that could be read all the same.
const (
	guessedCharset = "text that is not UTF-8; it was read as Windows-1252"
	beyondRange    = "numbers too large for its type; they were read as infinite"
)

type doubt struct {
	column *column
	reason string
}

// cells converts the cells of one worker and appends them to columns.
type cells struct {
	content  []byte // the characters of a cell
	elements []byte // the value of a cell
	doubts   map[doubt]bool
}

func (cs *cells) doubt(c *column, reason string) {
	if cs.doubts == nil {
		cs.doubts = map[doubt]bool{}
	}
	cs.doubts[doubt{c, reason}] = true
}

// appendEscaped adds a cell from its text as written in a TD. Ordinary numbers take the short way.
func (cs *cells) appendEscaped(dst *table.Column, c *column, text []byte) (err error) {
	if len(text) == 0 {
		dst.AppendNull()
		return nil
	}
	if len(c.Shape) == 0 && appendPlainNumber(dst, c, trimSpace(text)) {
		return nil
	}
	if needsUnescaping(text) {
		if cs.content, err = appendContent(cs.content[:0], token{kind: textToken, body: text}); err != nil {
			return err
		}
		text = cs.content
	}
	return cs.appendText(dst, c, text)
}

func appendPlainNumber(dst *table.Column, c *column, text []byte) bool {
	switch c.Type {
	case table.Float64:
		v, err := numtext.ParseFloat(text, 64)
		return err == nil && v != c.nullFloat && appendNumber(dst, v)
	case table.Float32:
		v, err := numtext.ParseFloat(text, 32)
		return err == nil && v != c.nullFloat && appendNumber(dst, float32(v))
	case table.Int64, table.Int32, table.Int16, table.Uint8:
		v, err := parseInteger(text, c.Type)
		switch {
		case err != nil || c.isNullMarker(v):
			return false
		case c.Type == table.Int64:
			return appendNumber(dst, v)
		case c.Type == table.Int32:
			return appendNumber(dst, int32(v))
		case c.Type == table.Int16:
			return appendNumber(dst, int16(v))
		}
		return appendNumber(dst, uint8(v))
	}
	return false
}

func appendNumber[T table.Element](dst *table.Column, v T) bool {
	table.Extend[T](dst, 1)[0] = v
	return true
}

func (c *column) isNullMarker(v int64) bool { return c.NullMarker != nil && v == *c.NullMarker }

// appendText adds a cell from the characters in its TD.
func (cs *cells) appendText(dst *table.Column, c *column, text []byte) error {
	if c.Type != table.Text {
		text = trimSpace(text)
	}
	switch {
	case len(text) == 0 || c.IsScalar() && c.Type != table.Text && c.spellsNull(text):
		dst.AppendNull()
		return nil
	case c.Type == table.Text && c.IsScalar():
		cs.appendString(dst, c, text)
		return nil
	case c.Type == table.Text:
		return cs.appendStrings(dst, c, cs.utf8(c, text))
	}
	cs.elements = cs.elements[:0]
	for rest := text; len(rest) > 0; {
		end := 1 // bits need no space between them
		for c.Type != table.Bit && end < len(rest) && !isSpace(rest[end]) {
			end++
		}
		if err := cs.appendElement(c, rest[:end]); err != nil {
			return err
		}
		if len(cs.elements) > maxRowBytes {
			return errTooLong
		}
		rest = rest[skipSpace(rest, end):]
	}
	step := c.items * c.Type.Size()
	if c.variable && len(cs.elements)%step != 0 || !c.variable && len(cs.elements) != step {
		return fmt.Errorf("%s has the wrong number of values for type %s", quote(text), c.TypeName())
	}
	dst.AppendCell(cs.elements)
	markNull(dst, c, dst.Len()-1)
	return nil
}

// spellsNull reports whether the text of a number or boolean stands for no value. Besides the declared marker,
// archives write NaN, null and dashes in columns of any such type.
func (c *column) spellsNull(text []byte) bool {
	return string(text) == c.nullText || bytes.EqualFold(text, []byte("nan")) || bytes.EqualFold(text, []byte("null")) ||
		len(bytes.TrimLeft(text, "-")) == 0
}

// markNull makes a scalar null if it holds the value that stands for null.
func markNull(dst *table.Column, c *column, row int) {
	if !c.IsScalar() {
		return
	}
	var null bool
	switch c.Type {
	case table.Bool:
		null = dst.Cell(row)[0] == table.UnknownBool
	case table.Uint8:
		null = c.isNullMarker(int64(dst.Cell(row)[0]))
	case table.Int16:
		null = c.isNullMarker(int64(table.Values[int16](dst)[row]))
	case table.Int32:
		null = c.isNullMarker(int64(table.Values[int32](dst)[row]))
	case table.Int64:
		null = c.isNullMarker(table.Values[int64](dst)[row])
	case table.Complex64:
		null = allNaN(table.CellValues[float32](dst, row))
	case table.Complex128:
		null = allNaN(table.CellValues[float64](dst, row))
	}
	if null {
		clear(dst.Cell(row))
		dst.SetNull(row)
	}
}

func allNaN[T float32 | float64](parts []T) bool {
	return math.IsNaN(float64(parts[0])) && math.IsNaN(float64(parts[1]))
}

func (cs *cells) appendElement(c *column, word []byte) error {
	var bits uint64
	typ := c.Type.Part()
	switch {
	case typ == table.Bool:
		v, ok := parseBool(word)
		if !ok {
			return fmt.Errorf("%s is not a boolean", quote(word))
		}
		bits = uint64(v)
	case typ == table.Bit:
		if bits = uint64(word[0] - '0'); bits > 1 {
			return fmt.Errorf("%s is not a bit", quote(word))
		}
	case typ.IsInteger():
		v, err := parseInteger(word, typ)
		if err != nil {
			return fmt.Errorf("%s is not an integer of type %v", quote(word), typ)
		}
		bits = uint64(v)
	default:
		v, err := numtext.ParseFloat(word, 8*typ.Size())
		switch {
		case err == nil && v == c.nullFloat || c.spellsNull(word):
			v = math.NaN()
		case errors.Is(err, strconv.ErrRange):
			cs.doubt(c, beyondRange)
		case err != nil:
			return fmt.Errorf("%s is not a number", quote(word))
		}
		if bits = math.Float64bits(v); typ == table.Float32 {
			bits = uint64(math.Float32bits(float32(v)))
		}
	}
	switch typ.Size() {
	case 1:
		cs.elements = append(cs.elements, byte(bits))
	case 2:
		cs.elements = binary.NativeEndian.AppendUint16(cs.elements, uint16(bits))
	case 4:
		cs.elements = binary.NativeEndian.AppendUint32(cs.elements, uint32(bits))
	default:
		cs.elements = binary.NativeEndian.AppendUint64(cs.elements, bits)
	}
	return nil
}

func parseBool(word []byte) (v uint8, ok bool) {
	if len(word) > 1 && !bytes.EqualFold(word, []byte("true")) && !bytes.EqualFold(word, []byte("false")) {
		return 0, false
	}
	switch word[0] {
	case 'T', 't', '1':
		return 1, true
	case 'F', 'f', '0':
		return 0, true
	case '?', ' ', 0:
		return table.UnknownBool, true
	}
	return 0, false
}

// parseInteger reads a decimal integer in the range of typ, or a hexadecimal one that gives its bits.
func parseInteger(text []byte, typ table.Type) (int64, error) {
	width := 8 * typ.Size()
	v, ok := shortDecimal(text)
	if !ok {
		var err error
		if startsWith(text, "0x") || startsWith(text, "0X") {
			var bits uint64
			bits, err = strconv.ParseUint(string(text[2:]), 16, width)
			if v = int64(bits); typ != table.Uint8 {
				v = v << (64 - width) >> (64 - width)
			}
		} else {
			v, err = strconv.ParseInt(string(text), 10, 64)
		}
		if err != nil {
			return 0, err
		}
	}
	if typ == table.Uint8 && v>>8 != 0 || typ != table.Uint8 && v<<(64-width)>>(64-width) != v {
		return 0, strconv.ErrRange
	}
	return v, nil
}

// shortDecimal reads the integers whose digits cannot overflow on the way.
func shortDecimal(text []byte) (v int64, ok bool) {
	const maxDigits = 19
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		text = text[1:]
	}
	for _, c := range text {
		if c -= '0'; c > 9 {
			return 0, false
		}
		v = v*10 + int64(c)
	}
	if ok = len(text) > 0 && len(text) <= maxDigits && v >= 0; negative {
		v = -v
	}
	return v, ok
}

func (cs *cells) utf8(c *column, text []byte) []byte {
	text, guessed := charset.ToUTF8(text)
	if guessed {
		cs.doubt(c, guessedCharset)
	}
	return text
}

func (cs *cells) appendString(dst *table.Column, c *column, text []byte) {
	if c.nullText != "" && string(trimSpace(text)) == c.nullText {
		dst.AppendNull()
	} else {
		dst.AppendCell(cs.utf8(c, text))
	}
}

// appendStrings adds a text array from a TD, where every string but the last is padded with spaces.
func (cs *cells) appendStrings(dst *table.Column, c *column, text []byte) error {
	cs.elements = cs.elements[:0]
	for len(text) > 0 {
		end := 0
		for items := 0; items < c.stringItems && end < len(text); {
			r, size := utf8.DecodeRune(text[end:])
			if end += size; c.itemsAreBytes {
				items += size
			} else {
				items += utf16.RuneLen(r)
			}
		}
		if err := cs.appendPadded(c, text[:end]); err != nil {
			return err
		}
		text = text[end:]
	}
	step, fixed := c.Elements()
	if fixed && len(cs.elements) > step {
		return fmt.Errorf("the text is too long for type %s", c.TypeName())
	}
	cs.elements = append(cs.elements, make([]byte, (step-len(cs.elements)%step)%step)...)
	dst.AppendCell(cs.elements)
	return nil
}

// appendPadded adds one string of a text array to the elements.
func (cs *cells) appendPadded(c *column, text []byte) error {
	if text = bytes.TrimRight(text, " "); len(text) > c.Shape[0] {
		return fmt.Errorf("%s is too long in UTF-8 for the strings of type %s", quote(text), c.TypeName())
	}
	cs.elements = append(append(cs.elements, text...), make([]byte, c.Shape[0]-len(text))...)
	return nil
}
