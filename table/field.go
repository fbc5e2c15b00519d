// Package table is the vocabulary in which sources, the planner and format writers exchange rows: batches of
// typed columns with nulls and metadata. It knows no file format.
package table

import (
	"cmp"
	"fmt"
	"strings"
)

// Type is the type of one element of a cell.
type Type uint8

// The element types. Their numbers appear in encoded batches and never change.
const (
	Bool       Type = iota + 1 // one byte: 0, 1 or, inside an array, UnknownBool
	Bit                        // one byte for each bit: 0 or 1
	Uint8                      // uint8
	Int16                      // int16
	Int32                      // int32
	Int64                      // int64
	Uint64                     // uint64
	Float32                    // float32; NaN is null
	Float64                    // float64; NaN is null
	Complex64                  // two float32
	Complex128                 // two float64
	Text                       // one byte of UTF-8
)

// UnknownBool is the null element of a Bool array.
const UnknownBool = 2

var types = [...]struct {
	name string
	size int
}{
	Bool: {"bool", 1}, Bit: {"bit", 1}, Uint8: {"uint8", 1}, Int16: {"int16", 2}, Int32: {"int32", 4},
	Int64: {"int64", 8}, Uint64: {"uint64", 8}, Float32: {"float32", 4}, Float64: {"float64", 8},
	Complex64: {"complex64", 8}, Complex128: {"complex128", 16}, Text: {"text", 1},
}

// Size returns the bytes that one element takes.
func (t Type) Size() int { return types[t].size }

func (t Type) String() string { return types[t].name }

// IsInteger reports whether t is one of the integer types.
func (t Type) IsInteger() bool { return t >= Uint8 && t <= Uint64 }

// IsFloat reports whether t is Float32 or Float64.
func (t Type) IsFloat() bool { return t == Float32 || t == Float64 }

// Part returns the type of the numbers that make up an element: a complex number is two floats.
func (t Type) Part() Type {
	switch t {
	case Complex64:
		return Float32
	case Complex128:
		return Float64
	}
	return t
}

// Variable is the length of the last axis of a Shape if that differs from row to row.
const Variable = -1

// Field describes a column. Only Name and Type are required; the zero value of the rest promises nothing.
type Field struct {
	Name string
	Type Type

	// Shape holds the axes of an array cell, the fastest first, and is empty for a scalar. A Text scalar is one
	// string of any length. A Text array has at least two axes, of which the first is the bytes in each
	// NUL-padded string.
	Shape []int

	Unit        string
	UCD         string
	UType       string
	XType       string
	Description string
	Frame       Frame

	// MaxBytes bounds the length of a Text scalar. It is 0 where the source declares no bound.
	MaxBytes int
	// Unicode is set where the source declares that text may go beyond ASCII.
	Unicode bool
	// NotNull is set where no cell of an integer column can be null.
	NotNull bool
	// NullMarker is an integer that never occurs as a value. Null elements of an array hold it.
	NullMarker *int64
}

// Frame is the coordinate system that a file declares, in the file's own words. Any part may be empty.
type Frame struct {
	System  string // such as ICRS, eq_FK5 or galactic
	Equinox string // such as J2000
	Epoch   string // such as J2016.0
}

// IsScalar reports whether a cell holds one value or one string.
func (f Field) IsScalar() bool { return len(f.Shape) == 0 }

// IsNumber reports whether a cell holds one integer or one real number.
func (f Field) IsNumber() bool { return f.IsScalar() && (f.Type.IsInteger() || f.Type.IsFloat()) }

// Elements returns the number of elements in each cell. If that differs from row to row, fixed is false and a
// cell holds any multiple of count.
func (f Field) Elements() (count int, fixed bool) {
	if f.IsScalar() {
		return 1, f.Type != Text
	}
	count, fixed = 1, true
	for _, axis := range f.Shape {
		if axis == Variable {
			fixed = false
		} else {
			count *= axis
		}
	}
	return count, fixed
}

// TypeName returns the type with its shape, such as "float32[2,5]" or "int16[*]".
func (f Field) TypeName() string {
	if f.IsScalar() {
		return f.Type.String()
	}
	axes := make([]string, len(f.Shape))
	for i, axis := range f.Shape {
		axes[i] = fmt.Sprint(axis)
		if axis == Variable {
			axes[i] = "*"
		}
	}
	return f.Type.String() + "[" + strings.Join(axes, ",") + "]"
}

// Select returns the fields at the given positions.
func Select(fields []Field, columns []int) []Field {
	selected := make([]Field, len(columns))
	for i, column := range columns {
		selected[i] = fields[column]
	}
	return selected
}

// RowBytes returns about how much memory a row of the fields takes, and at least 1. It guesses at variable cells.
func RowBytes(fields []Field) int {
	const lengthBytes, typicalElements = 8, 16
	total := 1
	for _, f := range fields {
		count, fixed := f.Elements()
		if !fixed {
			total += lengthBytes
			count *= cmp.Or(f.MaxBytes, typicalElements)
		}
		total += count * f.Type.Size()
	}
	return total
}
