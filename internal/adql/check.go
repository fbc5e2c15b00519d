package adql

import (
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/table"
)

const maxOperations = 50_000

// checker resolves names and types. After a fault it gives null for every value.
type checker struct {
	faults
	fields  []table.Field
	columns []int
	depth   int
	// statementChecker is nil for an expression by itself.
	*statementChecker
}

// descend reports whether the checker may look at n, after which it must ascend.
func (c *checker) descend(n node) bool {
	if c.depth++; c.depth > maxDepth {
		c.fail(n.where(), "the expression is nested more than %d deep", maxDepth)
	}
	return c.err == nil
}

func (c *checker) ascend() { c.depth-- }

func (c *checker) refuse(at place, format string, args ...any) *Value {
	c.fail(at, format, args...)
	return &Value{op: opNull}
}

// predicate returns the test that n is true, or if negated is set, that it is false.
func (c *checker) predicate(n node, negated bool) *Predicate {
	defer c.ascend()
	if !c.descend(n) {
		return truth(false)
	}
	switch n := n.(type) {
	case *negation:
		return c.predicate(n.operand, !negated)
	case *junction:
		terms := make([]*Predicate, len(n.terms))
		for i, term := range n.terms {
			terms[i] = c.predicate(term, negated)
		}
		return join((n.operator == "AND") != negated, terms...)
	case *comparison:
		return c.compare(n.place, c.value(n.left), n.relation.negatedIf(negated), c.value(n.right))
	case *between:
		operand, outside := c.value(n.operand), n.negated != negated
		return join(!outside,
			c.compare(n.low.where(), operand, (greater|equal).negatedIf(outside), c.value(n.low)),
			c.compare(n.high.where(), operand, (less|equal).negatedIf(outside), c.value(n.high)))
	case *inList:
		return c.among(c.value(n.operand), n.items, n.negated != negated)
	case *inQuery:
		return c.inQuery(n, n.negated != negated)
	case *exists:
		return c.exists(n, negated)
	case *like:
		operands := []*Value{c.text(c.value(n.operand), n.operator), c.text(c.value(n.pattern), n.operator)}
		if slices.ContainsFunc(operands, alwaysNull) {
			return truth(false)
		}
		return &Predicate{test: matches, operands: operands, negated: n.negated != negated, ignoreCase: n.operator == "ILIKE"}
	case *nullTest:
		return testNull(c.value(n.operand), n.negated != negated)
	}
	v := c.value(n)
	if v.kind != booleanKind && v.kind != nullKind {
		c.fail(n.where(), "expected a condition, found %s: compare it with something", c.describe(v))
	}
	return c.compare(n.where(), v, equal, booleanConstant(!negated))
}

func alwaysNull(v *Value) bool { return v.op == opNull }

func testNull(v *Value, negated bool) *Predicate {
	if v.isConstant() || alwaysNull(v) {
		return truth(alwaysNull(v) != negated)
	}
	return &Predicate{test: isNull, operands: []*Value{v}, negated: negated}
}

func (c *checker) value(n node) *Value {
	defer c.ascend()
	if !c.descend(n) {
		return &Value{op: opNull}
	}
	v := c.unplacedValue(n)
	v.place = n.where()
	// A point is taken apart and an alias stands for its expression, so a value can be far larger than its text.
	if c.statementChecker != nil && v.exceeds(maxOperations) {
		return c.refuse(v.place, "the expression is too complex: it takes more than %d operations", maxOperations)
	}
	return v
}

func (c *checker) unplacedValue(n node) *Value {
	switch n := n.(type) {
	case *numberLiteral:
		return c.numberLiteral(n)
	case *stringLiteral:
		return textConstant(n.text)
	case *keywordLiteral:
		if n.word == "NULL" {
			return &Value{op: opNull}
		}
		return booleanConstant(n.word == "TRUE")
	case *columnReference:
		return c.column(n)
	case *signed:
		return c.signed(n)
	case *binary:
		left, right := c.value(n.left), c.value(n.right)
		if n.operator == "||" {
			return apply("||", textKind, c.text(left, "||"), c.text(right, "||"))
		}
		return c.arithmetic(n.operator, left, right)
	case *call:
		return c.call(n)
	case *cast:
		return c.cast(n)
	case *aggregateCall:
		return c.aggregate(n)
	case *scalarQuery:
		return c.scalarQuery(n)
	case *crossMatchCall:
		return c.sigmas(n)
	}
	return c.refuse(n.where(), "expected a value, found a condition")
}

func (c *checker) numberLiteral(n *numberLiteral) *Value {
	const mostDigits = 400
	x, err := strconv.ParseFloat(n.digits, 64)
	mantissa, _, _ := strings.Cut(strings.ToLower(n.digits), "e")
	if err != nil || len(n.digits) > mostDigits || x == 0 && strings.Trim(mantissa, "0.") != "" {
		return c.refuse(n.place, "the number %s is beyond the range of double precision", excerpt(n.digits))
	}
	if whole, err := strconv.ParseInt(n.digits, 10, 64); err == nil {
		return integerConstant(whole)
	}
	v := realConstant(x)
	if v.exact = new(big.Rat); x != 0 {
		v.exact.SetString(n.digits)
	}
	return v
}

// column prefers the exact spelling, since a catalog may well have both B and b.
func (c *checker) column(n *columnReference) *Value {
	if c.statementChecker != nil {
		return c.columnInScope(n)
	}
	if len(n.qualifiers) > 0 {
		return c.refuse(n.place, "%s names a table: write the column alone, in double quotes if its name has a dot", excerpt(n.String()))
	}
	column, err := columns.Find(c.fields, n.name.text)
	switch {
	case err != nil && n.name.delimited:
		return c.refuse(n.place, "%v (double quotes hold a name, and single quotes hold text)", err)
	case err != nil:
		return c.refuse(n.place, "%v", err)
	}
	f := c.fields[column]
	if n.name.delimited && f.Name != n.name.text {
		return c.refuse(n.place, "no column %q: did you mean %q? Letter case counts in double quotes", n.name.text, f.Name)
	}
	n.name = identifier{f.Name, QuoteIdentifier(f.Name) != f.Name}
	c.columns = append(c.columns, column)
	return columnValue(column, f)
}

// columnValue carries over what is known of the value that a column was computed from.
func (c *checker) columnValue(column int) *Value {
	if c.err != nil {
		return &Value{op: opNull}
	}
	v := columnValue(column, c.fields[column])
	if definition := c.definitions[column]; definition != nil {
		if definition.kind == nullKind {
			return &Value{op: opNull}
		}
		v.slack, v.frame = definition.slack, definition.frame
	}
	return v
}

func (c *checker) describe(v *Value) string {
	if v.op == opColumn {
		return "column " + c.fields[v.column].Name + " (" + v.kind.String() + ")"
	}
	return v.kind.String()
}

func (c *checker) signed(n *signed) *Value {
	v := c.value(n.operand)
	if v.isConstant() && v.exact != nil && n.sign == "-" {
		negative := new(big.Rat).Neg(v.exact)
		// The digits of the least integer are too large for one until they have their sign.
		if least := big.NewRat(math.MinInt64, 1); negative.Cmp(least) == 0 {
			return integerConstant(math.MinInt64)
		} else if v.integer != math.MinInt64 {
			return &Value{op: opConstant, kind: v.kind, integer: -v.integer, real: 0 - v.real, exact: negative}
		}
	}
	if v = c.number(v, n.sign); n.sign == "+" {
		return v
	}
	return keepingPrecision(opNegate, v)
}

// apply returns an operation that is null if any operand is.
func apply(op string, result kind, operands ...*Value) *Value {
	if slices.ContainsFunc(operands, alwaysNull) {
		return &Value{place: operands[0].place, op: opNull, kind: result}
	}
	return &Value{place: operands[0].place, op: op, kind: result, operands: operands}
}

// keepingPrecision applies an operation that changes no more than the sign.
func keepingPrecision(op string, v *Value) *Value {
	result := apply(op, v.kind, v)
	result.single, result.short = v.single, v.short
	return result
}

func (c *checker) arithmetic(op string, left, right *Value) *Value {
	left, right = c.number(left, op), c.number(right, op)
	if left.kind == realKind || right.kind == realKind {
		return withSlack(apply(op, realKind, widen(left), widen(right)))
	}
	if op == "/" && c.statementChecker != nil && left.isConstant() && right.isConstant() && right.integer != 0 && left.integer%right.integer != 0 {
		c.warn("%d/%d is %d, since integers divide without a fraction: write %[1]d.0/%[2]d to keep it", left.integer, right.integer, left.integer/right.integer)
	}
	return apply(op, integerKind, left, right)
}

// withSlack scales the slack of a distance along with it.
func withSlack(v *Value) *Value {
	if slices.ContainsFunc(v.operands, func(operand *Value) bool { return operand.slack > 0 }) {
		inner, factor := v.withoutFactor()
		v.slack = inner.slack * factor
	}
	return v
}

// number returns v as an integer or a real, for use by the named operation.
func (c *checker) number(v *Value, user string) *Value {
	switch v.kind {
	case integerKind, realKind:
		return v
	case unsignedKind, nullKind:
		return apply(opSigned, integerKind, v)
	}
	return c.refuse(v.place, "%s needs a number, not %s", user, c.describe(v))
}

func (c *checker) text(v *Value, user string) *Value {
	if v.kind != textKind && v.kind != nullKind {
		return c.refuse(v.place, "%s needs text, not %s", user, c.describe(v))
	}
	return v
}

// widen returns a number as a real.
func widen(v *Value) *Value {
	switch {
	case v.kind == realKind:
		return v
	case v.isConstant() && v.kind == unsignedKind:
		return realConstant(float64(uint64(v.integer)))
	case v.isConstant():
		return realConstant(float64(v.integer))
	case v.op == opSigned:
		return widen(v.operands[0])
	}
	return apply(opWiden, realKind, v)
}
