package files

import (
	"fmt"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/table"
)

// sieve applies the condition of a request, for one goroutine. Without a condition it keeps every row.
type sieve struct {
	condition *adql.Condition
	columns   []int // those it reads: at least one, since a batch without columns has no rows
	fields    []table.Field

	cells  *table.Batch
	passed []int
}

// newSieve returns a sieve that each goroutine may copy before its first use.
func newSieve(request adapters.Request, fields []table.Field) (sieve, error) {
	if request.Where == "" {
		return sieve{}, nil
	}
	condition, err := adql.ParseCondition(request.Where, fields)
	if err != nil {
		return sieve{}, fmt.Errorf("where: %w", err)
	}
	columns := condition.Columns()
	if len(columns) == 0 {
		columns = request.Columns[:1]
	}
	return sieve{condition: condition, columns: columns, fields: table.Select(fields, columns)}, nil
}

// keep returns, in the same memory, those of the listed rows of a store that meet the condition.
func (s *sieve) keep(store adapters.Store, rows []int) ([]int, error) {
	return s.keepAt(store, s.columns, rows)
}

// keepAt is keep for a store that holds the sieve's columns at other places.
func (s *sieve) keepAt(store adapters.Store, places, rows []int) ([]int, error) {
	if s.condition == nil || len(rows) == 0 {
		return rows, nil
	}
	if s.cells == nil {
		s.cells = table.NewBatch(s.fields)
	}
	s.cells.Reset()
	var err error
	if first, last := rows[0], rows[len(rows)-1]; last-first+1 == len(rows) { // rows ascend, so these have no gaps
		err = store.Range(s.cells, places, first, last+1)
	} else {
		err = store.Take(s.cells, places, rows)
	}
	if err != nil {
		return nil, err
	}
	if s.passed, err = s.condition.Rows(s.passed[:0], s.cells, s.columns); err != nil {
		return nil, fmt.Errorf("where: %w", err)
	}
	for i, passed := range s.passed {
		rows[i] = rows[passed]
	}
	return rows[:len(s.passed)], nil
}
