package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// match is a question that every program is asked. The first survey is the primary.
type match struct {
	surveys []survey
	radius  sky.Angle
	findAll bool
}

func (m match) find() string {
	if m.findAll {
		return "all"
	}
	return "best"
}

func (m match) arcseconds() string { return strconv.FormatFloat(m.radius.Arcseconds(), 'f', -1, 64) }

func (m match) paths() (paths []string) {
	for _, s := range m.surveys {
		paths = append(paths, s.path())
	}
	return paths
}

// tuple is one row of an answer: a row number in each survey of the match.
type tuple [len(instruments)]int32

func compareTuples(a, b tuple) int { return slices.Compare(a[:], b[:]) }

// tupleOf turns ids, one for each survey, into row numbers.
func (m match) tupleOf(ids []int64) (t tuple, err error) {
	for i, s := range m.surveys {
		row := ids[i] - s.firstID
		if row < 0 || row >= int64(s.rows) {
			return t, fmt.Errorf("%d is not an id of catalog %s", ids[i], s.name)
		}
		t[i] = int32(row)
	}
	return t, nil
}

// scanAnswer visits the tuples of a result file.
func (m match) scanAnswer(ctx context.Context, path string, visit func(tuple)) error {
	var idFields []table.Field
	for _, s := range m.surveys {
		idFields = append(idFields, table.Field{Name: s.name + "_id", Type: table.Int64})
	}
	ids := make([]int64, len(idFields))
	return scanFile(ctx, path, idFields, func(batch *table.Batch) error {
		for row := range batch.Len() {
			for i := range ids {
				ids[i] = table.Values[int64](&batch.Columns[i])[row]
			}
			t, err := m.tupleOf(ids)
			if err != nil {
				return err
			}
			visit(t)
		}
		return nil
	})
}

func (m match) readAnswer(ctx context.Context, path string) (answer []tuple, err error) {
	err = m.scanAnswer(ctx, path, func(t tuple) { answer = append(answer, t) })
	return answer, err
}
