package columns

import (
	"math"

	"github.com/skyquery-go/skyquery/table"
)

// Floats returns the numbers of a column of scalars, with NaN for nulls. They may share its memory.
func Floats(c *table.Column) []float64 {
	switch c.Type() {
	case table.Float32:
		return widen[float32](c)
	case table.Int64:
		return widen[int64](c)
	case table.Uint64:
		return widen[uint64](c)
	case table.Int32:
		return widen[int32](c)
	case table.Int16:
		return widen[int16](c)
	case table.Uint8:
		return widen[uint8](c)
	}
	return table.Values[float64](c)
}

func widen[T table.Element](c *table.Column) []float64 {
	numbers := make([]float64, c.Len())
	for i, value := range table.Values[T](c) {
		numbers[i] = float64(value)
	}
	for i, null := range c.NullMask() {
		if null {
			numbers[i] = math.NaN()
		}
	}
	return numbers
}
