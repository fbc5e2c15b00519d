package adql

import (
	"slices"

	"github.com/skyquery-go/skyquery/table"
)

// This file holds OpenSkyQuery's additions to WHERE: XMATCH(a, b, !c) < 3.5 and Region('CIRCLE J2000 ...').

type crossMatching struct {
	*CrossMatch
	call *crossMatchCall
}

// findCrossMatch replaces the tables that a bounded XMATCH names with their match.
func (c *checker) findCrossMatch(conditions []node, sources []source) []source {
	for _, condition := range conditions {
		n, ok := condition.(*comparison)
		if !ok || c.err != nil {
			continue
		}
		left, r, right := n.left, n.relation, n.right
		if _, ok := right.(*crossMatchCall); ok {
			left, r, right = right, r.mirrored(), left
		}
		if call, ok := left.(*crossMatchCall); ok && r&^equal == less {
			sigma, fixed := widen(c.number(c.value(right), "XMATCH")).Number()
			if !fixed || !(sigma > 0) {
				c.fail(right.where(), "XMATCH needs a constant above 0 as its limit, such as 3.5")
			}
			return c.crossMatch(call, sigma, sources)
		}
	}
	return sources
}

func (c *checker) crossMatch(call *crossMatchCall, sigma float64, sources []source) []source {
	m := &CrossMatch{Sigma: sigma, ChiSquare: c.addColumn(table.Field{Name: "chi2", Type: table.Float64})}
	for i, name := range call.tables {
		scan := c.table(call.place, []identifier{name}).scan
		at := slices.IndexFunc(sources, func(s source) bool { return scan != nil && s.Relation == scan })
		if at < 0 {
			c.fail(call.place, "XMATCH takes catalogs that FROM lists between commas, each once, and %s is none", name)
			return sources
		}
		sources = slices.Delete(slices.Clone(sources), at, at+1)
		if m.Members = append(m.Members, Member{Scan: scan, Without: call.without[i]}); call.without[i] {
			c.scope.columns = where(c.scope.columns, func(column namedColumn) bool { return !slices.Contains(scan.Own, column.number) })
		}
	}
	if len(m.Members) < 2 || m.Members[0].Without {
		c.fail(call.place, "XMATCH takes two or more tables, of which the first is the primary and cannot be a drop-out")
	}
	c.scope.crossMatch = &crossMatching{m, call}
	return slices.Insert(sources, 0, source{rows: rows{Relation: m}})
}

// sigmas returns the value of XMATCH: the square root of the tuple's chi-square.
func (c *checker) sigmas(n *crossMatchCall) *Value {
	m := c.scope.crossMatch
	if m == nil || !slices.Equal(n.without, m.call.without) ||
		!slices.EqualFunc(n.tables, m.call.tables, func(a, b identifier) bool { return a.names(b.text) }) {
		return c.refuse(n.place, "a query can have one XMATCH, and a term of WHERE must bound it, as in WHERE XMATCH(a, b) < 3.5 AND ...")
	}
	return apply("SQRT", realKind, c.columnValue(m.ChiSquare))
}

// settleDropOuts gives each drop-out the terms on its columns alone, and returns the others.
func (c *checker) settleDropOuts(terms []*Predicate) []*Predicate {
	m := c.scope.crossMatch
	if m == nil {
		return terms
	}
	return where(terms, func(term *Predicate) bool {
		columns := ColumnsOf(term)
		i := slices.IndexFunc(m.Members, func(t Member) bool { return t.Without && len(columns) > 0 && isWithin(columns, t.Own) })
		if i >= 0 {
			m.Members[i].Terms = append(m.Members[i].Terms, term)
		}
		return i < 0
	})
}

// restrictsRegion takes a term that is a bare REGION, which restricts the primary or else the first table.
func (c *checker) restrictsRegion(condition node) bool {
	n, ok := condition.(*call)
	if !ok || n.function != "REGION" || c.err != nil {
		return false
	}
	scan := c.scope.tables[0].scan
	if m := c.scope.crossMatch; m != nil {
		scan = m.Members[0].Scan
	} else if len(c.scope.tables) > 1 {
		scan = nil
	}
	if region, fixed := c.value(n).fixedRegion(); scan == nil || scan.Region != nil || !fixed {
		c.fail(n.place, "REGION can be a term by itself once, with constant text, on one catalog or beside XMATCH: "+
			"write 1 = CONTAINS(POINT(ra, dec), REGION(...))")
	} else {
		scan.Region = region
	}
	return true
}
