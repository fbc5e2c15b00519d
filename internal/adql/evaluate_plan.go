package adql

import (
	"math"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// The methods of this file take a batch together with the numbers of the columns that it holds. They are safe for
// concurrent use.

// Rows appends to dst, in ascending order, the rows for which all terms are true.
func (p *Plan) Rows(dst []int, terms []*Predicate, batch *table.Batch, columns []int) ([]int, error) {
	all := join(true, terms...)
	err := inSteps(p.source, batch, columns, all.cost(maxLength), func(e *evaluator, rows []int) {
		dst = append(dst, e.filter(all, rows)...)
	})
	return dst, err
}

// Append appends the value for each row to dst, whose type must be able to hold it.
func (p *Plan) Append(dst *table.Column, v *Value, batch *table.Batch, columns []int) error {
	return inSteps(p.source, batch, columns, v.cost(), func(e *evaluator, rows []int) {
		switch {
		case alwaysNull(v):
			for range rows {
				dst.AppendNull()
			}
		case v.kind == opaqueKind:
			dst.Take(e.column(v), rows)
		default:
			e.value(v, rows).appendTo(dst, v.kind)
		}
	})
}

// AppendRegions appends the region of a shape for each row to dst, or nil where it is null. That of a point is a
// circle of radius 0.
func (p *Plan) AppendRegions(dst []sky.Region, shape *Value, batch *table.Batch, columns []int) ([]sky.Region, error) {
	err := inSteps(p.source, batch, columns, shape.cost(), func(e *evaluator, rows []int) {
		dst = append(dst, e.regions(shape, rows)...)
	})
	return dst, err
}

func (v vector) appendTo(dst *table.Column, k kind) {
	first := dst.Len()
	switch t := dst.Type(); {
	case v.texts != nil:
		for i, text := range v.texts {
			if v.nulls[i] {
				dst.AppendNull()
			} else {
				dst.AppendCell(trimFraction(text, k))
			}
		}
		return
	case t == table.Float64:
		narrow[float64](dst, v.reals)
	case t == table.Float32:
		narrow[float32](dst, v.reals)
	case t == table.Int64 || t == table.Uint64:
		narrow[int64](dst, v.integers)
	case t == table.Int32:
		narrow[int32](dst, v.integers)
	case t == table.Int16:
		narrow[int16](dst, v.integers)
	default:
		narrow[uint8](dst, v.integers)
	}
	for i, isNull := range v.nulls {
		if isNull {
			clear(dst.Cell(first + i))
			dst.SetNull(first + i)
		}
	}
}

func narrow[To table.Element, From int64 | float64](dst *table.Column, numbers []From) {
	cells := table.Extend[To](dst, len(numbers))
	for i, x := range numbers {
		cells[i] = To(x)
	}
}

// oneRow stands in for the rows of a value that reads no column.
func oneRow() *table.Batch {
	batch := table.NewBatch([]table.Field{{Type: table.Uint8}})
	batch.Columns[0].AppendNull()
	return batch
}

func (v *Value) evaluateFixed(source string, use func(e *evaluator, one vector)) error {
	return inSteps(source, oneRow(), nil, 1, func(e *evaluator, rows []int) { use(e, e.value(v, rows)) })
}

// Number returns the value of a real that is the same for every row, and not null.
func (v *Value) Number() (x float64, fixed bool) {
	if v.kind != realKind || !v.isFixed() {
		return 0, false
	}
	err := v.evaluateFixed("", func(_ *evaluator, one vector) { x = one.reals[0] })
	return x, err == nil && !math.IsNaN(x)
}

// fixedRegion returns the region of a shape that is the same for every row.
func (v *Value) fixedRegion() (sky.Region, bool) { return v.region, v.region != nil }
