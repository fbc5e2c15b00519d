package query

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/workspace"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// staged is a table in SQLite. Its names are all ours, so no text of the user's is ever part of a statement.
type staged struct {
	name    string
	columns []int
	rows    int64
	// kept is set where SQLite has only some columns, and the others are fetched by row number.
	kept *held
}

// load makes a table of the rows that produce sends.
func (e *execution) load(ctx context.Context, columns []int, produce func(sink) error) (_ *staged, err error) {
	if len(columns) > workspace.MaxColumns {
		return nil, &planner.QueryError{Reason: fmt.Sprintf("the query sorts, groups or joins more than %d columns", workspace.MaxColumns)}
	}
	if e.database == nil {
		if e.database, err = workspace.New(ctx, e.Options.Memory/memoryShares); err != nil {
			return nil, err
		}
	}
	e.staged++
	s := &staged{name: fmt.Sprint("t", e.staged), columns: columns}
	return s, fill(e.database.Table(s.name), table.Header{Fields: e.fields(columns)}, func(out sink) error {
		counted := &tally{sink: out}
		err := produce(counted)
		s.rows = counted.rows
		return err
	})
}

func (e *execution) stage(ctx context.Context, r adql.Relation, d demand) (*staged, error) {
	return e.load(ctx, d.columns, func(out sink) error { return e.run(ctx, r, d, out) })
}

// stageKeys gives SQLite just the keys of rows that are in memory, since each cell costs it far more than it does us.
func (e *execution) stageKeys(ctx context.Context, h *held, keys []int) (*staged, error) {
	if h.store() == nil {
		return e.stage(ctx, h.Scan, all(h.Own))
	}
	s, err := e.stage(ctx, h.Scan, all(union(keys)))
	if err == nil {
		s.kept = h
	}
	return s, err
}

func (h *held) store() adapters.Store { return locate.StoreOf(sourceOf(h.Scan).table) }

func (s *staged) column(column int) string {
	return fmt.Sprint(s.name, ".c", placesOf([]int{column}, s.columns)[0])
}

func (s *staged) list(columns []int) string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = s.column(column)
	}
	return strings.Join(names, ", ")
}

func (e *execution) query(ctx context.Context, sql string, fields []table.Field, consume func(*table.Batch) error) error {
	err := e.database.Query(ctx, sql, fields, consume)
	if errors.Is(err, workspace.ErrOverflow) {
		return &planner.QueryError{Reason: "a SUM does not fit a signed 64-bit integer: cast its argument to DOUBLE PRECISION"}
	}
	return err
}

// queryRows meets a demand from whole rows of tables that stageKeys made. rest is the statement after its select list.
func (e *execution) queryRows(ctx context.Context, tables []*staged, rest string, d demand, out sink) error {
	var selected []string
	var fields []table.Field
	var columns []int
	for _, s := range tables {
		if s.kept != nil {
			selected, fields = append(selected, s.name+".rowid - 1"), append(fields, table.Field{Type: table.Int64})
			columns = append(columns, s.kept.Own...)
		} else {
			selected, fields = append(selected, s.list(s.columns)), append(fields, e.fields(s.columns)...)
			columns = append(columns, s.columns...)
		}
	}
	whole, write := table.NewBatch(e.fields(columns)), writeTo(e.refine(columns, d, out))
	var rows []int
	return e.query(ctx, "SELECT "+strings.Join(selected, ", ")+" "+rest, fields, func(batch *table.Batch) error {
		whole.Reset()
		from, to := batch.Columns, whole.Columns
		for _, s := range tables {
			if s.kept == nil {
				width := len(s.columns)
				(&table.Batch{Columns: to[:width]}).AppendRange(&table.Batch{Columns: from[:width]}, 0, batch.Len())
				from, to = from[width:], to[width:]
				continue
			}
			rows = rows[:0]
			for _, row := range table.Values[int64](&from[0]) {
				rows = append(rows, int(row))
			}
			width := len(s.kept.Own)
			if err := s.kept.store().Take(&table.Batch{Columns: to[:width]}, locate.AppendRange(nil, 0, width), rows); err != nil {
				return err
			}
			from, to = from[1:], to[width:]
		}
		return write(whole)
	})
}

// queryNumber runs a statement that gives one real.
func (e *execution) queryNumber(ctx context.Context, sql string) (x float64, err error) {
	err = e.query(ctx, sql, []table.Field{{Type: table.Float64}}, func(batch *table.Batch) error {
		x = table.Values[float64](&batch.Columns[0])[0]
		return nil
	})
	return x, err
}
