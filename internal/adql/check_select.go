package adql

import (
	"slices"
	"strconv"
)

// maxColumns bounds a select list, within what SQLite takes.
const maxColumns = 1900

// selectedValue is an item of a select list, with each star spelled out.
type selectedValue struct {
	namedColumn // its number is not yet known
	value       *Value
}

func (c *checker) selection(n *selection, orderBy []ordering, offset int64) rows {
	if c.err != nil {
		return nothing()
	}
	first := len(c.fields)
	s := new(scope)
	input := c.fromAndWhere(n, s)
	defer c.enter(s)()

	var aggregates []Aggregate
	s.aggregates = &aggregates
	selected := c.selectList(n)
	s.selected = selected
	var having []*Predicate
	if n.having != nil {
		having = c.terms(n.having)
	}
	keys := c.sortKeys(orderBy, selected)
	if c.err != nil {
		return nothing()
	}
	if len(n.groupBy) > 0 || n.having != nil || len(aggregates) > 0 {
		var regroup func(*Value) *Value
		input, regroup = c.group(input, n.groupBy, first)
		for i := range selected {
			selected[i].value = regroup(selected[i].value)
		}
		for i := range keys {
			keys[i].Value = regroup(keys[i].Value)
		}
		for _, subquery := range s.subqueries {
			subquery.On = mapTerms(subquery.On, regroup)
		}
		having = mapTerms(having, regroup)
	}
	result := c.project(Where(attach(input, s.subqueries), having...), selected)
	for i, key := range keys {
		// A key that is selected is computed once, so that even RAND orders the rows as they are shown.
		if at := slices.IndexFunc(selected, func(s selectedValue) bool { return s.value.equals(key.Value) }); at >= 0 {
			keys[i].Value = c.columnValue(result.columns[at].number)
		} else if n.distinct && !isWithin(ColumnsOf(key.Value), result.numbers()) {
			c.fail(orderBy[i].key.where(), "with DISTINCT, ORDER BY can only use what is selected")
		}
	}
	if n.distinct {
		result.Relation = distinct(result.Relation, result.numbers())
	}
	result.Relation = ordered(result.Relation, keys, offset, n.top)
	return result
}

func isWithin(columns, among []int) bool {
	return !slices.ContainsFunc(columns, func(column int) bool { return !slices.Contains(among, column) })
}

// terms checks a condition, and returns the terms that must all be true.
func (c *checker) terms(n node) []*Predicate {
	p := c.predicate(n, false)
	if p.cost(maxLength) > maxLength {
		c.fail(n.where(), "the condition is too complex: it compares a long expression with too many others")
		return nil
	}
	if p.test == allOf {
		return p.terms
	}
	return []*Predicate{p}
}

func (c *checker) star(columns []namedColumn) (selected []selectedValue) {
	for _, column := range columns {
		selected = append(selected, selectedValue{column, c.columnValue(column.number)})
	}
	return selected
}

func (c *checker) selectList(n *selection) (selected []selectedValue) {
	for _, item := range n.items {
		first := len(selected)
		switch {
		case item.value != nil:
			selected = append(selected, c.selectItem(item))
		case item.qualifiers != nil:
			selected = append(selected, c.star(c.table(item.place, item.qualifiers).columns)...)
		default:
			selected = append(selected, c.star(c.scope.columns)...)
		}
		for _, s := range selected[first:] {
			s.value.place = item.place
		}
		if len(selected) > maxColumns {
			c.fail(item.place, "the select list has more than %d columns", maxColumns)
			return nil
		}
	}
	return selected
}

func (c *checker) selectItem(item selectItem) selectedValue {
	s := selectedValue{namedColumn{name: madeUpName(item.value), madeUp: true}, c.value(item.value)}
	if reference, ok := item.value.(*columnReference); ok && c.err == nil {
		columns := c.scope.columns
		if reference.qualifiers != nil {
			columns = c.table(item.place, reference.qualifiers).columns
		}
		if found := findColumns(columns, reference.name); len(found) > 0 {
			s.namedColumn = found[0]
		}
	}
	if item.alias != nil {
		s.namedColumn = namedColumn{name: item.alias.text}
	}
	return s
}

// project gives each selected value a column. A bare column keeps its own.
func (c *checker) project(input Relation, selected []selectedValue) (result rows) {
	computed := &Compute{Input: input}
	for _, s := range selected {
		s.number = c.columnFor(computed, s.value, s.name)
		result.columns = append(result.columns, s.namedColumn)
	}
	result.Relation = computed.orInput()
	return result
}

func (c *checker) columnFor(computed *Compute, v *Value, name string) int {
	if v.op == opColumn && (v.declared == 0 || v.declared == c.fields[v.column].Type) {
		return v.column
	}
	f := c.fieldOf(v)
	f.Name = name
	column := c.addColumn(f)
	c.definitions[column] = v
	computed.add(column, v)
	return column
}

// byPosition returns the selected value that n stands for if it is a number, and else nil.
func (c *checker) byPosition(n node, selected []selectedValue) *Value {
	literal, ok := n.(*numberLiteral)
	if !ok {
		return nil
	}
	position, err := strconv.Atoi(literal.digits)
	if err != nil || position < 1 || position > len(selected) {
		return c.refuse(literal.place, "%s is not the position of a selected column: they run from 1 to %d", excerpt(literal.digits), len(selected))
	}
	return selected[position-1].value
}

func (c *checker) sortKeys(orderBy []ordering, selected []selectedValue) (keys []SortKey) {
	for _, o := range orderBy {
		v := c.byPosition(o.key, selected)
		if reference, ok := o.key.(*columnReference); ok {
			v = c.selectedAs(selected, reference)
		}
		if v == nil {
			v = c.value(o.key)
		}
		if !v.kind.isComparable() {
			c.fail(o.key.where(), "cannot order by %s", c.describe(v))
		}
		if keys = append(keys, SortKey{v, o.descending}); len(keys) > maxDepth {
			c.fail(o.key.where(), "ORDER BY has more than %d terms", maxDepth)
		}
	}
	return keys
}

// group returns the groups of the input, and a function that restates a value of the current scope in their columns.
// Columns before first are those of outer queries.
func (c *checker) group(input Relation, groupBy []node, first int) (Relation, func(*Value) *Value) {
	s := c.scope
	grouped, keys := &Group{Aggregates: *s.aggregates}, make([]*Value, len(groupBy))
	c.beforeGrouping(func() {
		for i, n := range groupBy {
			if keys[i] = c.byPosition(n, s.selected); keys[i] == nil {
				keys[i] = c.value(n)
			}
			if slices.ContainsFunc(grouped.Aggregates, func(a Aggregate) bool { return slices.Contains(ColumnsOf(keys[i]), a.Column) }) {
				c.fail(n.where(), "cannot group by an aggregate")
			}
		}
	})
	computed := &Compute{Input: attach(input, s.aggregated)}
	columns, ungrouped := make([]int, len(keys)), computed.Input.Columns()
	for i, key := range keys {
		columns[i] = c.columnFor(computed, key, madeUpName(groupBy[i]))
		if !isWithin(where(ColumnsOf(key), func(column int) bool { return column >= first }), ungrouped) {
			c.fail(groupBy[i].where(), "cannot group by a subquery of the select list: select it in a subquery in FROM")
		}
	}
	grouped.Input, grouped.Keys = computed.orInput(), slices.Compact(slices.Sorted(slices.Values(columns)))
	if len(keys)+len(grouped.Aggregates) > maxColumns {
		c.fail(0, "the query has more than %d aggregates and terms of GROUP BY", maxColumns)
	}
	return grouped, func(v *Value) *Value {
		return v.rewritten(func(part *Value) *Value {
			if i := slices.IndexFunc(keys, part.equals); i >= 0 && !part.isConstant() {
				return c.columnValue(columns[i])
			}
			if part.op == opColumn && slices.Contains(ungrouped, part.column) {
				c.fail(max(part.place, v.place), "column %s must be in GROUP BY, or inside an aggregate such as MAX", c.fields[part.column].Name)
			}
			return nil
		})
	}
}

// beforeGrouping checks expressions that are evaluated for each row of a group.
func (c *checker) beforeGrouping(check func()) {
	s := c.scope
	aggregates, subqueries := s.aggregates, s.subqueries
	s.aggregates, s.subqueries = nil, s.aggregated
	check()
	s.aggregates, s.subqueries, s.aggregated = aggregates, subqueries, s.subqueries
}

func (c *checker) aggregate(n *aggregateCall) *Value {
	all := c.scope.aggregates
	if all == nil {
		return c.refuse(n.place, "%s sums up many rows, so it cannot be in WHERE, ON, GROUP BY or another aggregate: see HAVING", n.function)
	}
	a := Aggregate{Function: n.function, Distinct: n.distinct}
	if n.argument != nil {
		c.beforeGrouping(func() { a.Argument = c.value(n.argument) })
		switch v := a.Argument; {
		case slices.ContainsFunc(*all, func(other Aggregate) bool { return slices.Contains(ColumnsOf(v), other.Column) }):
			c.fail(n.place, "%s cannot hold another aggregate", n.function)
		case n.function == "AVG":
			a.Argument = widen(c.number(v, n.function))
		case n.function == "SUM":
			a.Argument = c.number(v, n.function)
		case n.function != "COUNT" && !v.kind.isComparable():
			c.fail(n.place, "%s cannot take %s", n.function, c.describe(v))
		}
	}
	for _, earlier := range *all {
		if earlier.Function == a.Function && earlier.Distinct == a.Distinct && earlier.Argument.equals(a.Argument) {
			return c.columnValue(earlier.Column)
		}
	}
	f := c.fieldOfAggregate(a)
	f.Name = madeUpName(n)
	a.Column = c.addColumn(f)
	*all = append(*all, a)
	return c.columnValue(a.Column)
}
