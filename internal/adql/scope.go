package adql

import (
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/suggest"
)

// namedColumn is a column under the name by which a query can reach it.
type namedColumn struct {
	name   string
	number int
	table  string // empty if it is of no one table
	madeUp bool   // the name is ours, and yields to any of the user's
}

// rows is a relation with the columns that a star stands for.
type rows struct {
	Relation
	columns []namedColumn
}

func (r rows) numbers() []int {
	numbers := make([]int, len(r.columns))
	for i, column := range r.columns {
		numbers[i] = column.number
	}
	return numbers
}

// tableInScope is a table of FROM, which a qualifier can name.
type tableInScope struct {
	path    []string // its alias, or its schema and name
	columns []namedColumn
	scan    *Scan // nil for a subquery
}

func (t tableInScope) name() string { return t.path[len(t.path)-1] }

// scope is what the expressions of one clause can name.
type scope struct {
	outer   *scope
	columns []namedColumn
	tables  []tableInScope
	// selected is the select list, whose aliases the clauses after WHERE may use for want of a column.
	selected []selectedValue
	// aggregates is nil where there can be none.
	aggregates *[]Aggregate
	// subqueries waits for a left side: the rows for which the expressions are evaluated.
	subqueries []*Join
	// aggregated holds the subqueries within aggregates, which are needed before grouping.
	aggregated []*Join
	crossMatch *crossMatching
}

// enter makes s the scope, within the current one, until leave is called.
func (c *checker) enter(s *scope) (leave func()) {
	s.outer, c.scope = c.scope, s
	return func() { c.scope = s.outer }
}

func where[T any](items []T, keep func(T) bool) (kept []T) {
	for _, item := range items {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// findColumns prefers the exact spelling within one table, since a catalog may well have both B and b.
func findColumns(columns []namedColumn, name identifier) []namedColumn {
	found := where(columns, func(c namedColumn) bool { return name.names(c.name) })
	found = where(found, func(c namedColumn) bool {
		return c.name == name.text || !slices.ContainsFunc(found, func(exact namedColumn) bool {
			return exact.name == name.text && exact.table == c.table
		})
	})
	return slices.CompactFunc(found, func(a, b namedColumn) bool { return a.number == b.number })
}

func (s *scope) findTables(qualifiers []identifier) []tableInScope {
	found := where(s.tables, func(t tableInScope) bool { return endsWith(t.path, qualifiers) })
	if exact := where(found, func(t tableInScope) bool { return t.name() == qualifiers[len(qualifiers)-1].text }); len(exact) > 0 {
		return exact
	}
	return found
}

// table finds what a qualifier names, in the nearest scope that has it.
func (c *checker) table(at place, qualifiers []identifier) tableInScope {
	var known []string
	for s := c.scope; s != nil; s = s.outer {
		if found := s.findTables(qualifiers); len(found) == 1 {
			return found[0]
		} else if len(found) > 1 {
			c.fail(at, "%s names more than one table: give each an alias with AS", excerpt(formatName(qualifiers)))
		}
		for _, t := range s.tables {
			known = append(known, t.name())
		}
	}
	name := formatName(qualifiers)
	c.fail(at, "no table or alias %s in FROM: %s", excerpt(name), suggest.Among(name, "names", known))
	return tableInScope{}
}

func (c *checker) columnInScope(n *columnReference) *Value {
	if len(n.qualifiers) > 0 {
		return c.columnValue(c.columnAmong(c.table(n.place, n.qualifiers).columns, n).number)
	}
	for s := c.scope; s != nil; s = s.outer {
		if len(findColumns(s.columns, n.name)) > 0 {
			return c.columnValue(c.columnAmong(s.columns, n).number)
		}
		if v := c.selectedAs(s.selected, n); v != nil {
			return v
		}
	}
	return c.columnValue(c.columnAmong(c.scope.columns, n).number)
}

// columnAmong finds the one column that n names, whatever its qualifiers.
func (c *checker) columnAmong(columns []namedColumn, n *columnReference) namedColumn {
	found := findColumns(columns, n.name)
	if len(found) == 1 {
		return found[0]
	}
	if len(found) > 1 {
		c.fail(n.place, "column %s could be any of %s", excerpt(n.String()), joined(found, ", ", func(c namedColumn) string {
			return onlyIf(c.table != "", QuoteIdentifier(c.table)+".") + QuoteIdentifier(c.name)
		}))
	}
	var names []string
	for _, column := range columns {
		if n.name.delimited && strings.EqualFold(column.name, n.name.text) {
			c.fail(n.place, "no column %q: did you mean %q? Letter case counts in double quotes", n.name.text, column.name)
		}
		if !slices.Contains(names, column.name) {
			names = append(names, column.name)
		}
	}
	c.fail(n.place, "no column %q%s: %s%s", excerpt(n.name.text), onlyIf(n.qualifiers != nil, " in "+formatName(n.qualifiers)),
		suggest.Among(n.name.text, "columns", names), onlyIf(n.name.delimited, " (double quotes hold a name, and single quotes hold text)"))
	return namedColumn{}
}

// selectedAs returns the item of a select list that n names, or nil.
func (c *checker) selectedAs(selected []selectedValue, n *columnReference) *Value {
	found := where(selected, func(s selectedValue) bool { return n.qualifiers == nil && n.name.names(s.name) })
	if exact := where(found, func(s selectedValue) bool { return s.name == n.name.text }); len(exact) > 0 {
		found = exact
	}
	if len(found) == 0 {
		return nil
	}
	if slices.ContainsFunc(found, func(s selectedValue) bool { return !s.value.equals(found[0].value) }) {
		c.fail(n.place, "%s names several columns of the select list: add the name of its table, or give them aliases", excerpt(n.String()))
	}
	return new(*found[0].value)
}
