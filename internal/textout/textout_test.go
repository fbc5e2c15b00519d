package textout

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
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

func TestTSVHoldsNoTabInAFieldAndRunsNoFormula(t *testing.T) {
	fields := []table.Field{{Name: "@name", Type: table.Text}, {Name: "dec", Type: table.Float64}}
	var out strings.Builder
	tabletest.Write(t, NewTSV(&out), table.Header{Fields: fields},
		tabletest.Batch(fields, []any{"a\t=1\n", -1.0}, []any{"-A1", nil}, []any{`"=1"`, nil}, []any{"-00 30 00", nil}))
	if want := "'@name\tdec\na\\t=1\\n\t-1.0\n'-A1\t\n\"\"\"=1\"\"\"\t\n-00 30 00\t\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestJSONWritesEveryKindOfCellExactly(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	var out strings.Builder
	tabletest.Write(t, NewJSON(&out), table.Header{Fields: fields, Infos: []table.Info{{Name: "a", Value: "<\n"}}}, table.NewBatch(fields), batch)
	metadata, rest, _ := strings.Cut(out.String(), "\n")
	want := `"data":[
[true,[1,0,0,0,0,0,1,0,1],255,-32768,7,9007199254740993,18446744073709551615,0.1,1e-300,[1.0,-2.0],"a, \"b\"",["ab","c"],[[1.0,2.0],[3.0,4.0]],[1,2,3]],
[null,[1,0,0,0,0,0,1,0,1],null,null,null,null,null,null,null,[0.0,0.0],null,["",""],[[0.0,0.0],[0.0,0.0]],[]],
[false,[0,0,0,0,0,0,0,0,0],0,32767,-2147483648,-9223372036854775808,0,"-Infinity",359.99999999999994,[3.0,4.0],"",["x","yz"],[[5.0,6.0],[7.0,8.0]],[-4]]
],
"info":[{"name":"a","value":"\u003c\u000a"}],
"overflow":false}
`
	if rest != want || !json.Valid([]byte(out.String())) || !strings.Contains(metadata, `{"name":"matrix","datatype":"float","arraysize":"2x2","xtype":null`) {
		t.Errorf("got\n%s\nwant\n%s", out.String(), want)
	}
}

func TestJSONIsNotWholeAfterAFailure(t *testing.T) {
	var out strings.Builder
	w := NewJSON(&out)
	if err := errors.Join(w.Begin(table.Header{}), w.End(table.Trailer{Err: io.ErrUnexpectedEOF})); err != nil || json.Valid([]byte(out.String())) {
		t.Errorf("got %s, %v", out.String(), err)
	}
}

func TestHTMLKeepsTextFromBecomingMarkup(t *testing.T) {
	fields := []table.Field{{Name: "<b>", Type: table.Text, Unit: `"`}}
	var out strings.Builder
	tabletest.Write(t, NewHTML(&out), table.Header{Fields: fields}, tabletest.Batch(fields, []any{"<script>"}))
	if want := "<tr><th title=\"&#34;\">&lt;b&gt;</th></tr>\n<tr><td>&lt;script&gt;</td></tr>\n</table>"; !strings.Contains(out.String(), want) {
		t.Errorf("got %s", out.String())
	}
}
