package tap

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

// conform returns the rows of a reply as the fields that were selected, under the aliases c0, c1 and so on.
func (r *reply) conform(fields []table.Field) (*table.Batch, error) {
	if len(r.header.Fields) != len(fields) {
		return nil, fmt.Errorf("the reply has %d columns where %d were asked for", len(r.header.Fields), len(fields))
	}
	places, err := r.places(fields)
	if err != nil {
		return nil, err
	}
	batch := &table.Batch{Columns: make([]table.Column, len(fields))}
	for i, want := range fields {
		if batch.Columns[i], err = convert(&r.rows.Columns[places[i]], r.header.Fields[places[i]], want); err != nil {
			return nil, fmt.Errorf("column %s %w", want.Name, err)
		}
	}
	return batch, nil
}

// places finds each field by its alias, or by its own name if the archive ignores aliases.
func (r *reply) places(fields []table.Field) ([]int, error) {
	byAlias, byName := make([]int, len(fields)), make([]int, len(fields))
	for i, want := range fields {
		byAlias[i] = slices.IndexFunc(r.header.Fields, func(f table.Field) bool { return strings.EqualFold(f.Name, alias(i)) })
		byName[i] = slices.IndexFunc(r.header.Fields, func(f table.Field) bool { return f.Name == want.Name })
	}
	missing := slices.Index(byAlias, -1)
	switch {
	case missing < 0:
		return byAlias, nil
	case !slices.Contains(byName, -1):
		return byName, nil
	}
	return nil, fmt.Errorf("the reply lacks the column %s", fields[missing].Name)
}

// convert returns a column in the type that was described, if every value survives that.
func convert(column *table.Column, got, want table.Field) (table.Column, error) {
	if got.Unit != "" && want.Unit != "" && got.Unit != want.Unit {
		return table.Column{}, fmt.Errorf("came in %q, and was described in %q", got.Unit, want.Unit)
	}
	if got.Type == want.Type && slices.Equal(got.Shape, want.Shape) && (want.IsScalar() || sameMarker(got, want)) {
		return *column, nil
	}
	converted := table.NewColumn(want)
	for row := range column.Len() {
		if column.IsNull(row) {
			converted.AppendNull()
		} else if !got.IsNumber() || !want.IsNumber() || !appendExactly(&converted, column, row) {
			return table.Column{}, fmt.Errorf("came as %s, with a value that the described %s cannot hold", got.TypeName(), want.TypeName())
		}
	}
	return converted, nil
}

func sameMarker(a, b table.Field) bool {
	return a.NullMarker == b.NullMarker || a.NullMarker != nil && b.NullMarker != nil && *a.NullMarker == *b.NullMarker
}

func appendExactly(dst, src *table.Column, row int) bool {
	if dst.Type().IsFloat() {
		value, exact := floatAt(src, row)
		if dst.Type() == table.Float32 {
			return appendAs[float32](dst, value) && exact
		}
		return appendAs[float64](dst, value) && exact
	}
	value, exact := integerAt(src, row)
	switch dst.Type() {
	case table.Uint8:
		return appendAs[uint8](dst, value) && exact
	case table.Int16:
		return appendAs[int16](dst, value) && exact
	case table.Int32:
		return appendAs[int32](dst, value) && exact
	case table.Int64:
		return appendAs[int64](dst, value) && exact
	}
	return false
}

func appendAs[To table.Element, From int64 | float64](dst *table.Column, value From) (exact bool) {
	table.Append(dst, To(value))
	return From(To(value)) == value
}

// integerAt refuses a float so large that it may be the rounding of another integer.
func integerAt(c *table.Column, row int) (value int64, exact bool) {
	switch c.Type() {
	case table.Uint8:
		return int64(table.Values[uint8](c)[row]), true
	case table.Int16:
		return int64(table.Values[int16](c)[row]), true
	case table.Int32:
		return int64(table.Values[int32](c)[row]), true
	case table.Int64:
		return table.Values[int64](c)[row], true
	case table.Float32:
		return wholeNumber(float64(table.Values[float32](c)[row]), 1<<24)
	case table.Float64:
		return wholeNumber(table.Values[float64](c)[row], 1<<53)
	}
	return 0, false
}

func wholeNumber(value, bound float64) (int64, bool) {
	if value != math.Trunc(value) || math.Abs(value) >= bound {
		return 0, false
	}
	return int64(value), true
}

func floatAt(c *table.Column, row int) (value float64, exact bool) {
	switch c.Type() {
	case table.Float32:
		return float64(table.Values[float32](c)[row]), true
	case table.Float64:
		return table.Values[float64](c)[row], true
	}
	whole, exact := integerAt(c, row)
	return float64(whole), exact && -1<<53 <= whole && whole <= 1<<53
}
