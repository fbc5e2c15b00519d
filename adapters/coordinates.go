package adapters

import (
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Coordinates says where a catalog keeps its positions. Both columns hold numbers.
type Coordinates struct {
	// RA and Dec are positions in Description.Fields.
	RA, Dec int
	// RAUnit and DecUnit are the angles that a value of 1 stands for.
	RAUnit, DecUnit sky.Angle
}

// AppendPositions appends the position of each row to dst, given the cells of the two columns. A row with no
// usable position gives sky.Nowhere.
func (c Coordinates) AppendPositions(dst []sky.Position, ra, dec *table.Column) []sky.Position {
	first := len(dst)
	dst = slices.Grow(dst, ra.Len())[:first+ra.Len()]
	positions := dst[first:]
	ras, decs := asFloat64(ra), asFloat64(dec)
	for i := range positions {
		positions[i] = sky.NewPosition(sky.Angle(ras[i])*c.RAUnit, sky.Angle(decs[i])*c.DecUnit)
	}
	return dst
}

// asFloat64 returns the numbers of a column, with NaN for nulls.
func asFloat64(c *table.Column) []float64 {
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
