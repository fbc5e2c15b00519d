package adql

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/table"
)

// madeUpName names a selected expression that has no alias, with a regular identifier that is not reserved.
func madeUpName(n node) string {
	name := "expr"
	switch n := n.(type) {
	case *columnReference:
		return n.name.text
	case *cast:
		return madeUpName(n.operand)
	case *crossMatchCall:
		name = "xmatch"
	case *call:
		name = strings.ToLower(n.function) + onlyIf(reserved[n.function], "_value")
	case *aggregateCall:
		if name = "count_all"; n.argument != nil {
			name = strings.ToLower(n.function) + "_" + irregular().ReplaceAllString(madeUpName(n.argument), "_")
		}
	}
	return name
}

var irregular = lazy.Pattern(`[^A-Za-z0-9_]+`)

// Field returns the type of a column that can hold the value, without a name.
func (v *Value) Field(fields []table.Field) (f table.Field) {
	if v.op == opColumn {
		f = fields[v.column]
		f.Type = cmp.Or(v.declared, f.Type)
		return f
	}
	switch f.Type = table.Float64; v.kind {
	case booleanKind:
		f.Type = table.Bool
	case integerKind:
		f.Type = cmp.Or(v.declared, table.Int64)
	case realKind:
		if v.single && v.declared == 0 {
			f.Type = table.Float32
		}
	case pointKind:
		f.Shape, f.XType, f.Unit = []int{2}, "point", "deg"
	case circleKind:
		f.Shape, f.XType, f.Unit = []int{3}, "circle", "deg"
	case polygonKind:
		f.Shape, f.XType, f.Unit = []int{table.Variable}, "polygon", "deg"
	case regionKind:
		f.Type, f.XType = table.Text, "adql:REGION"
	case timestampKind:
		f.Type, f.XType = table.Text, "timestamp"
	default:
		f.Type, f.Unicode = table.Text, v.has(func(part *Value) bool {
			return part.op == opColumn && fields[part.column].Unicode || strings.ContainsFunc(part.text, func(r rune) bool { return r > unicode.MaxASCII })
		})
	}
	return f
}

// fieldOf describes a computed column. It keeps the metadata of a column whose meaning the operation leaves alone.
func (c *checker) fieldOf(v *Value) table.Field {
	f := v.Field(c.fields)
	if v.op == opColumn {
		return f
	}
	if origin, ok := c.origin(v); ok {
		f.UCD, f.Description, f.Frame = origin.UCD, origin.Description, origin.Frame
	}
	switch {
	case v.slack > 0:
		f.UCD = "pos.angDistance"
	case v.kind == pointKind:
		f.UCD = "pos"
	}
	if v.kind.isNumber() {
		f.Unit = c.unitName(v)
	}
	return f
}

// origin returns the column of which v is the same quantity, perhaps rounded, converted or filled in.
func (c *checker) origin(v *Value) (table.Field, bool) {
	switch {
	case v.op == opColumn:
		return c.fields[v.column], true
	case v.unit != "" && v.op == "*":
		f, ok := c.origin(v.operands[0])
		f.Description = "" // it may state the old unit
		return f, ok
	case keepsMeaning(v.op):
		return c.origin(v.operands[0])
	}
	return table.Field{}, false
}

func keepsMeaning(op string) bool {
	return slices.Contains([]string{opWiden, opCastReal, opSigned, opWhole, opNarrow, opCut, "ROUND", "TRUNCATE", "COALESCE"}, op)
}

func (c *checker) fieldOfAggregate(a Aggregate) table.Field {
	if a.Function == "COUNT" {
		return table.Field{Type: table.Int64, UCD: "meta.number", NotNull: true}
	}
	f := c.fieldOf(a.Argument)
	words := where(strings.Split(f.UCD, ";"), func(word string) bool { return word != "" && word != "meta.main" })
	statistic := map[string]string{"AVG": "stat.mean", "MAX": "stat.max", "MIN": "stat.min", "SUM": "arith.sum"}[a.Function]
	f.UCD = onlyIf(len(words) > 0, strings.Join(append(words, statistic), ";"))
	f.Description = onlyIf(f.Description != "", a.Function+" of: "+f.Description)
	f.UType, f.NotNull, f.NullMarker = "", false, nil
	if a.Function == "AVG" || a.Function == "SUM" {
		if f.Type = table.Float64; a.Argument.kind == integerKind {
			f.Type = table.Int64
		}
	}
	return f
}
