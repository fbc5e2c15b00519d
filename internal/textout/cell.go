// Package textout writes tables as text: CSV, TSV, ECSV and JSON for programs, aligned columns and HTML for people.
package textout

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/skyquery-go/skyquery/internal/numtext"
	"github.com/skyquery-go/skyquery/table"
)

// appendCell appends a cell that is not null. The elements of an array have spaces between them.
func appendCell(dst []byte, c *table.Column, f *table.Field, row int) []byte {
	switch f.Type {
	case table.Float64, table.Complex128:
		return appendEach(dst, table.CellValues[float64](c, row), numtext.AppendFloat64)
	case table.Float32, table.Complex64:
		return appendEach(dst, table.CellValues[float32](c, row), numtext.AppendFloat32)
	case table.Int64:
		return appendIntegers(dst, table.CellValues[int64](c, row), f)
	case table.Int32:
		return appendIntegers(dst, table.CellValues[int32](c, row), f)
	case table.Int16:
		return appendIntegers(dst, table.CellValues[int16](c, row), f)
	case table.Uint64:
		return appendIntegers(dst, table.CellValues[uint64](c, row), f)
	case table.Uint8, table.Bit:
		return appendIntegers(dst, c.Cell(row), f)
	case table.Bool:
		return appendEach(dst, c.Cell(row), func(dst []byte, value byte) []byte {
			return append(dst, [...]string{"false", "true", "?"}[min(value, table.UnknownBool)]...)
		})
	}
	if f.IsScalar() {
		return append(dst, c.Cell(row)...)
	}
	return appendEach(dst, slices.Collect(slices.Chunk(c.Cell(row), max(f.Shape[0], 1))), func(dst, text []byte) []byte {
		return append(dst, bytes.TrimRight(text, "\x00")...)
	})
}

func appendEach[T any](dst []byte, elements []T, appendOne func([]byte, T) []byte) []byte {
	for i, element := range elements {
		if i > 0 {
			dst = append(dst, ' ')
		}
		dst = appendOne(dst, element)
	}
	return dst
}

func appendIntegers[T integer](dst []byte, elements []T, f *table.Field) []byte {
	return appendEach(dst, elements, func(dst []byte, value T) []byte { return appendInteger(dst, value, f, "NaN") })
}

type integer interface {
	uint8 | int16 | int32 | int64 | uint64
}

func appendInteger[T integer](dst []byte, value T, f *table.Field, null string) []byte {
	switch {
	case f.NullMarker != nil && int64(value) == *f.NullMarker:
		return append(dst, null...)
	case value < 0:
		return strconv.AppendInt(dst, int64(value), 10)
	}
	return strconv.AppendUint(dst, uint64(value), 10)
}

// keepPoint gives a point to the float at dst[start:] if it is whole, so that it does not read back as an integer.
func keepPoint(dst []byte, start int) []byte {
	if bytes.ContainsAny(dst[start:], ".eI") {
		return dst
	}
	return append(dst, ".0"...)
}
