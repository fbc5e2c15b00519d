package fits

import (
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

func encodeFile(t testing.TB, fields []table.Field, batches ...*table.Batch) []byte {
	t.Helper()
	var file bytes.Buffer
	tabletest.Write(t, NewWriter(&file), table.Header{Name: "test", Fields: fields}, batches...)
	return file.Bytes()
}

func allColumns(opened *Table) []int {
	columns := make([]int, len(opened.columns))
	for i := range columns {
		columns[i] = i
	}
	return columns
}

func readAll(file []byte, name string) (table.Header, *table.Batch, error) {
	opened, err := Open(bytes.NewReader(file), int64(len(file)), name)
	if err != nil {
		return table.Header{}, nil, err
	}
	batch := table.NewBatch(opened.Header().Fields)
	return opened.Header(), batch, opened.Range(batch, allColumns(opened), 0, opened.Len())
}

func wantRows(t *testing.T, file []byte, want ...string) table.Header {
	t.Helper()
	header, batch, err := readAll(file, "")
	if err != nil {
		t.Fatal(err)
	}
	if got := tabletest.Rows(batch); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	return header
}

func saved(t *testing.T, file []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table.fits")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryKindOfCellSurvivesARoundTrip(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	header := wantRows(t, encodeFile(t, fields, batch, batch), slices.Repeat(tabletest.Rows(batch), 2)...)
	for i, got := range header.Fields {
		if want := fields[i]; got.Name != want.Name || got.TypeName() != want.TypeName() || got.Unit != want.Unit ||
			got.UCD != want.UCD || got.Description != want.Description {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	wantRows(t, encodeFile(t, fields))
}

func TestFitsverifyFindsNothingWrong(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	testenv.Output(t, testenv.Program(t, "fitsverify"), saved(t, encodeFile(t, fields, batch)))
}

func TestAstropyReadsWhatWeWrite(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	got := testenv.Output(t, testenv.Python(t, "astropy"), "-W", "ignore", "-c", `
import sys
from astropy.table import Table
t = Table.read(sys.argv[1])
for name in "byte short int long series".split(): print([getattr(c, "tolist", lambda: c)() for c in t[name].tolist()])
print(t["unsigned"].filled(1)[2], t["bits"][0].astype(int), t["matrix"][0].tolist(), t["complex"][0], t["text"][0], t["float"].unit)`,
		saved(t, encodeFile(t, fields, batch)))
	want := `[255, None, 0]
[-32768, None, 32767]
[7, None, -2147483648]
[9007199254740993, None, -9223372036854775808]
[[1, 2, 3], [], [-4]]
0 [1 0 0 0 0 0 1 0 1] [[1.0, 2.0], [3.0, 4.0]] (1-2j) a, "b" mas / yr
`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestWeReadWhatAstropyWrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "astropy.fits")
	testenv.Output(t, testenv.Python(t, "astropy"), "-c", `
import sys, numpy as np
from astropy.io import fits
from astropy.table import Column, MaskedColumn, Table
t = Table({"u2": np.array([0, 65535], "u2"), "u4": np.array([1, 2**32 - 1], "u4"), "u8": np.array([2, 2**64 - 1], "u8"),
           "gap": MaskedColumn([5, 6], mask=[False, True]), "scaled": np.array([4, -2], "i2"),
           "x": Column([1.5, np.nan], description="A description that is " + "very " * 20 + "long", meta={"ucd": "pos.eq.ra"})})
t.write(sys.argv[1])
fits.setval(sys.argv[1], "TSCAL5", value=0.25, ext=1)
fits.setval(sys.argv[1], "TZERO5", value=10, ext=1)`, path)
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	header := wantRows(t, file, "0|1|2|5|11|1.5", "65535|4294967295|18446744073709551615|null|9.5|null")
	if x := header.Fields[5]; x.UCD != "pos.eq.ra" || x.Description != "A description that is "+strings.Repeat("very ", 20)+"long" {
		t.Errorf("astropy's column metadata reads as %+v", x)
	}
}

func TestNullsGetAWiderTypeWhenEveryMarkerOccurs(t *testing.T) {
	fields := []table.Field{{Name: "byte", Type: table.Uint8}}
	batch := tabletest.Batch(fields, []any{nil})
	for value := range math.MaxUint8 + 1 {
		table.Append(&batch.Columns[0], uint8(value))
	}
	wantRows(t, encodeFile(t, fields, batch), tabletest.Rows(batch)...)
}

func TestDeclaredColumnsGoStraightToAFileWithTheSameBytes(t *testing.T) {
	fields := []table.Field{{Name: "id", Type: table.Int64, NotNull: true}, {Name: "name", Type: table.Text, MaxBytes: 4}}
	batch := tabletest.Batch(fields, []any{int64(1), "Véga"}, []any{int64(2), nil})
	want := encodeFile(t, fields, tabletest.Batch(fields, []any{int64(1), "V\xe9ga"}, []any{int64(2), nil}))
	path := filepath.Join(t.TempDir(), "direct.fits")
	out, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	w := NewWriter(out)
	tabletest.Write(t, w, table.Header{Name: "test", Fields: fields}, batch)
	if got, err := os.ReadFile(path); err != nil || w.spool != nil || !bytes.Equal(got, want) {
		t.Errorf("the file was spooled, or differs: %v", err)
	}
	wantRows(t, want, `1|"Véga"`, "2|null")
}

func TestACellThatBreaksItsDeclarationIsAnError(t *testing.T) {
	fields := []table.Field{{Name: "id", Type: table.Int64, NotNull: true}, {Name: "name", Type: table.Text, MaxBytes: 2}}
	for want, row := range map[string][]any{"column id": {nil, "a"}, "column name": {int64(1), "abc"}} {
		err := table.Write(NewWriter(io.Discard), table.Header{Fields: fields}, tabletest.Batch(fields, row))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one about %s", err, want)
		}
	}
}
