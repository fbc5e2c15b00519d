package parquet

import (
	"bytes"
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

func mustMention(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got the error %v, want one that mentions %q", err, word)
		}
	}
}

func written(t testing.TB, header table.Header, batches ...*table.Batch) []byte {
	t.Helper()
	var file bytes.Buffer
	tabletest.Write(t, NewWriter(&file), header, batches...)
	return file.Bytes()
}

// tryRead reads a file, or as much of it as makes mostRows.
func tryRead(data []byte, mostRows int) (*File, *table.Batch, error) {
	f, err := Open(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, nil, err
	}
	batch := table.NewBatch(f.Header().Fields)
	for group := range f.Groups() {
		rows, err := f.Rows(group, locate.AppendRange(nil, 0, len(batch.Columns)))
		for err == nil && rows.Left() > 0 && batch.Len() < mostRows {
			err = rows.Read(context.Background(), batch, min(rows.BatchRows(), mostRows))
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return f, batch, nil
}

func read(t *testing.T, data []byte) (*File, *table.Batch) {
	t.Helper()
	f, batch, err := tryRead(data, math.MaxInt)
	if err != nil {
		t.Fatal(err)
	}
	return f, batch
}

func TestEveryKindOfColumnReadsBackTheSame(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	fields[4].NullMarker = nil // a scalar needs none
	fields[8].Frame = table.Frame{System: "eq_FK4", Equinox: "B1950"}
	header := table.Header{Name: "kinds", Description: "<DATA> & all", Fields: fields, Infos: []table.Info{{Name: "made", Value: "here"}}}
	f, got := read(t, written(t, header, batch, table.NewBatch(fields), batch))
	same(t, tabletest.Rows(got), append(tabletest.Rows(batch), tabletest.Rows(batch)...))
	same(t, f.Header(), header)
}

func TestNullsInAndOfArraysReadBackTheSame(t *testing.T) {
	fields := []table.Field{
		{Name: "marked", Type: table.Int16, Shape: []int{2, table.Variable}, NullMarker: new(int64(-1))},
		{Name: "flags", Type: table.Bool, Shape: []int{3}},
		{Name: "none", Type: table.Float64, Shape: []int{0}},
	}
	batch := tabletest.Batch(fields,
		[]any{[]int16{math.MinInt16, -1}, []uint8{0, table.UnknownBool, 1}, []float64{}},
		[]any{nil, nil, nil},
		[]any{[]int16{}, []uint8{1, 1, 1}, []float64{}})
	f, got := read(t, written(t, table.Header{Fields: fields}, batch))
	same(t, tabletest.Rows(got), tabletest.Rows(batch))
	same(t, f.Header().Fields, fields)
}

func TestStatisticsBoundEachRowGroup(t *testing.T) {
	fields := []table.Field{{Name: "x", Type: table.Float32}, {Name: "n", Type: table.Int16}, {Name: "u", Type: table.Uint64}}
	nulls := table.NewBatch(fields)
	for range groupRows - 3 {
		nulls.Take(nulls, []int{table.NoRow})
	}
	f, _ := read(t, written(t, table.Header{Fields: fields},
		tabletest.Batch(fields, []any{float32(2), int16(-3), uint64(1 << 63)}, []any{float32(1), int16(5), uint64(7)}),
		nulls, tabletest.Batch(fields, []any{float32(9), int16(-4), uint64(8)}), nulls))
	same(t, f.Groups(), 2)
	for column, want := range [][2]float64{{1, 9}, {-4, 5}, {7, 1 << 63}} {
		lowest, highest, known := f.Bounds(0, column)
		if !known || !(lowest < want[0] && lowest > want[0]-1e-6) || !(highest > want[1] && highest < want[1]*(1+1e-6)) {
			t.Errorf("column %d: got %v to %v, want %v", column, lowest, highest, want)
		}
		if _, _, known := f.Bounds(1, column); known {
			t.Errorf("column %d has bounds where it is all null", column)
		}
		same(t, f.Nulls(0, column), groupRows-3)
	}
}

func TestAnIncompleteResultSaysSo(t *testing.T) {
	fields, _ := tabletest.EveryKind()
	ended := func(trailer table.Trailer) []byte {
		var file bytes.Buffer
		w := NewWriter(&file)
		if err := errors.Join(w.Begin(table.Header{Fields: fields}), w.End(trailer)); err != nil {
			t.Fatal(err)
		}
		return file.Bytes()
	}
	f, rows := read(t, ended(table.Trailer{Overflow: true}))
	same(t, rows.Len(), 0)
	mustMention(t, errors.New(strings.Join(f.Warnings(), "")), "OVERFLOW")
	_, _, err := tryRead(ended(table.Trailer{Err: errors.New("failed")}), 1)
	mustMention(t, err, "truncated")
}
