package split_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

var (
	fields = []table.Field{{Name: "id", Type: table.Int64}, {Name: "name", Type: table.Text}}
	plan   = []byte("plan")
	run    = split.Run{South: -1.5, North: 2, Sources: 3}
)

func writePart(t testing.TB, rows *table.Batch) []byte {
	var part bytes.Buffer
	w := (&split.Stripe{Plan: plan, Number: 4, Part: &part}).NewWriter()
	if err := errors.Join(table.Write(w, table.Header{Fields: fields}, rows), w.EndRun(run), w.Finish("done")); err != nil {
		t.Fatal(err)
	}
	return part.Bytes()
}

func smallPart(t testing.TB) []byte {
	return writePart(t, tabletest.Batch(fields, []any{int64(7), "x"}, []any{int64(8), nil}))
}

// readPart returns the rows of a part, and how many batches they came in.
func readPart(t testing.TB, part io.Reader) (rows []string, batches int, err error) {
	runs, err := (&split.Assembly{Plan: plan, Open: func(int) (io.ReadCloser, error) { return io.NopCloser(part), nil }}).NewRuns()
	if err != nil {
		t.Fatal(err)
	}
	defer runs.Close()
	var summary string
	if err := runs.Add(context.Background(), 4, &summary); err != nil {
		return nil, 0, err
	}
	if len(runs.List) != 1 || runs.List[0].Run != run || summary != "done" {
		t.Fatalf("runs %+v, summary %q", runs.List, summary)
	}
	for batch := table.NewBatch(fields); ; batches++ {
		if err := runs.List[0].Next(batch); err != nil || batch.Len() == 0 {
			return rows, batches, err
		}
		rows = append(rows, tabletest.Rows(batch)...)
	}
}

func isUnusable(err error) bool {
	_, ok := errors.AsType[*split.UnusableError](err)
	return ok
}

// These bytes may change only with the format's version.
func TestTheStoredFormsKeepTheirBytes(t *testing.T) {
	stored, err := split.EncodePlan(map[string]int{"a": 1})
	if got := hex.EncodeToString(stored); err != nil || got != "5351530150070000007b2261223a317d177353bb" {
		t.Errorf("a plan is %s, %v", got, err)
	}
	const want = "53515301" +
		"482400000064879f7d6b960a01909762d911a32d4582c20010c5641ee90278b644a9e3b5250400000019c1e074" +
		"421e000000014c02060010070000000000000008000000000000000c02000101000178af9adbc7" +
		"52240000007b22736f757468223a2d312e352c226e6f727468223a322c22736f7572636573223a337ddabdf1ff" +
		"450600000022646f6e652274facf70"
	if got := hex.EncodeToString(smallPart(t)); got != want {
		t.Errorf("a part is %s", got)
	}
}

func TestALongRunComesBackInSmallBatches(t *testing.T) {
	var cells [][]any
	for i := range 5000 {
		cells = append(cells, []any{int64(i), strings.Repeat("é", i%30)})
	}
	want := tabletest.Batch(fields, cells...)
	if got, batches, err := readPart(t, bytes.NewReader(writePart(t, want))); err != nil || batches < 5 || !slices.Equal(got, tabletest.Rows(want)) {
		t.Errorf("%d rows in %d batches, %v", len(got), batches, err)
	}
}

func TestAPartThatIsCutOrChangedAnywhereIsUnusable(t *testing.T) {
	whole := smallPart(t)
	for i := range whole {
		changed := slices.Clone(whole)
		changed[i] ^= 0x10
		for what, part := range map[string][]byte{"cut": whole[:i], "changed": changed} {
			if _, _, err := readPart(t, bytes.NewReader(part)); !isUnusable(err) {
				t.Errorf("%s at byte %d: %v", what, i, err)
			}
		}
	}
}

func TestAStoreThatFailsIsNotTakenForDamage(t *testing.T) {
	broken := io.MultiReader(bytes.NewReader(smallPart(t)[:60]), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, _, err := readPart(t, broken); !errors.Is(err, io.ErrUnexpectedEOF) || isUnusable(err) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyTheFirstToAskGetsThePhase(t *testing.T) {
	phase := new(split.Planning)
	ctx := split.With(t.Context(), phase)
	if first, second, none := split.Take(ctx), split.Take(ctx), split.Take(t.Context()); first != phase || second != nil || none != nil {
		t.Errorf("got %v, %v and %v", first, second, none)
	}
}

func FuzzReading(f *testing.F) {
	stored, _ := split.EncodePlan([]int{1})
	f.Add(stored)
	f.Add(smallPart(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := split.DecodePlan(data, new([]int)); err != nil && !isUnusable(err) {
			t.Errorf("as a plan: %v", err)
		}
		if rows, _, err := readPart(t, bytes.NewReader(data)); err == nil && len(rows) != 2 || err != nil && !isUnusable(err) {
			t.Errorf("as a part: %d rows, %v", len(rows), err)
		}
	})
}
