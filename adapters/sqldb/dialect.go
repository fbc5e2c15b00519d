package sqldb

import "strings"

// dialect is how one kind of database spells what the statements of a scan need.
type dialect interface {
	// quote returns an identifier that can only mean the given name.
	quote(name string) string
	// floor returns the whole part of a positive number, as a 64-bit integer.
	floor(number string) string
	// weigh returns a comparison together with the share of rows that it is expected to keep, if the database's
	// planner cannot work that out.
	weigh(comparison string, share float64) string
}

// from returns a relation as a FROM clause names it.
func from(d dialect, r relation) string { return d.quote(r.schema) + "." + d.quote(r.name) }

// enclose puts name between two marks, and doubles those inside it.
func enclose(name, mark string) string {
	return mark + strings.ReplaceAll(name, mark, mark+mark) + mark
}
