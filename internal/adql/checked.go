package adql

import (
	"math/big"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// The checker turns the tree into the values and predicates of this file, which the evaluator and the printer
// share. Whatever it settles, such as conversions, nulls and the rounding of literals, they cannot disagree on.

// kind is the type of a value.
type kind uint8

const (
	nullKind kind = iota // of a bare NULL
	booleanKind
	integerKind
	unsignedKind // a uint64 column, or a constant compared with one
	realKind
	textKind
	timestampKind
	opaqueKind // an array or a complex number, which can only be tested for null
	pointKind
	circleKind
	polygonKind
	regionKind
)

func (k kind) String() string {
	return [...]string{
		"null", "a boolean", "a number", "a number", "a number", "text", "a timestamp", "an array or complex number",
		"a point", "a circle", "a polygon", "a region",
	}[k]
}

func (k kind) isComparable() bool { return k < opaqueKind }

func (k kind) isShape() bool { return k > opaqueKind }

func (k kind) isNumber() bool { return k == integerKind || k == unsignedKind || k == realKind }

func kindOf(f table.Field) kind {
	switch {
	case !f.IsScalar():
		return opaqueKind
	case f.Type == table.Bool || f.Type == table.Bit:
		return booleanKind
	case f.Type == table.Uint64:
		return unsignedKind
	case f.Type.IsInteger():
		return integerKind
	case f.Type.IsFloat():
		return realKind
	case f.Type == table.Text && (f.XType == "timestamp" || f.XType == "adql:TIMESTAMP"):
		return timestampKind
	case f.Type == table.Text:
		return textKind
	}
	return opaqueKind
}

// The operations that are not an ADQL operator or function, which go by their own names.
const (
	opNull     = "null" // seldom an operand: the checker folds it away
	opConstant = "constant"
	opColumn   = "column"
	opNegate   = "negate"
	opWiden    = "widen"    // an integer as a real, where ADQL implies it
	opCastReal = "castReal" // the same, where it was asked for
	opSigned   = "signed"   // an unsigned integer as a signed one
	opWhole    = "whole"    // a whole real as an integer, or null if it is too large
	opNarrow   = "narrow"   // an integer, or null unless it is between the other two operands
	opParse    = "parse"    // text as a number, or null
	opSpell    = "spell"    // an integer as text
	opCut      = "cut"      // the first characters of text
)

// The operations that only a statement can hold, beside ADQL's geometry.
const (
	opSpellReal     = "spellReal" // a real, or the numbers of a shape, as text
	opInstant       = "instant"   // text as a timestamp, or null
	opCopy          = "copy"
	opShape         = "shape"      // an array column as a point, a circle or a polygon
	opParseShape    = "parseShape" // text as one of those, or null
	opElement       = "element"    // one number of a point or a circle
	opDistance      = "DISTANCE"   // always of four reals
	opAtMost        = "atMost"     // 1 if a distance is within a radius, and else 0
	opWrap          = "wrap"       // a longitude, less a turn if it is just past one
	opReach         = "reach"      // the greatest distance that is at most the first operand once divided by the second
	opHealpixIndex  = "IVO_HEALPIX_INDEX"
	opHealpixCenter = "IVO_HEALPIX_CENTER"
	opPropagate     = "IVO_EPOCH_PROP_POS"
)

// Value is a checked expression. Once in a Plan, it never changes.
type Value struct {
	place
	op       string
	kind     kind
	operands []*Value

	column  int
	integer int64 // of a constant: also the bits of an unsigned one, and 0 or 1 for a boolean
	real    float64
	text    string
	exact   *big.Rat // of a number as it was written

	single bool // holds only float32 values
	short  bool // holds only integers that a float64 can

	declared table.Type // of a number that was cast
	unit     string     // that IN_UNIT gave it
	slack    float64    // of a distance: how far the rounding of coordinates can move it
	frame    string     // of a shape: the label of its coordinate system
	region   sky.Region // of a shape that is the same for every row
}

func columnValue(column int, f table.Field) *Value {
	return &Value{op: opColumn, kind: kindOf(f), column: column, single: f.Type == table.Float32, short: f.Type.Size() < 8}
}

func (v *Value) isGeometry() bool {
	return v.kind.isShape() || v.op == opElement || v.op == opAtMost || geometry[v.op] != arity{}
}

func (v *Value) isConstant() bool { return v.op == opConstant }

func integerConstant(n int64) *Value {
	return &Value{op: opConstant, kind: integerKind, integer: n, exact: big.NewRat(n, 1)}
}

func realConstant(x float64) *Value { return &Value{op: opConstant, kind: realKind, real: x} }

func textConstant(text string) *Value { return &Value{op: opConstant, kind: textKind, text: text} }

func booleanConstant(truth bool) *Value {
	v := &Value{op: opConstant, kind: booleanKind}
	if truth {
		v.integer = 1
	}
	return v
}

type test uint8

const (
	allOf test = iota // true if there are no terms
	anyOf             // false if there are no terms
	compares
	isAmong // the first operand among the others, which are constants in ascending order
	matches
	isNull
)

// Predicate is a checked condition, which has no NOT above its leaves. Unknown and false then need not be told apart: neither can become true.
type Predicate struct {
	test       test
	terms      []*Predicate
	operands   []*Value
	relation   relation
	negated    bool // of isAmong, matches and isNull
	ignoreCase bool
	slack      float64 // reals that differ by no more are equal
}

// cost counts the operations for one row, and the bytes of its literals. It exceeds
// the length of the condition where the operand of BETWEEN or IN is used many times, and counts no further than most.
func (p *Predicate) cost(most int) (total int) {
	for _, operand := range p.operands {
		total += operand.cost()
	}
	for i := 0; i < len(p.terms) && total <= most; i++ {
		total += p.terms[i].cost(most - total)
	}
	return total
}

func (v *Value) cost() int {
	total := 1 + len(v.text)
	for _, operand := range v.operands {
		total += operand.cost()
	}
	return total
}

func (v *Value) exceeds(operations int) bool {
	return v.has(func(*Value) bool {
		operations--
		return operations < 0
	})
}

func truth(holds bool) *Predicate { return join(holds) }

// join returns the conjunction of the terms if all is set, and else their disjunction.
func join(all bool, terms ...*Predicate) *Predicate {
	joined := &Predicate{test: anyOf}
	if all {
		joined.test = allOf
	}
	for _, term := range terms {
		if term.test == joined.test {
			joined.terms = append(joined.terms, term.terms...)
		} else {
			joined.terms = append(joined.terms, term)
		}
	}
	if len(joined.terms) == 1 {
		return joined.terms[0]
	}
	return joined
}
