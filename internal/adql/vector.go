package adql

import (
	"math"

	"github.com/skyquery-go/skyquery/table"
)

// vector holds a value for each of the rows being looked at, in the slice that its kind uses. Whoever asked for
// it may overwrite it, apart from the bytes of texts.
type vector struct {
	integers []int64 // also booleans, and the bits of unsigned integers
	reals    []float64
	texts    [][]byte // also timestamps
	nulls    []bool   // not for reals, which hold NaN
}

func (v *vector) isNull(i int) bool {
	if v.nulls == nil {
		return math.IsNaN(v.reals[i])
	}
	return v.nulls[i]
}

// arena hands out slices that are not cleared, and takes them back all at once.
type arena[T any] struct {
	block []T
	used  int
}

func (a *arena[T]) take(n int) []T {
	if a.used+n > len(a.block) {
		a.block, a.used = make([]T, 2*len(a.block)+n), 0
	}
	a.used += n
	return a.block[a.used-n : a.used : a.used]
}

// scratch is the memory of the vectors of one predicate.
type scratch struct {
	integers arena[int64]
	reals    arena[float64]
	texts    arena[[]byte]
	flags    arena[bool]
	bytes    arena[byte]
}

func (s *scratch) reset() {
	clear(s.texts.block[:s.texts.used]) // or they would keep a batch alive
	s.integers.used, s.reals.used, s.texts.used, s.flags.used, s.bytes.used = 0, 0, 0, 0, 0
}

// vector returns n values of a kind, of which none is marked null.
func (s *scratch) vector(k kind, n int) (v vector) {
	switch k {
	case realKind:
		return vector{reals: s.reals.take(n)}
	case textKind, timestampKind, pointKind, circleKind, polygonKind, regionKind:
		v.texts = s.texts.take(n)
	default:
		v.integers = s.integers.take(n)
	}
	v.nulls = s.flags.take(n)
	clear(v.nulls)
	return v
}

func (s *scratch) nulls(k kind, n int) vector {
	v := s.vector(k, n)
	fill(v.reals, null)
	fill(v.nulls, true)
	clear(v.texts)
	return v
}

func (s *scratch) repeat(constant *Value, n int) vector {
	v := s.vector(constant.kind, n)
	fill(v.integers, constant.integer)
	fill(v.reals, constant.real)
	fill(v.texts, append(s.bytes.take(len(constant.text))[:0], constant.text...))
	return v
}

func fill[T any](elements []T, element T) {
	for i := range elements {
		elements[i] = element
	}
}

// read returns the listed cells of a column.
func (s *scratch) read(column *table.Column, k kind, rows []int) vector {
	v := s.vector(k, len(rows))
	switch t := column.Type(); {
	case k == opaqueKind:
	case t == table.Float64:
		gather[float64](v.reals, column, rows)
	case t == table.Float32:
		gather[float32](v.reals, column, rows)
	case t == table.Int64 || t == table.Uint64:
		gather[int64](v.integers, column, rows)
	case t == table.Int32:
		gather[int32](v.integers, column, rows)
	case t == table.Int16:
		gather[int16](v.integers, column, rows)
	case t == table.Text:
		for i, row := range rows {
			v.texts[i] = column.Cell(row)
		}
	default:
		gather[uint8](v.integers, column, rows)
	}
	if mask := column.NullMask(); len(mask) > 0 && k != realKind {
		for i, row := range rows {
			v.nulls[i] = row < len(mask) && mask[row]
		}
	}
	if k == timestampKind {
		for i, text := range v.texts {
			v.nulls[i] = v.nulls[i] || len(text) == 0
			v.texts[i] = appendTimestamp(s.bytes.take(len(earliestTimestamp))[:0], text)
		}
	}
	return v
}

func gather[From table.Element, To int64 | float64](dst []To, column *table.Column, rows []int) {
	cells := table.Values[From](column)
	for i, row := range rows {
		dst[i] = To(cells[row])
	}
}
