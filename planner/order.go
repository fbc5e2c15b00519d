package planner

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/table"
)

// sortedRows returns rows in order of the given columns, nulls last. A database or a cache hands rows over in any
// order, and this makes both the breaking of ties and the order of the result independent of it.
func sortedRows(rows *table.Batch, fields []table.Field, orderBy []int) *table.Batch {
	comparisons := make([]func(a, b int) int, len(orderBy))
	for i, column := range orderBy {
		comparisons[i] = cellComparison(&rows.Columns[column], fields[column])
	}
	order := locate.AppendRange(nil, 0, rows.Len())
	slices.SortFunc(order, func(a, b int) int {
		for _, compare := range comparisons {
			if sign := compare(a, b); sign != 0 {
				return sign
			}
		}
		return 0
	})
	sorted := table.NewBatch(fields)
	sorted.Take(rows, order)
	return sorted
}

func cellComparison(c *table.Column, f table.Field) func(a, b int) int {
	compare := func(a, b int) int { return bytes.Compare(c.Cell(a), c.Cell(b)) }
	if byValue := numberComparisons[f.Type]; byValue != nil && f.IsScalar() {
		compare = byValue(c)
	}
	return func(a, b int) int {
		switch aNull, bNull := c.IsNull(a), c.IsNull(b); {
		case aNull && bNull:
			return 0
		case aNull:
			return 1
		case bNull:
			return -1
		}
		return compare(a, b)
	}
}

var numberComparisons = map[table.Type]func(*table.Column) func(a, b int) int{
	table.Int16: compareAs[int16], table.Int32: compareAs[int32], table.Int64: compareAs[int64],
	table.Uint64: compareAs[uint64], table.Float32: compareAs[float32], table.Float64: compareAs[float64],
}

func compareAs[T table.Element](c *table.Column) func(a, b int) int {
	values := table.Values[T](c)
	return func(a, b int) int { return cmp.Compare(values[a], values[b]) }
}
