package textout

import (
	"encoding/csv"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

func TestCSVWritesEveryKindOfCellExactly(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	var out strings.Builder
	tabletest.Write(t, NewCSV(&out), table.Header{Fields: fields}, batch)
	want := `flag,bits,byte,short,int,long,unsigned,float,double,complex,text,texts,matrix,series
true,1 0 0 0 0 0 1 0 1,255,-32768,7,9007199254740993,18446744073709551615,0.1,1e-300,1 -2,"a, ""b""",ab c,1 2 3 4,1 2 3
,1 0 0 0 0 0 1 0 1,,,,,,,,0 0,," ",0 0 0 0,""
false,0 0 0 0 0 0 0 0 0,0,32767,-2147483648,-9223372036854775808,0,-Inf,359.99999999999994,3 4,"",x yz,5 6 7 8,-4
`
	if out.String() != want {
		t.Errorf("got\n%s\nwant\n%s", out.String(), want)
	}
}

func TestCSVKeepsAWholeFloatAFloat(t *testing.T) {
	fields := []table.Field{{Name: "epoch", Type: table.Float64}}
	var out strings.Builder
	tabletest.Write(t, NewCSV(&out), table.Header{Fields: fields}, tabletest.Batch(fields, []any{2016.0}, []any{1e30}))
	if want := "epoch\n2016.0\n1e+30\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestCSVKeepsTextFromRunningAsAFormula(t *testing.T) {
	fields := []table.Field{{Name: "=name", Type: table.Text}}
	for text, guarded := range map[string]bool{
		"=1+1": true, "@SUM(A1)": true, "+A1": true, "-2+3": true, "\t=A1": true,
		"-00 30 00": false, "+85:15:18.2": false, "-1.5e-3": false, "--": false, "BD+41 123": false, "two\nlines": false, "": false,
	} {
		var out strings.Builder
		tabletest.Write(t, NewCSV(&out), table.Header{Fields: fields}, tabletest.Batch(fields, []any{text}, []any{nil}))
		if guarded {
			text = "'" + text
		}
		records, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
		if err != nil || len(records) != 3 || records[0][0] != "'=name" || records[1][0] != text {
			t.Errorf("got %q, %v; want %q", records, err, text)
		}
	}
}

func TestAlignedLinesUpColumnsAndDisarmsControlCharacters(t *testing.T) {
	fields := []table.Field{{Name: "name", Type: table.Text}, {Name: "n", Type: table.Int32}}
	var out strings.Builder
	tabletest.Write(t, NewAligned(&out), table.Header{Fields: fields},
		tabletest.Batch(fields, []any{"α\tCen", int32(100)}, []any{"\x1b[2J", int32(7)}, []any{"x", nil}))
	if want := "name     n\n-----  ---\nα Cen  100\n\ufffd[2J     7\nx\n"; out.String() != want {
		t.Errorf("got\n%s\nwant\n%s", out.String(), want)
	}
}
