package workspace

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/skyquery-go/skyquery/internal/sqlite"
	"github.com/skyquery-go/skyquery/table"
)

// ErrOverflow is found in the error of a statement in which an integer outgrew its type.
var ErrOverflow = errors.New("integer overflow")

// codec converts between the cells of one field and SQLite's values.
type codec struct {
	scalar   table.Type // 0 for cells that are stored as blobs
	notNull  bool
	cellSize int // bytes in a blob, or the unit of its length
	fixed    bool
	unsigned [8]byte
}

func codecsOf(fields []table.Field) []codec {
	codecs := make([]codec, len(fields))
	for i, f := range fields {
		count, fixed := f.Elements()
		codecs[i] = codec{notNull: f.NotNull, cellSize: count * f.Type.Size(), fixed: fixed}
		if f.IsScalar() && f.Type != table.Complex64 && f.Type != table.Complex128 {
			codecs[i].scalar = f.Type
		}
	}
	return codecs
}

// value returns a cell. Its bytes are valid until the next call.
func (c *codec) value(column *table.Column, row int) sqlite.Value {
	if nulls := column.NullMask(); row < len(nulls) && nulls[row] {
		return sqlite.Value{}
	}
	switch c.scalar {
	case table.Float64:
		return realValue(table.Values[float64](column)[row])
	case table.Float32:
		return realValue(float64(table.Values[float32](column)[row]))
	case table.Int64:
		return integerValue(table.Values[int64](column)[row])
	case table.Int32:
		return integerValue(int64(table.Values[int32](column)[row]))
	case table.Int16:
		return integerValue(int64(table.Values[int16](column)[row]))
	case table.Uint8, table.Bool, table.Bit:
		return integerValue(int64(table.Values[uint8](column)[row]))
	case table.Uint64:
		n := table.Values[uint64](column)[row]
		if n <= math.MaxInt64 {
			return integerValue(int64(n))
		}
		return sqlite.Value{Class: sqlite.Blob, Bytes: binary.BigEndian.AppendUint64(c.unsigned[:0], n)}
	case table.Text:
		return sqlite.Value{Class: sqlite.Text, Bytes: column.Cell(row)}
	}
	return sqlite.Value{Class: sqlite.Blob, Bytes: column.Cell(row)}
}

func integerValue(n int64) sqlite.Value { return sqlite.Value{Class: sqlite.Integer, Integer: n} }
func realValue(x float64) sqlite.Value  { return sqlite.Value{Class: sqlite.Real, Real: x} }

// append appends v to a column and reports true, unless that would change its value.
func (c *codec) append(column *table.Column, v sqlite.Value) bool {
	if v.Class == sqlite.Null {
		column.AppendNull()
		return !c.notNull
	}
	switch c.scalar {
	case table.Float64:
		x, exact := exactReal(v)
		table.Extend[float64](column, 1)[0] = x
		return exact
	case table.Float32:
		x, exact := exactReal(v)
		table.Extend[float32](column, 1)[0] = float32(x)
		return exact && float64(float32(x)) == x
	case table.Int64:
		return appendInteger[int64](column, v)
	case table.Int32:
		return appendInteger[int32](column, v)
	case table.Int16:
		return appendInteger[int16](column, v)
	case table.Uint8:
		return appendInteger[uint8](column, v)
	case table.Bool, table.Bit:
		return appendInteger[uint8](column, v) && v.Integer <= 1
	case table.Uint64:
		n, exact := exactUnsigned(v)
		table.Extend[uint64](column, 1)[0] = n
		return exact
	case table.Text:
		column.AppendCell(v.Bytes)
		return v.Class == sqlite.Text
	}
	size := len(v.Bytes)
	if v.Class != sqlite.Blob || size != c.cellSize && (c.fixed || size%max(c.cellSize, 1) != 0) {
		return false
	}
	column.AppendCell(v.Bytes)
	return true
}

func appendInteger[T uint8 | int16 | int32 | int64](column *table.Column, v sqlite.Value) bool {
	table.Extend[T](column, 1)[0] = T(v.Integer)
	return v.Class == sqlite.Integer && int64(T(v.Integer)) == v.Integer
}

func exactReal(v sqlite.Value) (float64, bool) {
	if v.Class == sqlite.Integer {
		x := float64(v.Integer)
		return x, x < 1<<63 && int64(x) == v.Integer
	}
	return v.Real, v.Class == sqlite.Real
}

func exactUnsigned(v sqlite.Value) (uint64, bool) {
	if v.Class == sqlite.Blob && len(v.Bytes) == 8 {
		n := binary.BigEndian.Uint64(v.Bytes)
		return n, n > math.MaxInt64
	}
	return uint64(v.Integer), v.Class == sqlite.Integer && v.Integer >= 0
}

func misfit(f table.Field, v sqlite.Value) error {
	err := fmt.Errorf("column %q of type %s cannot hold %s", f.Name, f.TypeName(), describe(v))
	if f.IsScalar() && f.Type.IsInteger() && isNumber(v) {
		return fmt.Errorf("%w: %w", ErrOverflow, err)
	}
	return err
}

func isNumber(v sqlite.Value) bool {
	_, unsigned := exactUnsigned(v)
	return unsigned || v.Class == sqlite.Integer || v.Class == sqlite.Real
}

func describe(v sqlite.Value) string {
	if n, ok := exactUnsigned(v); ok {
		return fmt.Sprint(n)
	}
	switch v.Class {
	case sqlite.Integer:
		return fmt.Sprint(v.Integer)
	case sqlite.Real:
		return fmt.Sprint("the real number ", v.Real)
	case sqlite.Text:
		return fmt.Sprintf("the text %.60q", v.Bytes)
	case sqlite.Blob:
		return fmt.Sprintf("an array of %d bytes", len(v.Bytes))
	}
	return "null"
}
