package adql

import (
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/table"
)

// onCatalog is an expression that was given by itself, on the columns of one catalog.
type onCatalog struct {
	source    string
	canonical string
	fields    []table.Field
	columns   []int
	cost      int
}

// parse reads text and has check, which returns the cost, turn its tree into values.
func (o *onCatalog) parse(text string, fields []table.Field, check func(*checker, node) int) error {
	tree, err := parseExpression(text)
	if err != nil {
		return err
	}
	c := checker{faults: faults{source: text}, fields: fields}
	cost := check(&c, tree)
	if cost > maxLength {
		c.fail(0, "the condition is too complex: it compares a long expression with too many others")
	}
	if c.err != nil {
		return c.err
	}
	canonical := format(tree, orLevel)
	if len(canonical) > maxLength {
		c.fail(0, "with the usual spaces, the condition is longer than %d bytes", maxLength)
	}
	slices.Sort(c.columns)
	*o = onCatalog{text, canonical, fields, slices.Compact(c.columns), cost}
	return c.err
}

// String returns canonical ADQL, which parses back to itself. Expressions that differ only in spacing, comments,
// letter case or needless quotes and parentheses give the same text.
func (o *onCatalog) String() string { return o.canonical }

// Columns returns the positions of the fields that the expression reads, in ascending order. There may be none.
func (o *onCatalog) Columns() []int { return slices.Clone(o.columns) }

func (o *onCatalog) checkBatch(batch *table.Batch, columns []int) error {
	for _, column := range o.columns {
		f, i := &o.fields[column], slices.Index(columns, column)
		if i < 0 || i >= len(batch.Columns) || batch.Columns[i].Type() != f.Type {
			return fmt.Errorf("the condition needs column %s as %s, which the rows lack", f.Name, f.TypeName())
		}
	}
	return nil
}

// Condition is a search condition on the columns of one catalog. It never changes, and is safe for concurrent use.
type Condition struct {
	onCatalog
	root *Predicate
}

// ParseCondition parses what may follow WHERE, finds its columns among fields and checks its types. It keeps
// fields, which must no longer change. Its errors are of type *Error.
func ParseCondition(text string, fields []table.Field) (*Condition, error) {
	condition := new(Condition)
	err := condition.parse(text, fields, func(c *checker, tree node) int {
		condition.root = c.predicate(tree, false)
		return condition.root.cost(maxLength)
	})
	if err != nil {
		return nil, err
	}
	return condition, nil
}

// Rows appends to dst, in ascending order, the rows of a batch for which the condition is true. The batch holds
// the fields whose positions are listed in columns, which must include those of Columns.
func (c *Condition) Rows(dst []int, batch *table.Batch, columns []int) ([]int, error) {
	if err := c.checkBatch(batch, columns); err != nil {
		return dst, err
	}
	err := inSteps(c.source, batch, columns, c.cost, func(e *evaluator, rows []int) {
		if rows = e.filter(c.root, rows); e.err == nil {
			dst = append(dst, rows...)
		}
	})
	return dst, err
}
