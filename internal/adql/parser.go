package adql

import (
	"slices"
	"strconv"

	"github.com/skyquery-go/skyquery/internal/suggest"
)

const (
	// maxLength leaves room for a list of some ten thousand 64-bit ids.
	maxLength = 256 << 10
	// maxDepth bounds both parentheses and the height of the tree, well within what databases take.
	maxDepth = 100
)

// parser descends by precedence. Conditions and values share one grammar, so that a parenthesis needs no
// look-ahead; the checker tells them apart.
type parser struct {
	lexer
	token token
	depth int
	// statement is nil for an expression by itself, which can hold neither subqueries nor aggregates.
	statement *Statement
	declared  map[string]bool
}

func newParser(source, what string) *parser {
	p := &parser{lexer: lexer{faults: &faults{source: source}}}
	if len(source) > maxLength {
		p.fail(0, "the %s is longer than %d bytes", what, maxLength)
	}
	p.checkEncoding()
	p.advance()
	return p
}

func parseExpression(source string) (node, error) {
	p := newParser(source, "condition")
	tree := p.expression()
	if p.token.kind != endToken {
		p.unexpected("an operator, AND, OR or the end")
	}
	return tree, p.err
}

// advance returns the current token and moves to the next.
func (p *parser) advance() token {
	current := p.token
	p.token = p.next()
	return current
}

func (p *parser) sees(keys ...string) bool { return p.err == nil && slices.Contains(keys, p.token.key) }

func (p *parser) accept(key string) bool {
	seen := p.sees(key)
	if seen {
		p.advance()
	}
	return seen
}

func (p *parser) expect(key string) {
	if !p.accept(key) {
		p.unexpected(key)
	}
}

func (p *parser) unexpected(wanted string) {
	if p.sees("!") {
		p.fail(p.token.place, "ADQL has no !: write NOT")
	}
	p.fail(p.token.place, "expected %s, found %s", wanted, p.token)
}

// nested guards every recursion.
func nested[T any](p *parser, parse func() T) (parsed T) {
	if p.depth++; p.depth > maxDepth {
		p.fail(p.token.place, "the expression is nested more than %d deep", maxDepth)
		return parsed
	}
	parsed = parse()
	p.depth--
	return parsed
}

func (p *parser) expression() node {
	return nested(p, func() node {
		return p.junction("OR", func() node { return p.junction("AND", p.negation) })
	})
}

func (p *parser) junction(operator string, parseTerm func() node) node {
	term := parseTerm()
	if !p.sees(operator) {
		return term
	}
	joined := &junction{place: p.token.place, operator: operator}
	for ; ; term = parseTerm() {
		if inner, ok := term.(*junction); ok && inner.operator == operator {
			joined.terms = append(joined.terms, inner.terms...)
		} else {
			joined.terms = append(joined.terms, term)
		}
		if !p.accept(operator) {
			return joined
		}
	}
}

func (p *parser) negation() node {
	if at := p.token.place; p.accept("NOT") {
		return &negation{at, nested(p, p.negation)}
	}
	return p.predicate()
}

func (p *parser) predicate() node {
	left := p.value()
	at := p.token.place
	if r, ok := relations[p.token.key]; ok {
		p.advance()
		right := p.value()
		if _, chained := relations[p.token.key]; chained {
			p.fail(p.token.place, "comparisons cannot be chained: join them with AND, or use BETWEEN")
		}
		return &comparison{at, r, left, right}
	}
	if p.accept("IS") {
		negated := p.accept("NOT")
		p.expect("NULL")
		return &nullTest{at, negated, left}
	}
	switch negated := p.accept("NOT"); {
	case p.accept("BETWEEN"):
		low := p.value()
		p.expect("AND")
		return &between{at, negated, left, low, p.value()}
	case p.accept("IN"):
		if p.seesSubquery() {
			return &inQuery{at, negated, left, p.subquery()}
		}
		p.expect("(")
		return &inList{at, negated, left, p.list()}
	case p.sees("LIKE", "ILIKE"):
		operator := p.advance().key
		return &like{at, negated, operator, left, p.value()}
	case negated:
		p.unexpected("BETWEEN, IN, LIKE or ILIKE")
	}
	return left
}

// list parses what follows an opening parenthesis.
func (p *parser) list() []node {
	items := commaList(p, p.expression)
	if !p.accept(")") {
		p.unexpected("a comma or )")
	}
	return items
}

func (p *parser) value() node   { return p.chain(p.sum, "||") }
func (p *parser) sum() node     { return p.chain(p.product, "+", "-") }
func (p *parser) product() node { return p.chain(p.factor, "*", "/") }

func (p *parser) chain(parseOperand func() node, operators ...string) node {
	left := parseOperand()
	for p.sees(operators...) {
		operator := p.advance()
		left = &binary{operator.place, operator.key, left, parseOperand()}
	}
	return left
}

func (p *parser) factor() node {
	if p.sees("+", "-") {
		sign := p.advance()
		return &signed{sign.place, sign.key, nested(p, p.factor)}
	}
	return p.primary()
}

func (p *parser) primary() node {
	switch t := p.token; {
	case t.kind == numberToken:
		return &numberLiteral{t.place, p.advance().text}
	case t.kind == stringToken:
		return &stringLiteral{t.place, p.advance().text}
	case p.sees("NULL", "TRUE", "FALSE"):
		return &keywordLiteral{t.place, p.advance().key}
	case p.seesSubquery():
		return &scalarQuery{t.place, p.subquery()}
	case p.accept("("):
		inner := p.expression()
		p.expect(")")
		return inner
	case p.sees("SELECT") && p.statement == nil:
		p.fail(t.place, "a condition cannot hold a subquery")
	case p.sees("CASE"):
		p.fail(t.place, `ADQL has no CASE: use AND and OR, or write "%s" for a column of that name`, t.text)
	case p.seesName():
		if p.advance(); t.key == "EXISTS" && p.seesSubquery() {
			return &exists{t.place, p.subquery()}
		} else if t.kind == wordToken && p.accept("(") {
			return p.call(t)
		}
		return p.columnReference(t)
	default:
		p.unexpected("a column or a value")
	}
	return nil
}

func (p *parser) columnReference(first token) node {
	reference := &columnReference{place: first.place, name: first.identifier()}
	for p.accept(".") {
		reference.qualifiers = append(reference.qualifiers, reference.name)
		reference.name = p.nameAfterDot()
	}
	return reference
}

func (p *parser) nameAfterDot() identifier {
	if p.token.kind != wordToken && p.token.kind != delimitedToken {
		p.unexpected("a name")
	}
	return p.advance().identifier()
}

var aggregates = wordSet("AVG COUNT MAX MIN SUM")

func (p *parser) call(name token) node {
	switch {
	case name.key == "CAST":
		return p.cast(name.place)
	case aggregates[name.key] && p.statement == nil:
		p.fail(name.place, "%s sums up many rows, and a condition looks at one row at a time", name.key)
	case aggregates[name.key]:
		return p.aggregateCall(name)
	case name.key == "XMATCH" && p.statement != nil:
		return p.crossMatchCall(name.place)
	}
	n := &call{place: name.place, function: name.key}
	if !p.accept(")") {
		n.arguments = p.list()
	}
	if p.statement != nil && p.err == nil && !p.declared[name.key] {
		p.checkSignature(n)
	}
	return n
}

var castTargets = []string{
	"SMALLINT", "INTEGER", "BIGINT", "REAL", "DOUBLE PRECISION", "CHAR", "VARCHAR", "TIMESTAMP", "POINT", "CIRCLE", "POLYGON",
}

func (p *parser) cast(at place) node {
	c := &cast{place: at, operand: p.expression()}
	p.expect("AS")
	if p.token.kind != wordToken {
		p.unexpected("a type")
	}
	target := p.advance()
	if c.target = target.key; c.target == "DOUBLE" {
		p.accept("PRECISION")
		c.target = "DOUBLE PRECISION"
	}
	if !slices.Contains(castTargets, c.target) {
		p.fail(target.place, "cannot cast to %s: %s", target, suggest.Among(c.target, "types", castTargets))
	}
	if (c.target == "CHAR" || c.target == "VARCHAR") && p.accept("(") {
		length, err := strconv.ParseUint(p.token.text, 10, 16)
		if p.token.kind != numberToken || err != nil || length == 0 {
			p.unexpected("a length from 1 to 65535")
		}
		c.length = int(length)
		p.advance()
		p.expect(")")
	}
	p.expect(")")
	return c
}
