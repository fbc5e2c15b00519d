package fits

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

func TestTakeGivesTheSameRowsBeforeAndAfterLoad(t *testing.T) {
	const count = 50_000
	fields := []table.Field{{Name: "n", Type: table.Int64}}
	batch := table.NewBatch(fields)
	for n := range int64(count) {
		table.Append(&batch.Columns[0], n)
	}
	file := encodeFile(t, fields, batch)
	opened, err := Open(bytes.NewReader(file), int64(len(file)), "1")
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	rows := slices.Concat(random.Perm(count)[:300], slices.Sorted(slices.Values(random.Perm(count)[:9000])), []int{0, 0, count - 1, count - 1})
	for range 2 {
		batch.Reset()
		if err := opened.Take(batch, []int{0}, rows); err != nil {
			t.Fatal(err)
		}
		if !slices.EqualFunc(table.Values[int64](&batch.Columns[0]), rows, func(n int64, row int) bool { return n == int64(row) }) {
			t.Error("wrong rows")
		}
		if err := opened.Load(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
}

func TestATruncatedFileIsAnErrorUnlessOnlyPaddingIsLost(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	file := encodeFile(t, fields, batch)
	for length := 0; length < len(file); length += 7 {
		if _, got, err := readAll(file[:length], ""); err == nil && !slices.Equal(tabletest.Rows(got), tabletest.Rows(batch)) {
			t.Fatalf("the first %d bytes read as %q", length, tabletest.Rows(got))
		}
	}
}

// withCard returns a copy of a file in which the last card with a keyword has a new value.
func withCard(file []byte, keyword, value string) []byte {
	file = slices.Clone(file)
	lead := fmt.Sprintf("%-8s= ", keyword)
	copy(file[bytes.LastIndex(file, []byte(lead)):], fmt.Sprintf("%-80s", lead+value))
	return file
}

func TestABadHeaderIsAnErrorThatNamesTheFault(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	file := encodeFile(t, fields, batch)
	for _, test := range [][3]string{
		{"NAXIS2", "999999999999", "truncated"},
		{"NAXIS2", "-3", "NAXIS2 = -3 is not a count"},
		{"NAXIS1", "12", "but NAXIS1 = 12"},
		{"TFORM3", "'1Z'", "TFORM3"},
		{"TNULL5", "'none'", "TNULL5"},
		{"PCOUNT", "2", "row 1, column series"},
		{"XTENSION", "'TABLE'", "ASCII table"},
		{"XTENSION", "'IMAGE'", "holds no table"},
	} {
		if _, _, err := readAll(withCard(file, test[0], test[1]), ""); err == nil || !strings.Contains(err.Error(), test[2]) {
			t.Errorf("%s = %s: error %v, want %q", test[0], test[1], err, test[2])
		}
	}
	if _, _, err := readAll(file, "other"); err == nil || !strings.Contains(err.Error(), "HDUs 1 (test)") {
		t.Errorf("error %v, want a list of the tables", err)
	}
}

// withNewCards returns a copy of a file with cards added to its first header, or to its last.
func withNewCards(file []byte, inPrimary bool, cards ...string) []byte {
	file = slices.Clone(file)
	end := fmt.Appendf(nil, "%-80s", "END")
	at := bytes.LastIndex(file, end)
	if inPrimary {
		at = bytes.Index(file, end)
	}
	for _, card := range append(cards, "END") {
		at += copy(file[at:], fmt.Sprintf("%-80s", card))
	}
	return file
}

func TestAFrameIsFoundWhereverItIsDeclared(t *testing.T) {
	file := encodeFile(t, []table.Field{{Name: "ra", Type: table.Float64}})
	fk4 := table.Frame{System: "FK4", Equinox: "B1950"}
	for card, want := range map[string]table.Frame{
		"EQUINOX = 1950.0": fk4, "EQUINOX = 'B1950'": fk4, "EPOCH   = 1.95D3": fk4, "EPOCH   = 2016.0": {},
		"EQUINOX = 2000.0": {System: "FK5", Equinox: "J2000"}, "EQUINOX = 'of date'": {System: "FK5", Equinox: "of date"},
	} {
		for _, inPrimary := range []bool{false, true} {
			if header, _, err := readAll(withNewCards(file, inPrimary, card), ""); err != nil || header.Frame != want {
				t.Errorf("%s: %+v, %v", card, header.Frame, err)
			}
		}
	}
	if header, _, err := readAll(withNewCards(file, false, "RADE1   = 'FK4'", "EQUI1   = 1950"), ""); err != nil || header.Fields[0].Frame != fk4 {
		t.Errorf("the column's own frame: %+v, %v", header.Fields, err)
	}
}

func TestACatalogSplitOverHDUsGivesAWarningUnlessOneIsChosen(t *testing.T) {
	file := encodeFile(t, []table.Field{{Name: "id", Type: table.Int64}})
	file = append(file, file[blockSize:]...)
	for name, want := range map[string]int{"": 1, "1": 0} {
		if opened, err := Open(bytes.NewReader(file), int64(len(file)), name); err != nil || len(opened.Warnings()) != want {
			t.Errorf("table %q: %v, or not %d warnings", name, err, want)
		}
	}
	if _, _, err := readAll(withNewCards(file, false, "TZERO1  = 1000000000000000001"), "2"); err == nil {
		t.Error("an offset that would round ids is accepted")
	}
}

func TestSamplesFromOtherWritersKeepTheValuesThatStiltsReads(t *testing.T) {
	stilts := testenv.Program(t, "stilts")
	for _, name := range []string{"astropy_tdim.fits", "astropy_variable_length_table.fits", "legacy_gaia_chunk.fits", "tess_gam02_10rows.fits"} {
		path := testenv.Data(t, filepath.Join("formats/fits", name))
		file, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		header, batch, err := readAll(file, "")
		if err != nil {
			t.Fatal(err)
		}
		got := testenv.Output(t, stilts, "tpipe", "ofmt=csv", "in="+saved(t, encodeFile(t, header.Fields, batch)))
		if want := testenv.Output(t, stilts, "tpipe", "ofmt=csv", "in="+path); got != want {
			t.Errorf("%s: after our round trip %s, before %s", name, got, want)
		}
	}
}

func FuzzOpen(f *testing.F) {
	fields, batch := tabletest.EveryKind()
	f.Add(encodeFile(f, fields, batch))
	f.Add(asciiTable)
	f.Add(wideTable)
	f.Add(encodeFile(f, fields[2:5], batch.Project([]int{2, 3, 4})))
	f.Fuzz(func(t *testing.T, file []byte) {
		_, rows, err := readAll(file, "")
		for i := 0; err == nil && i < len(rows.Columns); i++ {
			if rows.Columns[i].Len() != rows.Len() {
				t.Fatalf("column %d has %d of %d rows", i, rows.Columns[i].Len(), rows.Len())
			}
		}
	})
}
