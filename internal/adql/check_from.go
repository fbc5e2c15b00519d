package adql

import (
	"errors"
	"slices"
)

// source is one table of FROM, or several that are joined.
type source struct {
	rows
	tables []tableInScope
}

// fromAndWhere returns the rows that the select list looks at, and puts their names in s.
func (c *checker) fromAndWhere(n *selection, s *scope) Relation {
	sources := make([]source, len(n.from))
	for i, t := range n.from {
		sources[i] = c.tableExpression(t)
		s.tables, s.columns = append(s.tables, sources[i].tables...), append(s.columns, sources[i].columns...)
	}
	defer c.enter(s)()
	conditions := conjuncts(n.where)
	if sources = c.findCrossMatch(conditions, sources); c.err != nil {
		return nothing().Relation
	}
	input := sources[0].Relation
	for i, next := range sources[1:] {
		input = &Join{At: n.from[i+1].where(), Left: input, Right: next.Relation}
	}
	var terms []*Predicate
	for _, condition := range conditions {
		if in, ok := condition.(*inQuery); ok && !in.negated {
			terms = append(terms, c.semiJoin(in)...)
		} else if !c.restrictsRegion(condition) {
			terms = append(terms, c.terms(condition)...)
		}
	}
	input, s.subqueries = attach(input, s.subqueries), nil
	return Where(input, c.settleDropOuts(terms)...)
}

func conjuncts(n node) []node {
	if j, ok := n.(*junction); ok && j.operator == "AND" {
		return j.terms
	} else if n == nil {
		return nil
	}
	return []node{n}
}

func (c *checker) tableExpression(t tableExpression) source {
	if c.err != nil {
		return source{rows: nothing()}
	}
	switch t := t.(type) {
	case *namedTable:
		return c.namedTable(t)
	case *derivedTable:
		return named(c.query(t.body), nil, t.alias.text)
	}
	return c.joinedTables(t.(*joinedTables))
}

func named(r rows, scan *Scan, path ...string) source {
	t := tableInScope{path, slices.Clone(r.columns), scan}
	for i := range t.columns {
		t.columns[i].table, t.columns[i].madeUp = t.name(), false
	}
	return source{rows{r.Relation, t.columns}, []tableInScope{t}}
}

func (c *checker) namedTable(n *namedTable) source {
	if c.references++; c.references > maxTables {
		c.fail(n.place, "the query reads more than %d tables, counting each use of a WITH table and NOT IN thrice", maxTables)
		return source{rows: nothing()}
	}
	var path []string
	if n.alias != nil {
		path = []string{n.alias.text}
	}
	for i, common := range c.common {
		if len(n.name.parts) == 1 && n.name.parts[0].names(common.name.text) {
			return named(c.commonTable(i), nil, firstPath(path, common.name.text)...)
		}
	}
	found, err := c.lookup(n.name)
	if unknown, ok := errors.AsType[UnknownTableError](err); ok {
		c.fail(n.place, "%s", unknown)
	} else if err != nil {
		c.err = err
	}
	if err != nil {
		return source{rows: nothing()}
	}
	schema, name := found.Names()
	path = firstPath(path, schema, name)
	scan := &Scan{Table: found, Name: path[len(path)-1]}
	all := rows{Relation: scan}
	for _, f := range found.Fields() {
		scan.Own = append(scan.Own, c.addColumn(f))
		all.columns = append(all.columns, namedColumn{name: f.Name, number: len(c.fields) - 1})
	}
	return named(all, scan, path...)
}

func firstPath(alias []string, path ...string) []string {
	if alias != nil {
		return alias
	}
	return path
}

// commonTable checks a table of WITH afresh for each use, where it sees only those before it.
func (c *checker) commonTable(i int) rows {
	t, common, scope := c.common[i], c.common, c.scope
	c.common, c.scope = common[:i], nil
	result := c.query(t.body)
	c.common, c.scope = common, scope
	if t.columns != nil && len(t.columns) != len(result.columns) {
		c.fail(t.place, "%s names %d columns, and its query selects %d", t.name, len(t.columns), len(result.columns))
		return result
	}
	for i, name := range t.columns {
		result.columns[i].name = name.text
	}
	return result
}

func (c *checker) joinedTables(n *joinedTables) source {
	left, right := c.tableExpression(n.left), c.tableExpression(n.right)
	s := &scope{columns: slices.Concat(left.columns, right.columns), tables: slices.Concat(left.tables, right.tables)}
	defer c.enter(s)()
	j := &Join{At: n.place, Left: left.Relation, Right: right.Relation}
	if n.on != nil {
		j.On = c.terms(n.on)
	}
	switch n.kind {
	case "RIGHT":
		j.Left, j.Right = j.Right, j.Left
		fallthrough
	case "LEFT":
		j.Kind = LeftJoin
	case "FULL":
		j.Kind = FullJoin
		c.allowNulls(j.Left)
	}
	if j.Kind != InnerJoin {
		c.allowNulls(j.Right)
	}
	if n.on == nil {
		return source{c.joinByName(n, j, left.columns, right.columns), s.tables}
	}
	return source{rows{c.withSubqueries(j, s.subqueries), s.columns}, s.tables}
}

func (c *checker) allowNulls(r Relation) {
	for _, column := range r.Columns() {
		c.fields[column].NotNull = false
	}
}

// withSubqueries gives each subquery of ON to the side whose columns it needs.
func (c *checker) withSubqueries(j *Join, subqueries []*Join) Relation {
	if j.Kind == InnerJoin && len(subqueries) > 0 {
		terms := j.On
		j.On = nil
		return Where(attach(j, subqueries), terms...)
	}
	for _, subquery := range subqueries {
		side := &j.Right
		if !isWithin(ColumnsOf(subquery.On...), slices.Concat(j.Right.Columns(), subquery.Right.Columns())) {
			side = &j.Left
		}
		if !isWithin(ColumnsOf(subquery.On...), slices.Concat((*side).Columns(), subquery.Right.Columns())) {
			c.fail(subquery.At, "a subquery in the ON of an outer join can use the columns of only one of its sides")
		}
		*side = attach(*side, []*Join{subquery})
	}
	return j
}

// joinByName completes a join by USING or NATURAL, whose shared columns come first and once.
func (c *checker) joinByName(n *joinedTables, j *Join, left, right []namedColumn) rows {
	using := n.using
	for _, column := range left {
		if name := (identifier{text: column.name}); n.natural && len(findColumns(right, name)) > 0 {
			using = append(using, &columnReference{place: n.place, name: name})
		}
	}
	merged := &Compute{Input: j}
	var shared []namedColumn
	for _, reference := range using {
		l, r := c.columnAmong(left, reference), c.columnAmong(right, reference)
		if c.err != nil {
			return nothing()
		}
		values := []*Value{c.columnValue(l.number), c.columnValue(r.number)}
		j.On = append(j.On, c.compare(reference.place, values[0], equal, values[1]))
		left = where(left, func(other namedColumn) bool { return other != l })
		right = where(right, func(other namedColumn) bool { return other != r })
		switch n.kind {
		case "RIGHT":
			l.number = r.number
		case "FULL":
			l.number = c.columnFor(merged, c.coalesce(values), l.name)
		}
		shared = append(shared, l)
	}
	return rows{merged.orInput(), slices.Concat(shared, left, right)}
}
