package workspace_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/workspace"
	"github.com/skyquery-go/skyquery/table"
)

func open(t testing.TB, memory int64) *workspace.Workspace {
	t.Helper()
	w, err := workspace.New(t.Context(), memory)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = w.Close() })
	return w
}

func query(ctx context.Context, w *workspace.Workspace, sql string, fields ...table.Field) (rows []string, err error) {
	err = w.Query(ctx, sql, fields, func(batch *table.Batch) error {
		rows = append(rows, tabletest.Rows(batch)...)
		return nil
	})
	return rows, err
}

func expect(t *testing.T, w *workspace.Workspace, sql string, fields []table.Field, want ...string) {
	t.Helper()
	if got, err := query(t.Context(), w, sql, fields...); err != nil || !slices.Equal(got, want) {
		t.Errorf("%s: %d rows %.200q, error %v; want %.200q", sql, len(got), got[:min(len(got), 9)], err, want[:min(len(want), 9)])
	}
}

func scalar(t table.Type) []table.Field { return []table.Field{{Name: "x", Type: t}} }

func TestEveryKindOfCellSurvivesARoundTrip(t *testing.T) {
	fields, some := tabletest.EveryKind()
	many := table.NewBatch(fields)
	for range 3001 {
		many.AppendRange(some, 0, some.Len())
	}
	for i := range many.Columns {
		many.Columns[i].AppendNull()
	}
	w := open(t, 0) // so that the rows move to disk
	tabletest.Write(t, w.Table(`a "b"`), table.Header{Fields: fields}, many, table.NewBatch(fields), some)
	expect(t, w, `SELECT * FROM "a ""b""" ORDER BY rowid`, fields, slices.Concat(tabletest.Rows(many), tabletest.Rows(some))...)
}

func TestValuesThatSQLiteWouldConvertAreKept(t *testing.T) {
	fields := []table.Field{{Name: "x", Type: table.Float64}, {Name: "s", Type: table.Text}}
	rows := tabletest.Batch(fields, []any{math.Copysign(0, -1), "007"}, []any{math.Inf(1), "a\x00b"}, []any{5e-324, "\xff "}, []any{3.0, "1e3"})
	w := open(t, 1<<20)
	tabletest.Write(t, w.Table("t"), table.Header{Fields: fields}, rows)
	expect(t, w, "SELECT * FROM t", fields, tabletest.Rows(rows)...)
	expect(t, w, "SELECT c0 / 2 FROM t WHERE c0 = 3", fields[:1], "1.5")
}

func TestUnsignedIntegersKeepTheirOrder(t *testing.T) {
	fields, w := scalar(table.Uint64), open(t, 1<<20)
	rows := tabletest.Batch(fields, []any{uint64(math.MaxUint64)}, []any{uint64(1 << 63)}, []any{uint64(7)}, []any{uint64(1<<63 + 256)}, []any{uint64(1 << 63)})
	tabletest.Write(t, w.Table("t"), table.Header{Fields: fields}, rows)
	expect(t, w, "SELECT DISTINCT c0 FROM t ORDER BY 1", fields, "7", "9223372036854775808", "9223372036854776064", "18446744073709551615")
}

func TestAValueThatDoesNotFitIsAnError(t *testing.T) {
	w := open(t, 1<<20)
	for _, c := range []struct {
		value    string
		field    table.Field
		overflow bool
	}{
		{"9223372036854775807 + 1", table.Field{Type: table.Int64}, true},
		{"4611686018427387904 * 4 / 4611686018427387904", table.Field{Type: table.Int64}, true},
		{"sum(column1) FROM (VALUES (9223372036854775807), (1))", table.Field{Type: table.Int64}, true},
		{"2147483648", table.Field{Type: table.Int32}, true},
		{"-1", table.Field{Type: table.Uint8}, true},
		{"-1", table.Field{Type: table.Uint64}, true},
		{"2", table.Field{Type: table.Bool}, false},
		{"'1'", table.Field{Type: table.Int64}, false},
		{"NULL", table.Field{Type: table.Int64, NotNull: true}, false},
		{"9007199254740993", table.Field{Type: table.Float64}, false},
		{"9223372036854775807", table.Field{Type: table.Float64}, false},
		{"0.1", table.Field{Type: table.Float32}, false},
		{"1", table.Field{Type: table.Text}, false},
		{"x'000000'", table.Field{Type: table.Int16, Shape: []int{table.Variable}}, false},
		{"x'0000'", table.Field{Type: table.Int16, Shape: []int{2}}, false},
		{"1, 2", table.Field{Type: table.Int64}, false},
		{`"no such column"`, table.Field{Type: table.Text}, false},
		{"1; SELECT 2", table.Field{Type: table.Int64}, false},
		{"1 \x00 + 1", table.Field{Type: table.Int64}, false},
	} {
		rows, err := query(t.Context(), w, "SELECT "+c.value, c.field)
		if err == nil || len(rows) > 0 || errors.Is(err, workspace.ErrOverflow) != c.overflow {
			t.Errorf("%s as %s: rows %q, error %v", c.value, c.field.TypeName(), rows, err)
		}
	}
}

func TestNoStatementReachesAFileOrASetting(t *testing.T) {
	w, folder := open(t, 1<<20), t.TempDir()
	path := "'" + filepath.Join(folder, "other.db") + "'"
	for sql, want := range map[string]string{
		"ATTACH " + path + " AS other":        "not authorized",
		"VACUUM INTO " + path:                 "cannot VACUUM",
		"SELECT load_extension(" + path + ")": "not authorized",
		"PRAGMA cache_size = 1000000":         "not authorized",
		"SELECT * FROM pragma_database_list":  "not authorized",
		"SELECT zeroblob(500000000)":          "too big",
	} {
		if err := w.Exec(t.Context(), sql); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", sql, err)
		}
	}
	if made, err := os.ReadDir(folder); err != nil || len(made) > 0 {
		t.Errorf("files %v, error %v", made, err)
	}
}

const endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) "

func TestAStatementStopsWhenCancelled(t *testing.T) {
	w := open(t, 1<<20)
	for _, sql := range []string{"SELECT i FROM n", "SELECT i FROM n WHERE i < 3", "SELECT count(*) FROM n", "SELECT i FROM n ORDER BY -i"} {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		defer cancel()
		if _, err := query(ctx, w, endless+sql, scalar(table.Int64)...); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: %v", sql, err)
		}
		expect(t, w, "SELECT 1", scalar(table.Int64), "1")
	}
}

func TestTablesAreLoadedAtOnceAndFromAQuery(t *testing.T) {
	w, fields := open(t, 1<<20), scalar(table.Int64)
	var loading sync.WaitGroup
	for _, name := range []string{"a", "b"} {
		loading.Go(func() {
			loader := w.Table(name)
			err := errors.Join(loader.Begin(table.Header{Fields: fields}),
				w.Query(t.Context(), endless+"SELECT i FROM n LIMIT 20000", fields, func(batch *table.Batch) error {
					encoded, err := loader.Encode(nil, batch)
					return errors.Join(err, loader.Commit(encoded, batch.Len()))
				}), loader.End(table.Trailer{}))
			if err != nil {
				t.Error(err)
			}
		})
	}
	loading.Wait()
	expect(t, w, "SELECT sum(a.c0) FROM a JOIN b USING (c0)", fields, "200010000")
}

func BenchmarkWorkspace(b *testing.B) {
	const batches, rowsPerBatch = 125, 8000
	fields := []table.Field{{Type: table.Int64}, {Type: table.Float64}, {Type: table.Float64}, {Type: table.Float32}, {Type: table.Text}}
	rows := make([][]any, rowsPerBatch)
	for i := range rows {
		rows[i] = []any{int64(i) << 20, math.Sin(float64(i)), float64(i) / 7, float32(i) / 3, fmt.Sprint("star ", i)}
	}
	all := slices.Repeat([]*table.Batch{tabletest.Batch(fields, rows...)}, batches)
	b.Run("load a million rows", func(b *testing.B) {
		for b.Loop() {
			w := open(b, 1<<30)
			tabletest.Write(b, w.Table("t"), table.Header{Fields: fields}, all...)
			_ = w.Close()
		}
	})
	for name, sql := range map[string]string{"read": "SELECT * FROM t", "sort": "SELECT * FROM t ORDER BY c1"} {
		b.Run(name+" them in 32 MiB", func(b *testing.B) {
			w := open(b, 32<<20)
			tabletest.Write(b, w.Table("t"), table.Header{Fields: fields}, all...)
			for b.Loop() {
				if err := w.Query(b.Context(), sql, fields, func(*table.Batch) error { return nil }); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
