package adql

import (
	"slices"

	"github.com/skyquery-go/skyquery/table"
)

// Number is a numeric expression on the columns of one catalog. It never changes, and is safe for concurrent use.
type Number struct {
	onCatalog
	root   *Value
	column int // -1 unless it is one bare column
}

// ParseNumber is ParseCondition for an expression that gives a number.
func ParseNumber(text string, fields []table.Field) (*Number, error) {
	n := &Number{column: -1}
	err := n.parse(text, fields, func(c *checker, tree node) int {
		v := c.value(tree)
		if v.op == opColumn {
			n.column = v.column
		}
		n.root = widen(c.number(v, "this setting"))
		return n.root.cost()
	})
	if err != nil {
		return nil, err
	}
	return n, nil
}

// Column returns the position of the field, if the expression is one bare column.
func (n *Number) Column() (position int, bare bool) { return n.column, n.column >= 0 }

// Append appends the value for each row of a batch to dst, with NaN for null. The batch is as for Condition.Rows.
func (n *Number) Append(dst []float64, batch *table.Batch, columns []int) ([]float64, error) {
	if err := n.checkBatch(batch, columns); err != nil {
		return dst, err
	}
	dst = slices.Grow(dst, batch.Len())
	err := inSteps(n.source, batch, columns, n.cost, func(e *evaluator, rows []int) {
		dst = append(dst, e.value(n.root, rows).reals...)
	})
	return dst, err
}
