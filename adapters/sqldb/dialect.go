package sqldb

import "strings"

// dialect is how one kind of database spells what the statements of a scan need.
type dialect interface {
	// quote returns an identifier that can only mean the given name.
	quote(name string) string
	// floor returns the whole part of a positive number, as a 64-bit integer.
	floor(number string) string
	// between returns the condition that a column lies from low to high, in a form that an index can serve. It is
	// expected to keep the given share of the rows.
	between(column, low, high string, share float64) string
}

// from returns a relation as a FROM clause names it.
func from(d dialect, r relation) string { return d.quote(r.schema) + "." + d.quote(r.name) }

// enclose puts name between two marks, and doubles those inside it.
func enclose(name, mark string) string {
	return mark + strings.ReplaceAll(name, mark, mark+mark) + mark
}
