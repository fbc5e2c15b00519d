package adql

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"strings"
)

func compared(left *Value, r relation, right *Value) *Predicate {
	return &Predicate{test: compares, operands: []*Value{left, right}, relation: r}
}

// compare puts a constant on the right and gives it the type of the left, which therefore stays as an index has it.
func (c *checker) compare(at place, left *Value, r relation, right *Value) *Predicate {
	if left.isConstant() && !right.isConstant() {
		left, r, right = right, r.mirrored(), left
	}
	if left.kind == nullKind || right.kind == nullKind {
		return truth(false)
	}
	right = c.coerce(right, left.kind)
	left = c.coerce(left, right.kind)
	numbers := left.kind.isNumber() && right.kind.isNumber()
	switch {
	case left.kind.isShape() || right.kind.isShape():
		c.fail(at, "shapes cannot be compared: use DISTANCE, CONTAINS or INTERSECTS")
	case !numbers && left.kind != right.kind || left.kind == opaqueKind:
		c.fail(at, "cannot compare %s with %s", c.describe(left), c.describe(right))
	case left.kind == booleanKind && r != equal && r != unequal:
		c.fail(at, "booleans have no order: compare them with = or <>")
	}
	switch {
	case c.err != nil || alwaysNull(left) || alwaysNull(right):
		return truth(false)
	case !numbers:
		return compared(left, r, right)
	case left.slack+right.slack > 0 && r != equal && r != unequal:
		return comparedWithSlack(left, r, right)
	case right.isConstant() && (left.op == opAtMost || left.op == "CONTAINS" || left.op == "INTERSECTS"):
		return compareRelation(left, r, widen(right).real)
	case left.exact != nil && right.exact != nil:
		return truth(r&outcome(left.exact.Cmp(right.exact)) != 0)
	case right.isConstant() && left.kind == realKind:
		return compareWithRealConstant(left, r, widen(right).real)
	case right.isConstant():
		return compareWithIntegerConstant(left, r, right)
	case left.kind == realKind && right.kind != realKind:
		left, r, right = right, r.mirrored(), left
	}
	if right.kind == realKind && left.short {
		left = widen(left)
	}
	return compared(left, r, right)
}

// outcome turns the result of a Compare function into less, equal or greater.
func outcome(order int) relation { return 1 << (order + 1) }

var truthWords = map[string]bool{"true": true, "t": true, "1": true, "false": false, "f": false, "0": false}

// coerce reads a literal as the wanted kind, where ADQL has no literals of that kind. It leaves all else alone.
func (c *checker) coerce(v *Value, wanted kind) *Value {
	switch {
	case !v.isConstant():
	case wanted == timestampKind && v.kind == textKind:
		return c.timestampLiteral(v)
	case wanted == booleanKind && v.kind == integerKind && (v.integer == 0 || v.integer == 1):
		return booleanConstant(v.integer == 1)
	case wanted == booleanKind && v.kind == textKind:
		if holds, known := truthWords[strings.ToLower(v.text)]; known {
			return booleanConstant(holds)
		}
	case wanted == integerKind && v.kind == booleanKind:
		return integerConstant(v.integer) // many catalogs keep flags as integers
	}
	return v
}

// nearestSingle returns the float32 nearest to x, or x itself if it is beyond their range.
func nearestSingle(x float64) float64 {
	if math.Abs(x) > math.MaxFloat32 || float32(x) == 0 {
		return x
	}
	return float64(float32(x))
}

// compareWithRealConstant takes the float32 that is shown as 12.3 for equal to 12.3. All between the two counts
// as equal, which also suits an archive that declares float32 but keeps decimals.
func compareWithRealConstant(left *Value, r relation, x float64) *Predicate {
	if !left.single || float64(float32(x)) == x {
		return compared(left, r, realConstant(x))
	}
	low, high := realConstant(min(x, nearestSingle(x))), realConstant(max(x, nearestSingle(x)))
	switch r {
	case equal:
		return join(true, compared(left, greater|equal, low), compared(left, less|equal, high))
	case unequal:
		return join(false, compared(left, less, low), compared(left, greater, high))
	case less, greater | equal:
		return compared(left, r, low)
	}
	return compared(left, r, high)
}

// compareWithIntegerConstant never goes through a float, so that 64-bit ids keep all their digits.
func compareWithIntegerConstant(left *Value, r relation, right *Value) *Predicate {
	exact := right.exact
	if exact == nil {
		exact = new(big.Rat).SetFloat64(right.real)
	}
	decided := func(holds bool) *Predicate {
		if holds {
			return testNull(left, true)
		}
		return truth(false)
	}
	floor := new(big.Int).Div(exact.Num(), exact.Denom())
	bound := &Value{op: opConstant, kind: left.kind}
	switch {
	case left.kind == integerKind && floor.IsInt64():
		bound.integer = floor.Int64()
	case left.kind == unsignedKind && floor.IsUint64():
		bound.integer = int64(floor.Uint64())
	default:
		return decided(r&outcome(-floor.Sign()) != 0)
	}
	switch {
	case exact.IsInt():
		return compared(left, r, bound)
	case r == equal || r == unequal:
		return decided(r == unequal)
	case r&less != 0:
		return compared(left, less|equal, bound)
	}
	return compared(left, greater, bound)
}

// among gathers the items that are plain constants into one sorted list, and compares with the others in turn.
func (c *checker) among(operand *Value, items []node, negated bool) *Predicate {
	var constants []*Value
	var terms []*Predicate
	r := equal.negatedIf(negated)
	for _, item := range items {
		term := c.compare(item.where(), operand, r, c.value(item))
		if term.test == compares && term.relation == r && term.operands[0] == operand && term.operands[1].isConstant() {
			constants = append(constants, term.operands[1])
		} else {
			terms = append(terms, term)
		}
	}
	if len(constants) > 0 {
		terms = slices.Insert(terms, 0, amongConstants(operand, constants, negated))
	}
	return join(negated, terms...)
}

func amongConstants(operand *Value, constants []*Value, negated bool) *Predicate {
	if len(constants) == 0 {
		return truth(negated)
	}
	slices.SortFunc(constants, func(a, b *Value) int {
		return cmp.Or(cmp.Compare(a.integer, b.integer), cmp.Compare(a.real, b.real), cmp.Compare(a.text, b.text))
	})
	return &Predicate{test: isAmong, operands: slices.Insert(constants, 0, operand), negated: negated}
}
