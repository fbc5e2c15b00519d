package sqldb

import (
	"github.com/skyquery-go/skyquery/internal/adql"
)

// dialect is how one kind of database spells what the statements of a scan need.
type dialect interface {
	// language is that in which a condition on the rows is printed.
	language() adql.Language
	// quote returns an identifier that can only mean the given name.
	quote(name string) string
	// placeholder stands for an argument of a statement, counting from 1. Each must occur once, and in order.
	placeholder(n int) string
	// double returns a number such that arithmetic on it is in double precision, or exact.
	double(number string) string
	// floor returns the whole part of a positive number, as a 64-bit integer.
	floor(number string) string
	// between returns the condition that a column lies from low to high, in a form that an index can serve. It is
	// expected to keep the given share of the rows.
	between(column, low, high string, share float64) string

	// inCells returns the rows whose key lies in one of at most mostCellRanges separate ranges, or is no signed integer.
	inCells(r relation, x cellIndex, ranges []idRange) rowSource
	mostCellRanges() int

	// createZoneIndex returns the statements that add a zone index of the given name.
	createZoneIndex(r relation, name string, a axes) []string
	// zoneNamesStatement selects at least those names that a new zone index cannot have.
	zoneNamesStatement() string
	// indexesZones reports whether an index that is named as a zone index is defined on the given columns.
	indexesZones(x index, a axes) bool
}

// from returns a relation as a FROM clause names it.
func from(d dialect, r relation) string { return d.quote(r.schema) + "." + d.quote(r.name) }
