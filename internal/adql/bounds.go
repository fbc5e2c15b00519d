package adql

import "slices"

// Bounds tells between which numbers, inclusive, the values of a column lie that are not null.
type Bounds func(column int) (lowest, highest float64, known bool)

// Excludes reports whether the bounds rule out every row. It may miss that they do.
func (c *Condition) Excludes(bounds Bounds) bool { return c.root.isExcluded(bounds) }

func (p *Predicate) isExcluded(bounds Bounds) bool {
	switch p.test {
	case allOf:
		return slices.ContainsFunc(p.terms, func(term *Predicate) bool { return term.isExcluded(bounds) })
	case anyOf:
		return !slices.ContainsFunc(p.terms, func(term *Predicate) bool { return !term.isExcluded(bounds) })
	case matches, isNull:
		return false
	}
	column, r := p.operands[0], p.relation
	if p.test == isAmong {
		r = equal.negatedIf(p.negated)
	}
	if column.op != opColumn || !column.kind.isNumber() || !p.operands[1].isConstant() {
		return false
	}
	lowest, highest, known := bounds(column.column)
	return known && !slices.ContainsFunc(p.operands[1:], func(constant *Value) bool {
		x := widen(constant).real
		// A bound that equals the constant decides nothing, since a long integer was rounded to compare them.
		return !(x < lowest && r&greater == 0 || x > highest && r&less == 0)
	})
}
