package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// quantity is a setting that gives each row a number: a constant, a column or an expression.
type quantity struct {
	number *adql.Number // nil for a constant
	// scale multiplies the number, or is the constant.
	scale float64
}

// parseQuantity reads a bare number, the name of a column or an ADQL expression.
func parseQuantity(text string, fields []table.Field) (quantity, error) {
	if constant, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(constant) <= math.MaxFloat64 {
		return quantity{scale: constant}, nil
	}
	if column, err := columns.Find(fields, text); err == nil {
		text = adql.Enclose(fields[column].Name, `"`)
	}
	number, err := adql.ParseNumber(text, fields)
	return quantity{number, 1}, err
}

// field returns the column that the quantity is, if it is just that.
func (q quantity) field(fields []table.Field) (f table.Field, bare bool) {
	if q.number != nil {
		if column, bare := q.number.Column(); bare {
			return fields[column], true
		}
	}
	return table.Field{}, false
}

func (q quantity) times(factor float64) quantity { return quantity{q.number, q.scale * factor} }

// parseAngle reads an angle as a quantity in arcseconds. Its unit is the one that it or its column states, else the
// one that was set, else the usual one.
func (in *input) parseAngle(key, text string, set, usual sky.Angle) (quantity, error) {
	unit := cmp.Or(set, usual)
	if _, err := columns.Find(in.Fields, text); err != nil {
		if constant, err := sky.ParseAngle(text, unit); err == nil {
			return quantity{scale: constant.Arcseconds()}, nil
		}
	}
	q, err := parseQuantity(text, in.Fields)
	if err != nil {
		return q, fmt.Errorf("%s: %w", key, err)
	}
	f, bare := q.field(in.Fields)
	switch stated, known := sky.ParseUnit(f.Unit); {
	case known:
		if unit = stated; set != 0 && set != stated {
			in.note("%s: %s is in %s, as the column says, and not in the unit that is set; write 1*%[2]s to override it", key, f.Name, f.Unit)
		}
	case bare && set == 0 && strings.Trim(f.Unit, "- ") != "":
		return q, fmt.Errorf("%s: %s is in %q, which is not a unit of angle: write an expression that gives %s", key, f.Name, f.Unit, columns.AngleUnitName(unit))
	case !bare && set == 0 && q.number != nil:
		for _, column := range q.number.Columns() {
			if stated, known := sky.ParseUnit(in.Fields[column].Unit); known && stated != unit {
				in.note("%s: the expression %s is taken to give %s, though %s is in %s", key, text, columns.AngleUnitName(unit), in.Fields[column].Name, in.Fields[column].Unit)
				break
			}
		}
	}
	return q.times(unit.Arcseconds()), nil
}

// note warns of something in a catalog's settings.
func (in *input) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(in.notes, text) {
		in.notes = append(in.notes, text)
	}
}

// values replaces dst with the quantity for each row of a batch that holds the listed columns. Null is NaN.
func (q quantity) values(dst []float64, batch *table.Batch, held []int) (_ []float64, err error) {
	if q.number == nil {
		dst = slices.Grow(dst[:0], batch.Len())[:batch.Len()]
		for i := range dst {
			dst[i] = q.scale
		}
		return dst, nil
	}
	dst, err = q.number.Append(dst[:0], batch, held)
	for i := range dst {
		dst[i] *= q.scale
	}
	return dst, err
}

// beyond returns conditions of which one holds wherever the quantity exceeds a bound or, if it is signed, lies below
// its negative. They may hold elsewhere too: the bound is lowered to a power of two, which is exact in every type and
// lets similar queries share cached rows. A constant has none.
func (q quantity) beyond(bound float64, signed bool) (conditions []string) {
	if q.number == nil {
		return nil
	}
	const belowRounding = 0.999
	_, exponent := math.Frexp(belowRounding * bound / q.scale)
	limit := strconv.FormatFloat(math.Ldexp(0.5, exponent), 'f', -1, 64)
	conditions = append(conditions, fmt.Sprintf("(%s) > %s", q.number, limit))
	if signed {
		conditions = append(conditions, fmt.Sprintf("(%s) < -%s", q.number, limit))
	}
	return conditions
}
