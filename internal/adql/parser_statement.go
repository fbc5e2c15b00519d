package adql

import (
	"strconv"
)

// maxTables bounds how often a query may name a table, and so the depth of its joins and set operations.
const maxTables = 100

// clauseWords end an expression or a table, so they are an alias only after AS.
var clauseWords = wordSet(`ALL ASC BY CROSS DESC DISTINCT EXCEPT FULL GROUP HAVING INNER INTERSECT JOIN LEFT LIMIT NATURAL OFFSET ON
	ORDER OUTER RIGHT TOP UNION USING WITH`)

func commaList[T any](p *parser, parseItem func() T) []T {
	items := []T{parseItem()}
	for p.accept(",") {
		items = append(items, parseItem())
	}
	return items
}

func (p *parser) commonTable() *commonTable {
	if p.sees("RECURSIVE") {
		p.fail(p.token.place, "ADQL has no WITH RECURSIVE")
	}
	t := &commonTable{place: p.token.place, name: p.name("a name for the table")}
	if p.accept("(") {
		t.columns = commaList(p, func() identifier { return p.name("a column name") })
		p.expect(")")
	}
	p.expect("AS")
	t.body = p.subquery()
	return t
}

func (p *parser) seesName() bool {
	return p.err == nil && (p.token.kind == delimitedToken || p.token.kind == wordToken && !structural[p.token.key])
}

func (p *parser) name(wanted string) identifier {
	if !p.seesName() {
		p.unexpected(wanted)
	}
	return p.advance().identifier()
}

func (p *parser) alias() *identifier {
	if p.accept("AS") || p.seesName() && !clauseWords[p.token.key] {
		return new(p.name("an alias"))
	}
	return nil
}

// seesSubquery tells the parenthesis around a query from one around an expression or a join, which may itself begin
// with a query.
func (p *parser) seesSubquery() bool {
	ahead, opened := *p, 0
	for p.statement != nil && ahead.accept("(") && opened <= maxDepth {
		opened++
	}
	if opened == 0 || !ahead.sees("SELECT", "WITH") {
		return false
	}
	for depth := opened; opened > 1 && ahead.token.kind != endToken; {
		switch ahead.advance().key {
		case "(":
			depth++
		case ")":
			if depth--; depth < opened && !ahead.sees("UNION", "INTERSECT", "EXCEPT", "ORDER", "OFFSET", ")") {
				return false
			}
			opened = min(opened, depth)
		}
	}
	return true
}

func (p *parser) subquery() *query {
	p.expect("(")
	q := nested(p, p.query)
	p.expect(")")
	return q
}

func (p *parser) query() *query {
	q := &query{body: p.setOperations(func() queryBody { return p.setOperations(p.queryPrimary, "INTERSECT") }, "UNION", "EXCEPT")}
	if p.accept("ORDER") {
		p.expect("BY")
		q.orderBy = commaList(p, func() ordering {
			return ordering{p.expression(), !p.accept("ASC") && p.accept("DESC")}
		})
	}
	if p.accept("OFFSET") {
		q.offset = p.rowCount()
	}
	if p.sees("LIMIT") {
		p.fail(p.token.place, "ADQL has no LIMIT: write SELECT TOP n")
	}
	if inner, ok := q.body.(*query); ok && q.orderBy == nil && q.offset == 0 {
		return inner
	}
	return q
}

func (p *parser) setOperations(parseOperand func() queryBody, operators ...string) queryBody {
	left := parseOperand()
	for p.sees(operators...) {
		operator := p.advance()
		left = &setOperation{operator.place, operator.key, p.acceptAll(), left, parseOperand()}
	}
	return left
}

func (p *parser) acceptAll() bool { return !p.accept("DISTINCT") && p.accept("ALL") }

func (p *parser) acceptDistinct() bool { return !p.accept("ALL") && p.accept("DISTINCT") }

func (p *parser) queryPrimary() queryBody {
	if p.sees("(") {
		return p.subquery()
	}
	if p.sees("WITH") {
		p.fail(p.token.place, "WITH can only begin the whole query: move it there")
	}
	s := &selection{place: p.token.place, top: Unlimited}
	p.expect("SELECT")
	if s.distinct = p.acceptDistinct(); p.accept("TOP") {
		s.top = p.rowCount()
	}
	if p.sees("DISTINCT") {
		p.fail(p.token.place, "DISTINCT goes before TOP")
	}
	if s.items = commaList(p, p.selectItem); !p.accept("FROM") {
		p.unexpected("a comma or FROM")
	}
	s.from = commaList(p, p.tableExpression)
	if p.accept("WHERE") {
		s.where = p.condition()
	}
	if p.accept("GROUP") {
		p.expect("BY")
		s.groupBy = commaList(p, p.expression)
	}
	if p.accept("HAVING") {
		s.having = p.condition()
	}
	return s
}

func (p *parser) rowCount() int64 {
	count, err := strconv.ParseInt(p.token.text, 10, 64)
	if p.token.kind != numberToken || err != nil {
		p.unexpected("a whole number of rows")
	}
	p.advance()
	return count
}

func (p *parser) selectItem() selectItem {
	item, ahead := selectItem{place: p.token.place}, *p
	for ahead.seesName() {
		if item.qualifiers = append(item.qualifiers, ahead.advance().identifier()); !ahead.accept(".") {
			ahead = *p
			break
		}
	}
	if ahead.accept("*") {
		*p = ahead
		return item
	}
	return selectItem{place: item.place, value: p.expression(), alias: p.alias()}
}

// condition refuses what cannot be one whatever the tables hold.
func (p *parser) condition() node {
	n := p.expression()
	p.needCondition(n)
	return n
}

func (p *parser) needCondition(n node) {
	switch n := n.(type) {
	case *negation:
		p.needCondition(n.operand)
	case *junction:
		for _, term := range n.terms {
			p.needCondition(term)
		}
	case *call:
		if n.function == "CONTAINS" || n.function == "INTERSECTS" {
			p.fail(n.place, "%s gives 1 or 0, and is no condition by itself: write 1 = %[1]s(...)", n.function)
		} else if n.function != "COALESCE" && n.function != "REGION" {
			p.fail(n.place, "expected a condition, found the value of %s: compare it with something", excerpt(n.function))
		}
	case *numberLiteral, *stringLiteral, *signed, *binary, *cast, *aggregateCall, *crossMatchCall:
		p.fail(n.where(), "expected a condition, found a value: compare it with something")
	}
}

func (p *parser) tableExpression() tableExpression {
	left := p.tablePrimary()
	for p.sees("NATURAL", "INNER", "LEFT", "RIGHT", "FULL", "CROSS", "JOIN") {
		j := &joinedTables{place: p.token.place, kind: "INNER", natural: p.accept("NATURAL"), left: left}
		if p.sees("LEFT", "RIGHT", "FULL") {
			j.kind = p.advance().key
			p.accept("OUTER")
		} else if p.sees("INNER") || p.sees("CROSS") && !j.natural {
			j.kind = p.advance().key
		}
		p.expect("JOIN")
		if j.natural || j.kind == "CROSS" {
			j.right = p.tablePrimary()
		} else {
			j.right = nested(p, p.tableExpression) // a JOIN b JOIN c ON x ON y joins b and c first
			p.joinSpecification(j)
		}
		left = j
	}
	return left
}

func (p *parser) joinSpecification(j *joinedTables) {
	switch {
	case p.accept("ON"):
		j.on = p.condition()
	case p.accept("USING"):
		p.expect("(")
		j.using = commaList(p, func() *columnReference {
			return &columnReference{place: p.token.place, name: p.name("a column name")}
		})
		p.expect(")")
	default:
		p.unexpected("ON or USING")
	}
}

func (p *parser) tablePrimary() tableExpression {
	at := p.token.place
	switch {
	case p.seesSubquery():
		body, alias := p.subquery(), p.alias()
		if alias == nil {
			p.unexpected("a name for the subquery, as in (SELECT ...) AS q")
			return nil
		}
		return &derivedTable{at, body, *alias}
	case p.accept("("):
		inner := nested(p, p.tableExpression)
		p.expect(")")
		return inner
	case clauseWords[p.token.key]:
		p.unexpected("a table")
	}
	name := TableName{[]identifier{p.name("a table")}}
	for p.accept(".") {
		name.parts = append(name.parts, p.nameAfterDot())
	}
	if p.statement.tables = append(p.statement.tables, name); len(p.statement.tables) > maxTables {
		p.fail(at, "the query names more than %d tables", maxTables)
	}
	return &namedTable{at, name, p.alias()}
}

func (p *parser) aggregateCall(name token) node {
	n := &aggregateCall{place: name.place, function: name.key}
	if name.key != "COUNT" || !p.accept("*") {
		n.distinct, n.argument = p.acceptDistinct(), p.expression()
	}
	p.expect(")")
	return n
}

func (p *parser) crossMatchCall(at place) node {
	n := &crossMatchCall{place: at}
	n.tables = commaList(p, func() identifier {
		n.without = append(n.without, p.accept("!"))
		return p.name("the name or alias of a table")
	})
	p.expect(")")
	return n
}
