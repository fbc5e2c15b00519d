package table_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

func TestEveryWayOfCopyingRowsKeepsValuesAndNulls(t *testing.T) {
	fields, source := tabletest.EveryKind()
	rows, nulls := tabletest.Rows(source), strings.TrimSuffix(strings.Repeat("null|", len(fields)), "|")
	batch := table.NewBatch(fields)
	for seed := range 200 {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		var want []string
		batch.Reset()
		for range 6 {
			switch row := random.IntN(len(rows)); random.IntN(4) {
			case 0:
				batch.Take(source, []int{row, row})
				want = append(want, rows[row], rows[row])
			case 1:
				batch.Take(source, []int{table.NoRow, row})
				want = append(want, nulls, rows[row])
			case 2:
				to := row + random.IntN(len(rows)-row+1)
				batch.AppendRange(source, row, to)
				want = append(want, rows[row:to]...)
			case 3:
				if err := batch.Decode(source.Encode(nil)); err != nil {
					t.Fatal(err)
				}
				want = append(want, rows...)
			}
		}
		if got := tabletest.Rows(batch); !slices.Equal(got, want) {
			t.Fatalf("seed %d:\n got %q\nwant %q", seed, got, want)
		}
	}
}

func TestDecodeRefusesWhatIsCutOrHasOtherFields(t *testing.T) {
	fields, source := tabletest.EveryKind()
	encoded := source.Encode(nil)
	for length := range encoded {
		if table.NewBatch(fields).Decode(encoded[:length]) == nil {
			t.Fatalf("the first %d of %d bytes were accepted", length, len(encoded))
		}
	}
	if table.NewBatch(fields[1:]).Decode(encoded) == nil || table.NewBatch(fields[:3]).Decode(encoded) == nil {
		t.Error("a batch of other fields was accepted")
	}
}

func FuzzDecode(f *testing.F) {
	fields, source := tabletest.EveryKind()
	f.Add(source.Encode(nil))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		first, second := table.NewBatch(fields), table.NewBatch(fields)
		if first.Decode(encoded) != nil {
			return
		}
		if err := second.Decode(first.Encode(nil)); err != nil || !slices.Equal(tabletest.Rows(first), tabletest.Rows(second)) {
			t.Errorf("an accepted batch does not survive a round trip: %v", err)
		}
	})
}
