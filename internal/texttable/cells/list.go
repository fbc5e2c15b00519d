package cells

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/table"
)

// listElements returns the values in nested JSON lists, in order, with null as empty. It takes what the writers of
// ECSV produce beyond JSON: NaN, Infinity, and booleans in quotes.
func listElements(cell []byte) (elements [][]byte, err error) {
	if cell[0] != '[' || cell[len(cell)-1] != ']' {
		return nil, notA("a list in brackets", cell)
	}
	const between = "[], \t\n"
	for rest := bytes.TrimLeft(cell, between); len(rest) > 0; rest = bytes.TrimLeft(rest, between) {
		var element []byte
		if rest[0] == '"' {
			if element, rest = cutString(rest); rest == nil {
				return nil, notA("a list of JSON strings", cell)
			}
		} else {
			end := bytes.IndexAny(rest, between)
			if element, rest = rest[:end], rest[end:]; string(element) == "null" {
				element = nil
			}
		}
		elements = append(elements, element)
	}
	return elements, nil
}

// cutString returns the JSON string at the start of text, or a nil rest if there is none.
func cutString(text []byte) (value, rest []byte) {
	for end := 1; end < len(text); end++ {
		switch text[end] {
		case '\\':
			end++
		case '"':
			if bytes.IndexByte(text[:end], '\\') < 0 {
				return text[1:end], text[end+1:]
			}
			var unescaped string
			if json.Unmarshal(text[:end+1], &unescaped) != nil {
				return nil, nil
			}
			return []byte(unescaped), text[end+1:]
		}
	}
	return nil, nil
}

// addList looks for what a list's declaration leaves out: the longest string, or whether an integer is null.
func (s *Survey) addList(c *Column, cell []byte) error {
	if !c.isText() && (!c.Type.IsInteger() || !bytes.Contains(cell, []byte("null"))) {
		return nil
	}
	elements, err := listElements(cell)
	for _, element := range elements {
		s.maxBytes, s.unicode = max(s.maxBytes, len(element)), s.unicode || utf8.RuneCount(element) != len(element)
	}
	s.seen |= mark
	return err
}

// MaxListBytes bounds the memory of one list, since a few bytes of text can declare a huge one.
const MaxListBytes = 16 << 20

func (s *Survey) settleList(c *Column) {
	switch {
	case c.isText():
		c.Shape, c.Unicode = slices.Insert(slices.Clone(c.Shape), 0, max(s.maxBytes, 1)), s.unicode
	case s.seen&mark == 0:
	case c.Type == table.Uint64:
		c.NullMarker = new(int64(-1))
	case c.Type == table.Int64:
		c.NullMarker = new(int64(math.MinInt64))
	default: // any value of the narrow type may be in use
		c.Type, c.NullMarker = table.Int64, new(int64(math.MinInt64))
	}
}

func (c *Column) appendList(dst *table.Column, cell []byte) error {
	if string(cell) == "null" {
		dst.AppendNull()
		return nil
	}
	elements, err := listElements(cell)
	if err != nil {
		return err
	}
	width := 1
	if c.isText() {
		width = c.Shape[0]
	}
	switch count, fixed := c.Elements(); {
	case len(elements)*width*c.Type.Size() > MaxListBytes:
		return fmt.Errorf("the list takes more than the limit of %d MiB", MaxListBytes>>20)
	case fixed && len(elements)*width != count, len(elements)*width%count != 0:
		return fmt.Errorf("a list of %d values does not fit the declared %s", len(elements), c.TypeName())
	case c.Type.IsInteger() && c.NullMarker == nil && slices.ContainsFunc(elements, func(e []byte) bool { return len(e) == 0 }):
		return notA("a list of integers", cell)
	case !c.isText():
		return c.appendValues(dst, elements)
	}
	padded := make([]byte, len(elements)*width)
	for i, element := range elements {
		copy(padded[i*width:(i+1)*width], element)
	}
	dst.AppendCell(padded)
	return nil
}
