package adql

import (
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/sky"
)

// This file recognises the terms that an index can serve. Each answer is implied by its term, so a plan that also
// evaluates the term is right however loose the answer is.

// Position is two reals, in degrees.
type Position struct{ RA, Dec *Value }

// Columns returns the columns that the position reads.
func (p Position) Columns() []int { return ColumnsOf(p.RA, p.Dec) }

// Equals reports whether two positions are the same expressions.
func (p Position) Equals(other Position) bool {
	return p.RA.equals(other.RA) && p.Dec.equals(other.Dec)
}

func (p Position) fixed() (sky.Position, bool) {
	ra, raFixed := p.RA.Number()
	dec, decFixed := p.Dec.Number()
	return position(ra, dec), raFixed && decFixed && position(ra, dec).IsValid()
}

// Nearness says that two positions are at most a radius, and sky.Tolerance, apart.
type Nearness struct {
	Ends [2]Position
	// Radius is in degrees.
	Radius *Value
	// Exact is set if the converse holds too, but perhaps for the edge.
	Exact bool
	// strict leaves out the edge, which is as wide as the tolerance.
	strict bool
}

// circle returns where one end can be, given the other and the radius, and whether it can be anywhere there.
func (n Nearness) circle(center sky.Position, radius sky.Angle) (_ sky.Circle, exact bool) {
	const leastToShrink = 1e4 * sky.Tolerance // so that the radius keeps its exponent, and the loop is short
	if !n.Exact || radius < leastToShrink || radius > 180 {
		return sky.Circle{Center: center, Radius: min(max(radius, 0), 180)}, false
	}
	if limit := radius - sky.Tolerance; n.strict {
		for radius = limit - sky.Tolerance; radius+sky.Tolerance >= limit; { // a circle adds the tolerance
			radius = sky.Angle(math.Nextafter(radius.Degrees(), 0))
		}
	}
	return sky.Circle{Center: center, Radius: radius}, true
}

// withoutFactor returns what is left of v without its constant positive factors, and their product.
func (v *Value) withoutFactor() (*Value, float64) {
	inner, factor := v, 0.0
	switch v.op {
	case "RADIANS", "DEGREES":
		inner, factor = v.operands[0], unaryReal[v.op](1)
	case "*", "/":
		if x, fixed := v.operands[1].Number(); fixed {
			inner, factor = v.operands[0], binaryReal[v.op](1, x)
		} else if x, fixed := v.operands[0].Number(); fixed && v.op == "*" {
			inner, factor = v.operands[1], x
		}
	}
	if !(factor > 0) || math.IsInf(factor, 0) {
		return v, 1
	}
	inner, further := inner.withoutFactor()
	return inner, factor * further
}

// Nearness recognises an upper bound on a distance.
func (p *Predicate) Nearness() (Nearness, bool) {
	if p.test != compares || p.IsVolatile() {
		return Nearness{}, false
	}
	for i, r := range []relation{p.relation, p.relation.mirrored()} {
		distance, factor := p.operands[i].withoutFactor()
		var divisor *Value
		if distance.op == "/" && p.slack == 0 { // a separation in units of the rows' errors
			inner, further := distance.operands[0].withoutFactor()
			distance, divisor, factor = inner, distance.operands[1], factor*further
		}
		if distance.op != opDistance || r&greater != 0 {
			continue
		}
		n := Nearness{Radius: widen(p.operands[1-i]), Exact: r&less != 0 && p.slack > 0 && p.slack == p.operands[i].slack, strict: r == less}
		n.Ends = [2]Position{{distance.operands[0], distance.operands[1]}, {distance.operands[2], distance.operands[3]}}
		if factor != 1 {
			n.Radius = apply("/", realKind, n.Radius, realConstant(factor))
		}
		if divisor != nil {
			n.Radius = apply(opReach, realKind, n.Radius, divisor)
		}
		return n, true
	}
	return Nearness{}, false
}

// Overlap recognises CONTAINS or INTERSECTS of two shapes that are not both points or circles.
func (p *Predicate) Overlap() (shapes [2]*Value, ok bool) {
	if p.test != compares || p.relation != equal || !p.operands[1].equals(integerConstant(1)) || p.IsVolatile() {
		return shapes, false
	}
	if v := p.operands[0]; v.op == "CONTAINS" || v.op == "INTERSECTS" {
		return [2]*Value(v.operands), true
	}
	return shapes, false
}

// IsMereOverlap reports whether a term that Overlap recognises asks only that its shapes share a point.
func (p *Predicate) IsMereOverlap() bool {
	v := p.operands[0]
	return v.op == "INTERSECTS" || v.operands[0].kind == pointKind
}

// Position returns the coordinates of a shape that is a point.
func (v *Value) Position() (_ Position, isPoint bool) {
	if v.kind != pointKind {
		return Position{}, false
	}
	return Position{v.element(0), v.element(1)}, true
}

// Confinement says that a position lies in a region.
type Confinement struct {
	Position
	Region sky.Region
	// Exact is set if the converse holds too.
	Exact bool
}

// Confinement recognises cones and other constant shapes around a position, and unions of them.
func (p *Predicate) Confinement() (Confinement, bool) {
	if n, ok := p.Nearness(); ok {
		radius, fixed := n.Radius.Number()
		for i, end := range n.Ends {
			if center, ok := end.fixed(); ok && fixed {
				circle, exact := n.circle(center, sky.Angle(radius))
				return Confinement{n.Ends[1-i], circle, exact}, true
			}
		}
	}
	if shapes, ok := p.Overlap(); ok && shapes[1].region != nil {
		inside, isPoint := shapes[0].Position()
		// All the sky is no restriction to a source, which would then give the rows without a position too.
		return Confinement{inside, shapes[1].region, !sky.IsAllSky(shapes[1].region)}, isPoint
	}
	var parts []sky.Region
	whole := Confinement{Exact: true}
	for _, term := range p.terms {
		part, ok := term.Confinement()
		switch {
		case ok && p.test == allOf:
			part.Exact = false
			return part, true
		case p.test == allOf:
			continue
		case !ok || parts != nil && !part.Equals(whole.Position):
			return Confinement{}, false
		}
		parts, whole.Position, whole.Exact = append(parts, part.Region), part.Position, whole.Exact && part.Exact
	}
	if parts == nil {
		return Confinement{}, false
	}
	whole.Region = region.Union(parts...)
	return whole, true
}

// Equality recognises =, and returns values whose cells are then equal.
func (p *Predicate) Equality() (sides [2]*Value, ok bool) {
	if p.test != compares || p.relation != equal || p.IsVolatile() {
		return sides, false
	}
	a, b := p.operands[0], p.operands[1]
	if a.kind != b.kind && (a.kind == realKind || b.kind == realKind) {
		a, b = widen(a), widen(b)
	}
	return [2]*Value{a.Normalized(), b.Normalized()}, true
}

// IsTruthOf reports whether the term is that a boolean column is true.
func (p *Predicate) IsTruthOf(column int) bool {
	return p.test == compares && p.relation == equal && p.operands[0].op == opColumn && p.operands[0].column == column &&
		p.operands[1].equals(booleanConstant(true))
}

// RejectsNulls reports whether the term cannot be true where all the given columns are null.
func (p *Predicate) RejectsNulls(columns []int) bool {
	rejects := func(term *Predicate) bool { return term.RejectsNulls(columns) }
	switch {
	case p.test == allOf:
		return slices.ContainsFunc(p.terms, rejects)
	case p.test == anyOf:
		return !slices.ContainsFunc(p.terms, func(term *Predicate) bool { return !rejects(term) })
	case p.test == isNull && !p.negated:
		return false
	}
	return slices.ContainsFunc(p.operands, func(v *Value) bool { return v.isNullWith(columns) })
}

func (v *Value) isNullWith(columns []int) bool {
	if v.op == opColumn {
		return slices.Contains(columns, v.column)
	}
	return v.op != "COALESCE" && v.op != opPropagate && slices.ContainsFunc(v.operands, func(operand *Value) bool { return operand.isNullWith(columns) })
}

// Greatest returns a number that a real cannot exceed, given the bounds of its columns. It is infinite if that is unknown.
func (v *Value) Greatest(bounds Bounds) float64 {
	const rounding = 1 + 1e-12
	_, high := v.interval(bounds)
	return max(high*rounding, high/rounding)
}

func (v *Value) interval(bounds Bounds) (low, high float64) {
	if x, fixed := widen(v).Number(); fixed {
		return x, x
	}
	if v.op == opColumn {
		if low, high, known := bounds(v.column); known {
			return low, high
		}
	}
	var candidates []float64
	if v.kind.isNumber() && len(v.operands) > 0 && v.operands[0].kind.isNumber() {
		candidates = v.extremes(bounds)
	}
	if len(candidates) == 0 || slices.ContainsFunc(candidates, math.IsNaN) {
		return math.Inf(-1), math.Inf(1)
	}
	return slices.Min(candidates), slices.Max(candidates)
}

// extremes returns numbers among which are the least and the greatest value of an operation, or none.
func (v *Value) extremes(bounds Bounds) (candidates []float64) {
	low, high := v.operands[0].interval(bounds)
	switch v.op {
	case opWiden, opCastReal, opSigned:
		return []float64{low, high}
	case opNegate, "DEGREES", "RADIANS", "EXP", "FLOOR", "CEILING":
		return []float64{unaryReal[v.op](low), unaryReal[v.op](high)}
	case "SQRT":
		return []float64{0, math.Sqrt(max(high, 0))}
	case "ABS":
		return []float64{0, max(-low, high)}
	case "COALESCE":
		for _, operand := range v.operands[1:] {
			otherLow, otherHigh := operand.interval(bounds)
			candidates = append(candidates, otherLow, otherHigh)
		}
		return append(candidates, low, high)
	case "+", "-", "*", "/", "POWER", opReach:
		otherLow, otherHigh := v.operands[1].interval(bounds)
		if v.op == "/" && (v.kind != realKind || otherLow <= 0 && otherHigh >= 0) || v.op == "POWER" && (otherLow != otherHigh || otherLow <= 0) ||
			v.op == opReach && otherLow < 0 {
			return nil
		}
		operate := binaryReal[v.op]
		if v.op == "POWER" {
			candidates = []float64{0}
		}
		return append(candidates, operate(low, otherLow), operate(low, otherHigh), operate(high, otherLow), operate(high, otherHigh))
	}
	return nil
}
