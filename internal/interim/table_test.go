package interim_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

func TestEveryKindOfCellComesBackInOrder(t *testing.T) {
	const copies = 4000
	fields, some := tabletest.EveryKind()
	for _, memory := range []int64{0, 300_000, 1 << 30} {
		made := interim.New(memory)
		defer made.Close()
		tabletest.Write(t, made, table.Header{Fields: fields}, slices.Repeat([]*table.Batch{some}, copies)...)
		opened, err := made.Open(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		if inMemory := opened.(adapters.Seekable).Store() != nil; inMemory != (memory == 1<<30) || made.Len() != 3*copies {
			t.Errorf("memory %d: in memory %v, %d rows", memory, inMemory, made.Len())
		}
		for where, want := range map[string][]string{"": tabletest.Rows(some), "byte > 7": tabletest.Rows(some)[:1], "1 = 0": nil} {
			var got []string
			request := adapters.Request{Columns: locate.AppendRange(nil, 0, len(fields)), Where: where}
			_, err := opened.Scan(t.Context(), request, func(batch *table.Batch) error {
				got = append(got, tabletest.Rows(batch)...)
				return nil
			})
			if err != nil || !slices.Equal(got, slices.Repeat(want, copies)) {
				t.Errorf("memory %d, where %q: %d rows, error %v", memory, where, len(got), err)
			}
		}
	}
}

func TestAnIncompleteTableCannotBeOpened(t *testing.T) {
	made, failure := interim.New(0), errors.New("the archive went away")
	defer made.Close()
	if _, err := made.Open(t.Context()); err == nil {
		t.Error("it opened before it ended")
	}
	if err := made.End(table.Trailer{Err: failure}); err != nil {
		t.Fatal(err)
	}
	if _, err := made.Open(t.Context()); !errors.Is(err, failure) {
		t.Errorf("after a failure: %v", err)
	}
}
