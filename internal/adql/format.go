package adql

import (
	"fmt"
	"strings"
)

// precedence is how tightly an operation binds.
type precedence int

const (
	orLevel precedence = iota
	andLevel
	notLevel
	predicateLevel
	concatenationLevel
	sumLevel
	productLevel
	signLevel
	primaryLevel
)

var operatorLevels = map[string]precedence{
	"OR": orLevel, "AND": andLevel, "||": concatenationLevel, "+": sumLevel, "-": sumLevel, "*": productLevel, "/": productLevel,
}

// format returns the canonical text of a tree, which parses back to the same tree. It is in parentheses if it
// binds less tightly than its context needs.
func format(n node, context precedence) string {
	text, level := formatBare(n)
	if level < context {
		return "(" + text + ")"
	}
	return text
}

func formatBare(n node) (string, precedence) {
	operand := func(n node) string { return format(n, concatenationLevel) }
	switch n := n.(type) {
	case *numberLiteral:
		return strings.ToLower(n.digits), primaryLevel
	case *stringLiteral:
		return Enclose(n.text, "'"), primaryLevel
	case *keywordLiteral:
		return n.word, primaryLevel
	case *columnReference:
		return n.String(), primaryLevel
	case *aggregateCall:
		return n.String(), primaryLevel
	case *crossMatchCall:
		return n.String(), primaryLevel
	case *scalarQuery:
		return "(" + n.body.String() + ")", primaryLevel
	case *exists:
		return "EXISTS (" + n.body.String() + ")", predicateLevel
	case *inQuery:
		return operand(n.operand) + not(n.negated) + " IN (" + n.body.String() + ")", predicateLevel
	case *call:
		return n.function + "(" + formatList(n.arguments, ", ", orLevel) + ")", primaryLevel
	case *cast:
		target := n.target
		if n.length > 0 {
			target = fmt.Sprintf("%s(%d)", target, n.length)
		}
		return "CAST(" + format(n.operand, orLevel) + " AS " + target + ")", primaryLevel
	case *signed:
		if _, twice := n.operand.(*signed); twice {
			return n.sign + " " + format(n.operand, signLevel), signLevel // -- would start a comment
		}
		return n.sign + format(n.operand, signLevel), signLevel
	case *binary:
		level := operatorLevels[n.operator]
		return format(n.left, level) + " " + n.operator + " " + format(n.right, level+1), level
	case *comparison:
		return operand(n.left) + " " + n.relation.String() + " " + operand(n.right), predicateLevel
	case *between:
		return operand(n.operand) + not(n.negated) + " BETWEEN " + operand(n.low) + " AND " + operand(n.high), predicateLevel
	case *inList:
		return operand(n.operand) + not(n.negated) + " IN (" + formatList(n.items, ", ", orLevel) + ")", predicateLevel
	case *like:
		return operand(n.operand) + not(n.negated) + " " + n.operator + " " + operand(n.pattern), predicateLevel
	case *nullTest:
		return operand(n.operand) + " IS" + not(n.negated) + " NULL", predicateLevel
	case *negation:
		return "NOT " + format(n.operand, notLevel), notLevel
	case *junction:
		level := operatorLevels[n.operator]
		return formatList(n.terms, " "+n.operator+" ", level+1), level
	}
	panic(fmt.Sprintf("adql: cannot format a %T", n))
}

func formatList(nodes []node, separator string, context precedence) string {
	return joined(nodes, separator, func(n node) string { return format(n, context) })
}

func not(negated bool) string { return onlyIf(negated, " NOT") }

func (r *columnReference) String() string {
	var text strings.Builder
	for _, qualifier := range r.qualifiers {
		text.WriteString(qualifier.String() + ".")
	}
	return text.String() + r.name.String()
}

func (i identifier) String() string {
	if i.delimited {
		return Enclose(i.text, `"`)
	}
	return i.text
}
