package adql

import (
	"slices"

	"github.com/skyquery-go/skyquery/table"
)

// Every subquery of an expression becomes a join with the rows that the expression looks at. The terms by which it
// depends on those rows become the join's ON, so that a positional one reaches the zone planner like any other.

func attach(r Relation, subqueries []*Join) Relation {
	for _, j := range subqueries {
		j.Left, r = r, j
	}
	return r
}

// subquery returns the rows of q, and apart from them its terms on the columns of outer queries.
func (c *checker) subquery(at place, q *query, onlyExistence bool) (result rows, correlation []*Predicate) {
	first := len(c.fields)
	if result = c.query(q); c.err != nil {
		return nothing(), nil
	}
	if top, ok := result.Relation.(*Slice); ok && onlyExistence && top.Offset == 0 && top.Count > 0 {
		result.Relation = top.Input
	}
	if onlyExistence {
		result.columns = nil
	} else if len(result.columns) != 1 {
		c.fail(at, "this subquery must select one column, not %d", len(result.columns))
	}
	result.Relation = lift(result.Relation, first, &correlation)
	if column, found := missingColumn(result.numbers(), result.Relation); found {
		c.fail(at, "a subquery can use %s, a column of the query around it, only in its WHERE, and not together with "+
			"aggregates, TOP or set operations: join with it in FROM instead", c.fields[column].Name)
	}
	if !isWithin(where(ColumnsOf(correlation...), func(column int) bool { return column < first }), c.scope.reach()) {
		c.fail(at, "a subquery can use the columns only of the query right around it")
	}
	return result, correlation
}

// reach lists the columns that s can name, leaving out those of outer scopes.
func (s *scope) reach() []int {
	columns := rows{columns: s.columns}.numbers()
	for _, t := range s.tables {
		columns = append(columns, rows{columns: t.columns}.numbers()...)
	}
	return columns
}

// lift takes the terms that read a column before first out of r, wherever that changes at most the order of its rows
// and how often each comes.
func lift(r Relation, first int, lifted *[]*Predicate) Relation {
	keep := func(terms []*Predicate) []*Predicate {
		return where(terms, func(term *Predicate) bool {
			outer := slices.ContainsFunc(ColumnsOf(term), func(column int) bool { return column < first })
			if outer {
				*lifted = append(*lifted, term)
			}
			return !outer
		})
	}
	switch r := r.(type) {
	case *Filter:
		return Where(lift(r.Input, first, lifted), keep(r.Terms)...)
	case *Compute:
		r.Input = lift(r.Input, first, lifted)
	case *Sort:
		return lift(r.Input, first, lifted)
	case *Group:
		if before := len(*lifted); len(r.Aggregates) == 0 && len(r.Keys) > 0 {
			if r.Input = lift(r.Input, first, lifted); len(*lifted) > before {
				return r.Input
			}
		}
	case *Join:
		if r.Kind != FullJoin {
			r.Left = lift(r.Left, first, lifted)
		}
		if r.Kind == InnerJoin {
			r.Right, r.On = lift(r.Right, first, lifted), keep(r.On)
		}
	}
	return r
}

// mark returns the test that the rows hold one for which all terms are true or, if negated is set, none.
func (c *checker) mark(at place, r Relation, negated bool, terms ...*Predicate) *Predicate {
	column := c.addColumn(table.Field{Name: "exists", Type: table.Bool})
	c.scope.subqueries = append(c.scope.subqueries, &Join{At: at, Kind: MarkJoin, Right: r, On: terms, Mark: column})
	return compared(c.columnValue(column), equal, booleanConstant(!negated))
}

func (c *checker) exists(n *exists, negated bool) *Predicate {
	found, correlation := c.subquery(n.place, n.body, true)
	return c.mark(n.place, found.Relation, negated, correlation...)
}

// markIn is mark for the subquery of IN, given a further term on its one column.
func (c *checker) markIn(n *inQuery, negated bool, term func(item *Value) *Predicate) *Predicate {
	found, correlation := c.subquery(n.place, n.body, false)
	if c.err != nil {
		return truth(false)
	}
	return c.mark(n.place, found.Relation, negated, append(correlation, term(c.columnValue(found.columns[0].number)))...)
}

// inQuery follows the three-valued logic of SQL: a value is NOT IN a list only if it is known to differ from each item.
func (c *checker) inQuery(n *inQuery, negated bool) *Predicate {
	operand := c.value(n.operand)
	equals := c.markIn(n, negated, func(item *Value) *Predicate { return c.compare(n.place, operand, equal, item) })
	if !negated {
		return equals
	}
	noNull := c.markIn(n, true, func(item *Value) *Predicate { return testNull(item, false) })
	empty := c.markIn(n, true, func(*Value) *Predicate { return truth(true) })
	return join(true, equals, noNull, join(false, testNull(operand, true), empty))
}

// semiJoin checks an IN that every row must meet. Unless it is correlated, that is an inner join with the distinct
// items, which lets either side be read first.
func (c *checker) semiJoin(n *inQuery) []*Predicate {
	operand := c.value(n.operand)
	found, correlation := c.subquery(n.place, n.body, false)
	if c.err != nil {
		return nil
	}
	item := c.columnValue(found.columns[0].number)
	equals := c.compare(n.place, operand, equal, item)
	if len(correlation) > 0 || item.kind == timestampKind || operand.IsVolatile() { // distinct texts may be one instant
		return []*Predicate{c.mark(n.place, found.Relation, false, append(correlation, equals)...)}
	}
	c.scope.subqueries = append(c.scope.subqueries, &Join{At: n.place, Right: distinct(found.Relation, found.numbers())})
	return []*Predicate{equals}
}

func (c *checker) scalarQuery(n *scalarQuery) *Value {
	first := len(c.fields)
	found := c.query(n.body)
	if c.err == nil && len(found.columns) != 1 {
		c.fail(n.place, "this subquery must select one column, not %d", len(found.columns))
	}
	if c.err != nil {
		return &Value{op: opNull}
	}
	if column, missing := missingColumn(found.numbers(), found.Relation); missing && column < first {
		c.fail(n.place, "a subquery that stands for a value cannot use %s, a column of the query around it: join with it in FROM instead",
			c.fields[column].Name)
	}
	c.allowNulls(found.Relation)
	c.scope.subqueries = append(c.scope.subqueries, &Join{At: n.place, Right: &Single{n.place, found.Relation}})
	return c.columnValue(found.columns[0].number)
}
