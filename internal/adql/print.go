package adql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

// Language is a query language in which a condition can be printed.
type Language int

// The languages. MySQL stands for MariaDB too.
const (
	ADQL Language = iota
	PostgreSQL
	SQLite
	MySQL
)

// Dialect says how to print a condition for one table.
type Dialect struct {
	Language Language
	// Column returns the quoted and perhaps qualified name of the field at a position. If it is nil, the field's
	// own name is quoted.
	Column func(position int) string
}

// maxPrinted bounds a printed condition. A guard repeats its operand, so nested guards grow exponentially.
const maxPrinted = 4 << 20

type printer struct {
	faults
	Dialect
	fields []table.Field
}

// Print returns the condition in parentheses, for a WHERE or ON clause. It is true for the rows that Rows selects.
// For the others it may be false or unknown, so it must not be negated.
func (c *Condition) Print(d Dialect) (string, error) {
	if d.Language < ADQL || d.Language > MySQL {
		return "", fmt.Errorf("adql: no language %d", d.Language)
	}
	p := printer{faults{source: c.source}, d, c.fields}
	text := "(" + p.predicate(c.root) + ")"
	if p.err != nil {
		return "", p.err
	}
	return text, nil
}

// fits reports whether printing can go on with text of that length.
func (p *printer) fits(at place, length int) bool {
	if length > maxPrinted {
		p.fail(at, "the condition is too complex to send to a database: nest fewer functions")
	}
	return p.err == nil
}

// predicate returns text that may be an operand of AND, unless q is a disjunction.
func (p *printer) predicate(q *Predicate) string {
	switch q.test {
	case allOf, anyOf:
		return p.junction(q)
	case isNull:
		return p.nullTest(q)
	case matches:
		return p.like(q)
	}
	left := q.operands[0]
	switch {
	case p.Language == ADQL:
	case left.op == opColumn && q.operands[1].isConstant():
		return p.columnTest(q)
	case left.kind != realKind && q.operands[1].kind == realKind && p.Language != SQLite:
		return p.exactComparison(q)
	}
	return p.comparison(q, p.comparable(left), p.comparable)
}

func (p *printer) junction(q *Predicate) string {
	// SQLite counts each term of a chain as a level of nesting, of which it allows a thousand.
	const longestChain = 50
	operator, ifEmpty := " AND ", "1 = 1"
	if q.test == anyOf {
		operator, ifEmpty = " OR ", "1 = 0"
	}
	if len(q.terms) == 0 {
		return ifEmpty
	}
	texts, length := make([]string, len(q.terms)), 0
	for i, term := range q.terms {
		if texts[i] = p.predicate(term); len(term.terms) > 0 {
			texts[i] = "(" + texts[i] + ")"
		}
		if length += len(texts[i]); !p.fits(0, length) {
			return ""
		}
	}
	for len(texts) > longestChain {
		var groups []string
		for group := range slices.Chunk(texts, longestChain) {
			groups = append(groups, "("+strings.Join(group, operator)+")")
		}
		texts = groups
	}
	return strings.Join(texts, operator)
}

// comparison prints a compares or isAmong test, given its left side and a way to print the other operands.
func (p *printer) comparison(q *Predicate, left string, printOperand func(*Value) string) string {
	others := make([]string, len(q.operands)-1)
	for i, operand := range q.operands[1:] {
		others[i] = printOperand(operand)
	}
	if q.test == isAmong {
		return left + not(q.negated) + " IN (" + strings.Join(others, ", ") + ")"
	}
	return left + " " + q.relation.String() + " " + others[0]
}

// comparable prints v so that comparing it means the same under any collation.
func (p *printer) comparable(v *Value) string {
	switch {
	case v.isConstant() && v.kind == realKind && p.Language == ADQL:
		return p.bareConstant(v)
	case v.kind != textKind:
		return p.value(v)
	}
	return p.expand(v.place, bytewise[p.Language], p.value(v))
}

// columnTest compares the bare column with constants, which an index can serve, and then makes up for what the
// database's own comparison lets through.
func (p *printer) columnTest(q *Predicate) string {
	column := q.operands[0]
	name := p.name(column)
	indexed := p.comparison(q, name, p.bareConstant)
	admits := q.relation
	if q.test == isAmong {
		admits = equal.negatedIf(q.negated)
	}
	switch {
	case column.kind == realKind && p.Language == PostgreSQL && admits&greater != 0:
		return indexed + " AND " + name + " <> 'NaN'" // which PostgreSQL puts above all numbers
	case column.kind.isNumber() && p.Language == SQLite && admits&greater != 0:
		return indexed + " AND typeof(" + name + ") <> 'text'" // as SQLite does the blanks that a CSV import leaves
	case column.kind.isNumber():
		return indexed
	}
	exact := p.comparison(q, p.comparable(column), p.comparable)
	if column.kind != textKind || admits != equal {
		return exact
	}
	var candidates []string
	for _, constant := range q.operands[1:] {
		if p.Language == MySQL && !plainText().MatchString(constant.text) {
			return exact // the column's character set may not hold it, which would be an error
		}
		candidates = append(candidates, p.bareConstant(constant))
		if p.Language == SQLite && realPattern().Match([]byte(constant.text)) {
			candidates = append(candidates, constant.text) // a column without a type keeps numbers as numbers
		}
	}
	if p.Language == PostgreSQL {
		name = "CAST(" + name + " AS TEXT)"
	}
	return name + " IN (" + strings.Join(candidates, ", ") + ") AND " + exact
}

// exactComparison compares a 64-bit integer with a real. Where the integer rounds to the real, the real is whole,
// and the two are compared again as integers.
func (p *printer) exactComparison(q *Predicate) string {
	integer, number := q.operands[0], q.operands[1]
	beyond, target := 0x1p63, "SIGNED"
	if integer.kind == unsignedKind {
		beyond, target = 0x1p64, "UNSIGNED"
	}
	if p.Language == PostgreSQL {
		target = "BIGINT"
	}
	return p.expand(integer.place, "CASE WHEN $2 <> $3 THEN $2 $4 $3 "+
		"WHEN $2 = $3 AND $3 < $5 THEN $1 $4 CAST($3 AS $6) WHEN $2 = $3 THEN 0 $4 1 END",
		p.value(integer), p.value(widen(integer)), p.value(number), q.relation.String(), p.value(realConstant(beyond)), target)
}

func (p *printer) nullTest(q *Predicate) string {
	v := q.operands[0]
	if v.op != opColumn || p.Language == SQLite && v.kind != textKind || p.Language == MySQL && v.kind == timestampKind {
		return p.value(v) + " IS" + not(q.negated) + " NULL"
	}
	template := "$1 IS" + not(q.negated) + " NULL"
	if p.Language == PostgreSQL && v.kind == realKind {
		if template = "($1 IS NULL OR $1 = 'NaN')"; q.negated {
			template = "$1 <> 'NaN'"
		}
	}
	return p.expand(v.place, template, p.name(v))
}

func (p *printer) like(q *Predicate) string {
	operand, pattern := q.operands[0], q.operands[1]
	if p.Language == ADQL {
		if pattern.isConstant() && strings.Contains(pattern.text, `\`) {
			p.fail(pattern.place, "archives differ on what a backslash means in a pattern: write _ in its place")
		}
		operator := " LIKE "
		if q.ignoreCase {
			operator = " ILIKE "
		}
		return p.value(operand) + not(q.negated) + operator + p.value(pattern)
	}
	if q.ignoreCase {
		operand, pattern = lowered(operand), lowered(pattern)
	}
	syntax := patternSyntaxes[p.Language]
	text := p.expand(operand.place, syntax.template, p.value(operand), not(q.negated), p.replaced(pattern, syntax.replacements))
	if p.Language == MySQL && operand.op == opColumn && pattern.isConstant() && !q.negated {
		// Only the column's own collation lets an index serve the start of the pattern.
		if prefix := pattern.text[:strings.IndexAny(pattern.text+"%", "%_")]; plainText().MatchString(prefix) {
			return p.name(operand) + " LIKE '" + prefix + "%' AND " + text
		}
	}
	return text
}

func lowered(v *Value) *Value {
	if v.isConstant() {
		return textConstant(string(changeCase(nil, []byte(v.text), 'A')))
	}
	return apply("LOWER", textKind, v)
}

// replaced prints text with each replacement made in turn.
func (p *printer) replaced(v *Value, replacements [][2]string) string {
	if v.isConstant() {
		text := v.text
		for _, r := range replacements {
			text = strings.ReplaceAll(text, r[0], r[1])
		}
		return p.value(textConstant(text))
	}
	text := p.value(v)
	for _, r := range replacements {
		text = p.expand(v.place, "replace($1, '$2', '$3')", text, r[0], r[1])
	}
	return text
}
