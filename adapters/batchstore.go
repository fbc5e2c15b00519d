package adapters

import (
	"context"

	"github.com/skyquery-go/skyquery/table"
)

// NewStore returns a Store of the rows of a batch, which must no longer change.
func NewStore(rows *table.Batch) Store { return batchStore{rows} }

type batchStore struct{ rows *table.Batch }

func (s batchStore) Len() int                   { return s.rows.Len() }
func (s batchStore) Load(context.Context) error { return nil }
func (s batchStore) Size() (int64, bool)        { return s.rows.Bytes(), true }

func (s batchStore) Range(dst *table.Batch, columns []int, from, to int) error {
	for i, column := range columns {
		dst.Columns[i].AppendRange(&s.rows.Columns[column], from, to)
	}
	return nil
}

func (s batchStore) Take(dst *table.Batch, columns, rows []int) error {
	for i, column := range columns {
		dst.Columns[i].Take(&s.rows.Columns[column], rows)
	}
	return nil
}
