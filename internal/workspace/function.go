package workspace

import (
	"fmt"
	"slices"
	"unsafe"

	"github.com/skyquery-go/skyquery/internal/sqlite"
	"github.com/skyquery-go/skyquery/table"
)

type (
	// Function is a scalar Go function that statements can call. One workspace never makes two calls at once.
	Function = sqlite.Function
	// Value is an argument or the result of a Function. The zero value is null.
	Value = sqlite.Value
)

// Integer returns n as a Value.
func Integer(n int64) Value { return Value{Class: sqlite.Integer, Integer: n} }

// Real returns x as a Value. NaN is stored as null.
func Real(x float64) Value { return Value{Class: sqlite.Real, Real: x} }

// Text returns s as a Value.
func Text(s string) Value { return Value{Class: sqlite.Text, Bytes: []byte(s)} }

// Array returns an array cell. It shares the memory of elements.
func Array[T table.Element](elements []T) Value {
	return Value{Class: sqlite.Blob, Bytes: bytesOf(elements)}
}

// Number returns an integer, unsigned integer or real as the nearest float64.
func Number(v Value) (float64, error) {
	if n, ok := exactUnsigned(v); ok {
		return float64(n), nil
	}
	if !isNumber(v) {
		return 0, fmt.Errorf("%s is not a number", describe(v))
	}
	x, _ := exactReal(v)
	return x, nil
}

// AppendElements appends to dst the elements of an array cell, whose type the caller must know.
func AppendElements[T table.Element](dst []T, v Value) ([]T, error) {
	size := int(unsafe.Sizeof(*new(T)))
	if v.Class != sqlite.Blob || len(v.Bytes)%size != 0 {
		return dst, fmt.Errorf("%s is not an array of %T", describe(v), *new(T))
	}
	first, count := len(dst), len(v.Bytes)/size
	dst = slices.Grow(dst, count)[:first+count]
	copy(bytesOf(dst[first:]), v.Bytes) // a blob need not be aligned
	return dst, nil
}

func bytesOf[T table.Element](elements []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(elements))), len(elements)*int(unsafe.Sizeof(*new(T))))
}

func builtInFunctions() []Function {
	return []Function{
		{Name: "exact_integer", Arity: 1, Call: func(args []Value) (Value, error) {
			if args[0].Class != sqlite.Integer {
				return Value{}, fmt.Errorf("%w: a signed 64-bit integer cannot hold %s", ErrOverflow, describe(args[0]))
			}
			return args[0], nil
		}},
		{Name: "unsigned_real", Arity: 1, Call: func(args []Value) (Value, error) {
			x, err := Number(args[0])
			return Real(x), err
		}},
	}
}
