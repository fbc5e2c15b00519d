// Package columns finds the columns of a table by name and by UCD.
package columns

import (
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/table"
)

// Find returns the position of the column with a name. Letter case matters only where it tells two apart.
func Find(fields []table.Field, name string) (int, error) {
	if i := slices.IndexFunc(fields, func(f table.Field) bool { return f.Name == name }); i >= 0 {
		return i, nil
	}
	switch found := Where(fields, func(f table.Field) bool { return strings.EqualFold(f.Name, name) }); len(found) {
	case 0:
		return 0, fmt.Errorf("no column %q: %s", name, suggest.Among(name, "columns", Names(fields)))
	case 1:
		return found[0], nil
	default:
		return 0, fmt.Errorf("column %q could be any of %s", name, suggest.List(Names(table.Select(fields, found))))
	}
}

// Test tells whether a column is of some kind.
type Test func(table.Field) bool

// HasUCD tests for any of the UCDs, which are given in lower case.
func HasUCD(ucds ...string) Test {
	return func(f table.Field) bool {
		return slices.Contains(ucds, strings.ToLower(strings.ReplaceAll(f.UCD, " ", "")))
	}
}

// HasName tests for any of the names, which are given in lower case.
func HasName(names ...string) Test {
	return func(f table.Field) bool { return slices.Contains(names, strings.ToLower(f.Name)) }
}

// And returns the test that both pass.
func (t Test) And(other Test) Test { return func(f table.Field) bool { return t(f) && other(f) } }

// Best returns the columns that pass the first test that any does, narrowed by each later test that some of them pass.
func Best(fields []table.Field, tests ...Test) (best []int) {
	for _, test := range tests {
		passing := Where(fields, test)
		if len(best) > 0 {
			passing = slices.DeleteFunc(passing, func(i int) bool { return !slices.Contains(best, i) })
		}
		if len(passing) > 0 {
			best = passing
		}
	}
	return best
}

// Where returns the columns that pass a test.
func Where(fields []table.Field, test Test) (columns []int) {
	for i, f := range fields {
		if test(f) {
			columns = append(columns, i)
		}
	}
	return columns
}

// Names returns the names of the fields.
func Names(fields []table.Field) []string {
	list := make([]string, len(fields))
	for i, f := range fields {
		list[i] = f.Name
	}
	return list
}

// FindID returns the position of the column that identifies a row, by its UCD and then by its name.
func FindID(fields []table.Field) (column int, found bool) {
	candidates := Best(fields,
		HasUCD("meta.id;meta.main", "id_main"), HasName("id"), HasName("source_id", "objid", "object_id"))
	if len(candidates) != 1 {
		return 0, false
	}
	return candidates[0], true
}
