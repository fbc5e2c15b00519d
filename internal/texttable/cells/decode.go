package cells

import (
	"bytes"
	"fmt"
	"math"
	"strconv"

	"github.com/skyquery-go/skyquery/internal/formula"
	"github.com/skyquery-go/skyquery/internal/numtext"
	"github.com/skyquery-go/skyquery/table"
)

func notA(what string, cell []byte) error { return fmt.Errorf("%.40q is not %s", cell, what) }

// Append adds the value of a cell to dst, once the column is settled.
func (c *Column) Append(dst *table.Column, cell []byte) error {
	switch {
	case c.isNull(cell):
		dst.AppendNull()
		return nil
	case c.isList():
		return c.appendList(dst, cell)
	case c.isText():
		if c.Guarded && cell[0] == formula.Guard {
			cell = formula.Unguard(cell)
		}
		dst.AppendCell(cell)
		return nil
	case c.Type == table.Float64 && c.Null == "": // most cells of most files
		if value, err := numtext.ParseFloat(cell, 64); err == nil {
			table.Extend[float64](dst, 1)[0] = value
			return nil
		}
	}
	err := c.appendValues(dst, [][]byte{cell})
	if err != nil && isNullMark(cell) {
		dst.AppendNull()
		return nil
	}
	return err
}

// appendValues adds one cell of numbers or booleans. An empty element is null.
func (c *Column) appendValues(dst *table.Column, elements [][]byte) error {
	switch c.Type {
	case table.Float64:
		return appendParsed(dst, c, elements, func(c *Column, text []byte) (float64, error) { return c.float(text, 64) })
	case table.Float32:
		return appendParsed(dst, c, elements, func(c *Column, text []byte) (float32, error) {
			value, err := c.float(text, 32)
			return float32(value), err
		})
	case table.Int64:
		return appendParsed(dst, c, elements, parseInteger[int64])
	case table.Int32:
		return appendParsed(dst, c, elements, parseInteger[int32])
	case table.Int16:
		return appendParsed(dst, c, elements, parseInteger[int16])
	case table.Uint8:
		return appendParsed(dst, c, elements, parseInteger[uint8])
	case table.Uint64:
		return appendParsed(dst, c, elements, parseUnsigned)
	case table.Complex64:
		return appendComplex[float32](dst, elements[0], 64)
	case table.Complex128:
		return appendComplex[float64](dst, elements[0], 128)
	}
	return appendParsed(dst, c, elements, parseBool)
}

func appendParsed[T table.Element](dst *table.Column, c *Column, elements [][]byte, parse func(*Column, []byte) (T, error)) (err error) {
	if !c.isList() {
		value, err := parse(c, elements[0])
		if err == nil {
			table.Extend[T](dst, 1)[0] = value
		}
		return err
	}
	values := make([]T, len(elements))
	for i, element := range elements {
		if values[i], err = parse(c, element); err != nil {
			return err
		}
	}
	table.Append(dst, values...)
	return nil
}

// float also takes a number for null if it equals the column's mark, as -9.90 does -9.9.
func (c *Column) float(text []byte, bits int) (float64, error) {
	if len(text) == 0 {
		return math.NaN(), nil
	}
	value, err := parseFloat(text, bits)
	if err != nil {
		return 0, notA("a number", text)
	}
	if c.Null != "" && c.Null[len(c.Null)-1] <= '9' {
		if null, err := numtext.ParseFloat([]byte(c.Null), bits); err == nil && null == value {
			return math.NaN(), nil
		}
	}
	return value, nil
}

// parseFloat takes a decimal comma, a typographic minus and Fortran's exponents too.
func parseFloat(text []byte, bits int) (float64, error) {
	value, err := numtext.ParseFloat(text, bits)
	if err == nil {
		return value, nil
	}
	text = bytes.Replace(bytes.Replace(text, []byte("−"), []byte("-"), 2), []byte(","), []byte("."), 1)
	if at := bytes.IndexAny(text, "dD"); at > 0 && bytes.Contains(text, []byte(".")) && bytes.ContainsAny(text[at:], "+-") {
		text[at] = 'e'
	}
	return numtext.ParseFloat(text, bits)
}

func parseInteger[T uint8 | int16 | int32 | int64](c *Column, text []byte) (T, error) {
	if len(text) == 0 {
		return T(*c.NullMarker), nil
	}
	digits, negative := cutSign(text)
	size, ok := numtext.ParseDigits(digits)
	value := int64(size)
	if negative {
		value = -value
	}
	if !ok || size > 1<<63 || size == 1<<63 && !negative || int64(T(value)) != value {
		return 0, notA("an integer that fits "+c.Type.String(), text)
	}
	return T(value), nil
}

func parseUnsigned(c *Column, text []byte) (uint64, error) {
	if len(text) == 0 {
		return uint64(*c.NullMarker), nil
	}
	value, ok := numtext.ParseDigits(bytes.TrimPrefix(text, []byte("+")))
	if !ok {
		return 0, notA("an integer that fits uint64", text)
	}
	return value, nil
}

func parseBool(_ *Column, text []byte) (uint8, error) {
	switch string(bytes.ToLower(text)) {
	case "":
		return table.UnknownBool, nil
	case "true", "t", "1":
		return 1, nil
	case "false", "f", "0":
		return 0, nil
	}
	return 0, notA("True or False", text)
}

// appendComplex reads Python's notation, such as (1-2j).
func appendComplex[T float32 | float64](dst *table.Column, text []byte, bits int) error {
	value, err := strconv.ParseComplex(string(bytes.Replace(text, []byte("j"), []byte("i"), 1)), bits)
	if err != nil {
		return notA("a complex number", text)
	}
	table.Append(dst, T(real(value)), T(imag(value)))
	return nil
}
