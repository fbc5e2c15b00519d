package textout

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/numtext"
	"github.com/skyquery-go/skyquery/table"
)

// listAxes returns the axes of the nested lists that stand for a cell, the outermost first. A complex number is a
// list of two floats, and a cell whose length varies is one flat list.
func listAxes(f *table.Field) []int {
	axes := slices.Clone(f.Shape)
	switch {
	case slices.Contains(axes, table.Variable):
		return []int{table.Variable}
	case f.Type == table.Text && len(axes) > 0:
		axes = axes[1:]
	case f.Type == table.Complex64 || f.Type == table.Complex128:
		axes = slices.Insert(axes, 0, 2)
	}
	slices.Reverse(axes)
	return axes
}

// jsonCells writes the cells of one field as JSON values.
type jsonCells struct {
	field *table.Field
	axes  []int
	// infinityQuote surrounds Infinity, which strict JSON can hold only as a string.
	infinityQuote string
}

func newJSONCells(fields []table.Field, infinityQuote string) []jsonCells {
	cells := make([]jsonCells, len(fields))
	for i := range fields {
		cells[i] = jsonCells{&fields[i], listAxes(&fields[i]), infinityQuote}
	}
	return cells
}

// append appends a cell that is not null.
func (j *jsonCells) append(dst []byte, c *table.Column, row int) []byte {
	switch f := j.field; f.Type {
	case table.Float64, table.Complex128:
		return appendJSONFloats(dst, table.CellValues[float64](c, row), j, numtext.AppendFloat64)
	case table.Float32, table.Complex64:
		return appendJSONFloats(dst, table.CellValues[float32](c, row), j, numtext.AppendFloat32)
	case table.Int64:
		return appendJSONIntegers(dst, table.CellValues[int64](c, row), j)
	case table.Int32:
		return appendJSONIntegers(dst, table.CellValues[int32](c, row), j)
	case table.Int16:
		return appendJSONIntegers(dst, table.CellValues[int16](c, row), j)
	case table.Uint64:
		return appendJSONIntegers(dst, table.CellValues[uint64](c, row), j)
	case table.Uint8, table.Bit:
		return appendJSONIntegers(dst, c.Cell(row), j)
	case table.Bool:
		return appendLists(dst, c.Cell(row), j.axes, func(dst []byte, value byte) []byte {
			return append(dst, [...]string{"false", "true", "null"}[min(value, table.UnknownBool)]...)
		})
	default:
		if f.IsScalar() {
			return appendJSONString(dst, c.Cell(row))
		}
		return appendLists(dst, slices.Collect(slices.Chunk(c.Cell(row), max(f.Shape[0], 1))), j.axes, func(dst, text []byte) []byte {
			return appendJSONString(dst, bytes.TrimRight(text, "\x00"))
		})
	}
}

func appendLists[T any](dst []byte, elements []T, axes []int, appendOne func([]byte, T) []byte) []byte {
	if len(axes) == 0 {
		return appendOne(dst, elements[0])
	}
	count := axes[0]
	if count == table.Variable || len(elements) == 0 {
		count = len(elements)
	}
	dst = append(dst, '[')
	for i := range count {
		if i > 0 {
			dst = append(dst, ',')
		}
		size := len(elements) / count
		dst = appendLists(dst, elements[i*size:(i+1)*size], axes[1:], appendOne)
	}
	return append(dst, ']')
}

func appendJSONFloats[T float32 | float64](dst []byte, elements []T, j *jsonCells, appendFinite func([]byte, T) []byte) []byte {
	return appendLists(dst, elements, j.axes, func(dst []byte, value T) []byte {
		switch v := float64(value); {
		case math.IsNaN(v):
			return append(dst, "null"...)
		case math.IsInf(v, 1):
			return append(dst, j.infinityQuote+"Infinity"+j.infinityQuote...)
		case math.IsInf(v, -1):
			return append(dst, j.infinityQuote+"-Infinity"+j.infinityQuote...)
		}
		start := len(dst)
		return keepPoint(appendFinite(dst, value), start)
	})
}

func appendJSONIntegers[T integer](dst []byte, elements []T, j *jsonCells) []byte {
	return appendLists(dst, elements, j.axes, func(dst []byte, value T) []byte { return appendInteger(dst, value, j.field, "null") })
}

// appendJSONString is encoding/json's Marshal without its allocations, for cells by the million.
func appendJSONString(dst, text []byte) []byte {
	dst = append(dst, '"')
	for _, r := range string(text) {
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r < ' ' || r == '<':
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return append(dst, '"')
}
