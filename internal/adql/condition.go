package adql

import (
	"slices"

	"github.com/skyquery-go/skyquery/table"
)

// Condition is a search condition on the columns of one catalog. It never changes, and is safe for concurrent use.
type Condition struct {
	source    string
	canonical string
	fields    []table.Field
	columns   []int
	root      *predicate
	cost      int
}

// ParseCondition parses what may follow WHERE, finds its columns among fields and checks its types. It keeps
// fields, which must no longer change. Its errors are of type *Error.
func ParseCondition(text string, fields []table.Field) (*Condition, error) {
	tree, err := parseExpression(text)
	if err != nil {
		return nil, err
	}
	c := checker{faults: faults{source: text}, fields: fields}
	root := c.predicate(tree, false)
	if c.err != nil {
		return nil, c.err
	}
	cost := root.cost(maxLength)
	if cost > maxLength {
		c.fail(0, "the condition is too complex: it compares a long expression with too many others")
		return nil, c.err
	}
	canonical := format(tree, orLevel)
	if len(canonical) > maxLength {
		c.fail(0, "with the usual spaces, the condition is longer than %d bytes", maxLength)
		return nil, c.err
	}
	slices.Sort(c.columns)
	return &Condition{text, canonical, fields, slices.Compact(c.columns), root, cost}, nil
}

// String returns the condition as canonical ADQL, which parses back to itself. Conditions that differ only in
// spacing, comments, letter case or needless quotes and parentheses give the same text.
func (c *Condition) String() string { return c.canonical }

// Columns returns the positions of the fields that the condition reads, in ascending order. There may be none.
func (c *Condition) Columns() []int { return slices.Clone(c.columns) }
