package planner

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/radix"
	"github.com/skyquery-go/skyquery/table"
)

// sortedRows returns rows in order of the given columns, nulls last. A database or a cache hands rows over in any
// order, and this makes both the breaking of ties and the order of the result independent of it.
func sortedRows(rows *table.Batch, fields []table.Field, orderBy []int) *table.Batch {
	comparisons := make([]comparison, len(orderBy))
	for i, column := range orderBy {
		comparisons[i] = cellComparison(fields[column])
	}
	order := locate.AppendRange(nil, 0, rows.Len())
	slices.SortFunc(order, func(a, b int) int {
		for i, compare := range comparisons {
			c := &rows.Columns[orderBy[i]]
			if sign := compare(c, c, a, b); sign != 0 {
				return sign
			}
		}
		return 0
	})
	sorted := table.NewBatch(fields)
	sorted.Take(rows, order)
	return sorted
}

// sortedByNumber returns rows in order of a last column of Int64, which follows the given fields and is left out.
func sortedByNumber(rows *table.Batch, fields []table.Field) *table.Batch {
	numbers := table.Values[int64](&rows.Columns[len(fields)])
	order := locate.AppendRange(nil, 0, len(numbers))
	// Each round sorts by 32 more bits, and keeps the order of the last among equals.
	var sorter radix.Sorter
	for shift := 0; len(numbers) > 0 && slices.Max(numbers)>>shift > 0; shift += 32 {
		items, earlier := sorter.Items(len(order)), slices.Clone(order)
		for i, row := range earlier {
			items[i] = radix.NewItem(uint32(numbers[row]>>shift), i)
		}
		for i, item := range sorter.Sort() {
			order[i] = earlier[item.Row()]
		}
	}
	sorted := table.NewBatch(fields)
	sorted.Take(rows, order)
	return sorted
}

// comparison orders row i of one column and row j of another.
type comparison func(a, b *table.Column, i, j int) int

func cellComparison(f table.Field) comparison {
	compare := func(a, b *table.Column, i, j int) int { return bytes.Compare(a.Cell(i), b.Cell(j)) }
	if byValue := numberComparisons[f.Type]; byValue != nil && f.IsScalar() {
		compare = byValue
	}
	return func(a, b *table.Column, i, j int) int {
		switch aNull, bNull := a.IsNull(i), b.IsNull(j); {
		case aNull && bNull:
			return 0
		case aNull:
			return 1
		case bNull:
			return -1
		}
		return compare(a, b, i, j)
	}
}

var numberComparisons = map[table.Type]comparison{
	table.Int16: compareAs[int16], table.Int32: compareAs[int32], table.Int64: compareAs[int64],
	table.Uint64: compareAs[uint64], table.Float32: compareAs[float32], table.Float64: compareAs[float64],
}

func compareAs[T table.Element](a, b *table.Column, i, j int) int {
	return cmp.Compare(table.Values[T](a)[i], table.Values[T](b)[j])
}
