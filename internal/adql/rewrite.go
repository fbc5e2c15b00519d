package adql

import (
	"bytes"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/table"
)

// Expression is a *Value or a *Predicate.
type Expression interface {
	appendColumns([]int) []int
}

// ColumnsOf returns the columns that the expressions read, in ascending order.
func ColumnsOf[E Expression](expressions ...E) (columns []int) {
	for _, e := range expressions {
		columns = e.appendColumns(columns)
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}

func (v *Value) appendColumns(columns []int) []int {
	if v.op == opColumn {
		return append(columns, v.column)
	}
	for _, operand := range v.operands {
		columns = operand.appendColumns(columns)
	}
	return columns
}

func (p *Predicate) appendColumns(columns []int) []int {
	p.has(func(part *Value) bool {
		if part.op == opColumn {
			columns = append(columns, part.column)
		}
		return false
	})
	return columns
}

// has reports whether v, or any value within it, passes a test.
func (v *Value) has(test func(*Value) bool) bool {
	return test(v) || slices.ContainsFunc(v.operands, func(operand *Value) bool { return operand.has(test) })
}

func (p *Predicate) has(test func(*Value) bool) bool {
	return slices.ContainsFunc(p.operands, func(v *Value) bool { return v.has(test) }) ||
		slices.ContainsFunc(p.terms, func(term *Predicate) bool { return term.has(test) })
}

func isRandom(v *Value) bool { return v.op == "RAND" }

// IsVolatile reports whether the value differs each time that it is evaluated, so that it must be just once.
func (v *Value) IsVolatile() bool { return v.has(isRandom) }

// IsVolatile is as for a Value.
func (p *Predicate) IsVolatile() bool { return p.has(isRandom) }

// isFixed reports whether the value is the same for every row.
func (v *Value) isFixed() bool {
	return !v.has(func(part *Value) bool { return part.op == opColumn || isRandom(part) })
}

// Column returns the column of which the value is a bare copy, at most converted to a real.
func (v *Value) Column() (column int, bare bool) {
	if v.op == opWiden {
		v = v.operands[0]
	}
	return v.column, v.op == opColumn
}

// equals reports whether two values are the same expression. Each RAND that was written is its own.
func (v *Value) equals(other *Value) bool {
	if v == nil || other == nil {
		return v == other
	}
	return v.op == other.op && v.kind == other.kind && v.column == other.column && v.integer == other.integer &&
		v.real == other.real && v.text == other.text && slices.EqualFunc(v.operands, other.operands, (*Value).equals)
}

// rewritten returns v with each outermost part replaced for which replace does not return nil.
func (v *Value) rewritten(replace func(*Value) *Value) *Value {
	if replacement := replace(v); replacement != nil {
		return replacement
	}
	if len(v.operands) == 0 {
		return v
	}
	changed := *v
	changed.operands = make([]*Value, len(v.operands))
	for i, operand := range v.operands {
		changed.operands[i] = operand.rewritten(replace)
	}
	switch first := changed.operands[0]; {
	case v.op == opShape && alwaysNull(first):
		return &Value{op: opNull, kind: v.kind}
	case v.op == opShape && first.op != opColumn, v.op == "REGION" && first.kind == regionKind:
		return first
	case v.op == opElement:
		return first.element(int(v.operands[1].integer))
	}
	return &changed
}

func (p *Predicate) mapValues(change func(*Value) *Value) *Predicate {
	changed := *p
	changed.terms, changed.operands = mapTerms(p.terms, change), make([]*Value, len(p.operands))
	for i, operand := range p.operands {
		changed.operands[i] = change(operand)
	}
	return &changed
}

func mapTerms(terms []*Predicate, change func(*Value) *Value) (changed []*Predicate) {
	for _, term := range terms {
		changed = append(changed, term.mapValues(change))
	}
	return changed
}

// Inlined restates a term on the columns of r as one on those of its input, unless that would evaluate RAND twice or
// make the term much longer.
func (r *Compute) Inlined(term *Predicate) (_ *Predicate, ok bool) {
	const mostGrowth = 2000
	growth := 0
	inlined := term.mapValues(func(v *Value) *Value {
		return v.rewritten(func(part *Value) *Value {
			i := slices.Index(r.Added, part.column)
			if part.op != opColumn || i < 0 || growth > mostGrowth {
				return nil
			}
			if growth += r.Values[i].cost(); r.Values[i].IsVolatile() {
				growth += mostGrowth
			}
			return r.Values[i]
		})
	})
	return inlined, growth <= mostGrowth
}

// OnSide restates a term on the columns of r as one on those of one of its inputs.
func (r *Combine) OnSide(side int, term *Predicate) *Predicate {
	return term.mapValues(func(v *Value) *Value {
		return v.rewritten(func(part *Value) *Value {
			if part.op != opColumn {
				return nil
			}
			moved := *part
			moved.column = r.Sides[side][slices.Index(r.Output, part.column)]
			return &moved
		})
	})
}

// ColumnValue returns the value of a column.
func (p *Plan) ColumnValue(column int) *Value { return columnValue(column, p.Fields[column]) }

// Real returns a number as a real.
func (v *Value) Real() *Value { return widen(v) }

// Normalized returns a value whose cells are equal, and in order, just when the values are.
func (v *Value) Normalized() *Value {
	if v.kind == timestampKind {
		return apply(opCopy, timestampKind, v)
	}
	return v
}

// Among returns the test that a column holds one of the listed cells of keys, a column of the same kind. It returns
// nil for a kind that has no such test.
func (p *Plan) Among(column int, keys *table.Column, f table.Field, rows []int) *Predicate {
	v, k := p.ColumnValue(column), kindOf(f)
	if v.kind != k || v.single && f.Type != table.Float32 || k != integerKind && k != unsignedKind && k != textKind && k != realKind {
		return nil
	}
	var s scratch
	cells, constants := s.read(keys, k, rows), make([]*Value, 0, len(rows))
	for i := range rows {
		constant := &Value{op: opConstant, kind: k}
		switch {
		case cells.isNull(i):
			continue
		case k == textKind && bytes.IndexByte(cells.texts[i], 0) < 0:
			constant.text = string(cells.texts[i])
		case k == realKind && !math.IsInf(cells.reals[i], 0):
			constant.real = cells.reals[i]
		case k == integerKind || k == unsignedKind:
			constant.integer = cells.integers[i]
		default:
			return nil
		}
		constants = append(constants, constant)
	}
	return amongConstants(v, constants, false)
}

// ConditionOn returns a term as text that ParseCondition takes for the fields of a scan, if there is such text.
func (p *Plan) ConditionOn(scan *Scan, term *Predicate) (text string, ok bool) {
	if term.has(isUnprintable) || term.wouldRoundAgain() {
		return "", false
	}
	out := printer{faults: faults{source: p.source}, fields: p.Fields}
	text = out.predicate(term)
	parsed, err := ParseCondition(text, scan.Table.Fields())
	return text, out.err == nil && err == nil && readsSameColumns(scan, parsed.columns, ColumnsOf(term))
}

// wouldRoundAgain reports whether a float32 meets a constant that parsing would round, as it can once a column is inlined.
func (p *Predicate) wouldRoundAgain() bool {
	for i, v := range p.operands {
		if !v.single {
			continue
		}
		for _, other := range p.operands {
			if other.op == opWiden {
				other = other.operands[0]
			}
			x := widen(other).real
			if !other.isConstant() || float64(float32(x)) == x {
				continue
			}
			again := compareWithRealConstant(v, [2]relation{p.relation, p.relation.mirrored()}[min(i, 1)], x)
			if p.test == isAmong || again.test != compares || again.operands[1].real != x {
				return true
			}
		}
	}
	return slices.ContainsFunc(p.terms, (*Predicate).wouldRoundAgain)
}

// NumberOn is ConditionOn for ParseNumber.
func (p *Plan) NumberOn(scan *Scan, v *Value) (text string, ok bool) {
	if v.has(isUnprintable) {
		return "", false
	}
	out := printer{faults: faults{source: p.source}, fields: p.Fields}
	text = out.value(v)
	parsed, err := ParseNumber(text, scan.Table.Fields())
	return text, out.err == nil && err == nil && readsSameColumns(scan, parsed.columns, ColumnsOf(v))
}

// readsSameColumns is false where a name leads to another column, as in a table that has it twice.
func readsSameColumns(scan *Scan, positions, columns []int) bool {
	return slices.EqualFunc(positions, columns, func(position, column int) bool { return scan.Own[position] == column })
}

func isUnprintable(v *Value) bool {
	return v.op == opNull || v.op == opCopy || v.op == opSpellReal || v.op == opInstant || v.op == opWrap || v.op == opReach ||
		isRandom(v) || v.isGeometry()
}
