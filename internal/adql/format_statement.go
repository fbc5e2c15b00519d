package adql

import (
	"fmt"
	"strings"
)

// String returns the statement as canonical ADQL on one line, which parses back to the same statement.
func (s *Statement) String() string {
	if len(s.with) == 0 {
		return s.body.String()
	}
	return "WITH " + joined(s.with, ", ", (*commonTable).String) + " " + s.body.String()
}

func joined[T any](items []T, separator string, spell func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = spell(item)
	}
	return strings.Join(texts, separator)
}

func onlyIf(holds bool, text string) string {
	if holds {
		return text
	}
	return ""
}

func formatName(parts []identifier) string { return joined(parts, ".", identifier.String) }

func formatAlias(alias *identifier) string {
	if alias == nil {
		return ""
	}
	return " AS " + alias.String()
}

func formatClause(keyword string, n node) string {
	if n == nil {
		return ""
	}
	return " " + keyword + " " + format(n, orLevel)
}

func (t *commonTable) String() string {
	return t.name.String() + onlyIf(t.columns != nil, " ("+joined(t.columns, ", ", identifier.String)+")") + " AS (" + t.body.String() + ")"
}

func (q *query) String() string {
	orderBy := joined(q.orderBy, ", ", func(o ordering) string { return format(o.key, orLevel) + onlyIf(o.descending, " DESC") })
	return formatBody(q.body) + onlyIf(orderBy != "", " ORDER BY "+orderBy) + onlyIf(q.offset > 0, fmt.Sprint(" OFFSET ", q.offset))
}

// formatBody needs no precedence, since parentheses around an operand leave a query in the tree.
func formatBody(body queryBody) string {
	switch body := body.(type) {
	case *setOperation:
		return formatBody(body.left) + " " + body.operator + onlyIf(body.all, " ALL") + " " + formatBody(body.right)
	case *selection:
		return body.String()
	}
	return fmt.Sprintf("(%v)", body)
}

func (s *selection) String() string {
	return "SELECT " + onlyIf(s.distinct, "DISTINCT ") + onlyIf(s.top != Unlimited, fmt.Sprint("TOP ", s.top, " ")) +
		joined(s.items, ", ", selectItem.String) + " FROM " + joined(s.from, ", ", formatTable) + formatClause("WHERE", s.where) +
		onlyIf(s.groupBy != nil, " GROUP BY "+formatList(s.groupBy, ", ", orLevel)) + formatClause("HAVING", s.having)
}

func (i selectItem) String() string {
	if i.value == nil {
		return onlyIf(i.qualifiers != nil, formatName(i.qualifiers)+".") + "*"
	}
	return format(i.value, orLevel) + formatAlias(i.alias)
}

func formatTable(t tableExpression) string {
	switch t := t.(type) {
	case *namedTable:
		return t.name.String() + formatAlias(t.alias)
	case *derivedTable:
		return "(" + t.body.String() + ")" + formatAlias(&t.alias)
	}
	j := t.(*joinedTables)
	right := formatTable(j.right)
	if _, isJoin := j.right.(*joinedTables); isJoin {
		right = "(" + right + ")"
	}
	return formatTable(j.left) + onlyIf(j.natural, " NATURAL") + onlyIf(j.kind != "INNER", " "+j.kind) + " JOIN " + right +
		formatClause("ON", j.on) + onlyIf(j.using != nil, " USING ("+joined(j.using, ", ", (*columnReference).String)+")")
}

func (n *aggregateCall) String() string {
	if n.argument == nil {
		return "COUNT(*)"
	}
	return n.function + "(" + onlyIf(n.distinct, "DISTINCT ") + format(n.argument, orLevel) + ")"
}

func (n *crossMatchCall) String() string {
	tables := make([]string, len(n.tables))
	for i, name := range n.tables {
		tables[i] = onlyIf(n.without[i], "!") + name.String()
	}
	return "XMATCH(" + strings.Join(tables, ", ") + ")"
}
