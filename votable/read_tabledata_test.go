package votable

import (
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/table"
)

const idAndName = `<FIELD name="id" datatype="int"/><FIELD name="name" datatype="char" arraysize="*"/>`

func oneCell(declaration, text string) string {
	return inResource(textTable(field(declaration), "<TR><TD>"+text+"</TD></TR>"))
}

func TestTextCellsOfEveryType(t *testing.T) {
	for _, c := range []struct{ declaration, text, want string }{
		{"boolean", "tRUE", "1"}, {"boolean", "0", "0"}, {"boolean", "?", "null"}, {"boolean", " ", "null"},
		{"boolean 3", "T ? false", "1 2 0"},
		{"bit", "1", "1"}, {"bit 4", "10 1 0", "1 0 1 0"},
		{"unsignedByte", "0xFF", "255"}, {"short", "0xffff", "-1"}, {"short", "\n +12\t", "12"}, {"int", "007", "7"},
		{"int", "&#49;2", "12"}, {"int", "NaN", "null"}, {"int  -99", "-099", "null"}, {"int  N/A", "N/A", "null"},
		{"int 2 -9", "1 -9", "1 -9"},
		{"long", "9223372036854775807", "9223372036854775807"}, {"long", "-9223372036854775808", "-9223372036854775808"},
		{"float", "0.1", "0.1"}, {"float  -99.9", "-99.90", "null"}, {"float * -1", "1 -1", "1 NaN"},
		{"double", "-1.5E-3", "-0.0015"}, {"double", "+Inf", "+Inf"}, {"double", "-Infinity", "-Inf"},
		{"double", "NaN", "null"}, {"double", "null", "null"}, {"double", "-", "null"}, {"double 1", "2", "2"},
		{"double 2x*", "1 2\n3 4", "1 2 3 4"}, {"double 3*", "1", "1"}, {"double 2", "", "null"},
		{"floatComplex", "1 -2", "1 -2"}, {"doubleComplex 2", "1 2 3 4", "1 2 3 4"},
		{"char", "longer than declared", `"longer than declared"`}, {"char *", " a ", `" a "`}, {"char *", "", "null"},
		{"char *", "null", `"null"`}, {"char * none", "none", "null"},
		{"char *", "&lt;&amp;&gt;&quot;&apos;&#x1F600;", `"<&>\"'😀"`}, {"char *", "a\r\nb\rc&#13;", `"a\nb\nc\r"`},
		{"char *", "a<!-- </TD> -->b<![CDATA[&amp;</TD>]]>c", `"ab&amp;</TD>c"`},
		{"char 2x3", "a bc", `"a\x00bc\x00\x00"`}, {"unicodeChar 1x*", "αb", `"α\x00b\x00\x00"`},
	} {
		t.Run(c.declaration+" "+c.text, func(t *testing.T) {
			got := mustRead(t, oneCell(c.declaration, c.text), "")
			same(t, got.printed(), []string{c.want})
			same(t, got.Warnings(), nil)
		})
	}
}

func TestBadTextCellsAreErrors(t *testing.T) {
	for _, c := range []struct{ declaration, text, want string }{
		{"boolean", "yes", "not a boolean"}, {"bit", "2", "not a bit"},
		{"unsignedByte", "256", "uint8"}, {"unsignedByte", "-1", "uint8"}, {"short", "32768", "int16"},
		{"short", "0x10000", "int16"}, {"int", "1.5", "int32"}, {"long", "9223372036854775808", "int64"},
		{"long", "18446744073709551617", "int64"},
		{"double", "1,5", "not a number"}, {"double", "1_0", "not a number"}, {"double", "1 2", "wrong number"},
		{"double 2", "1", "wrong number"}, {"double 2x*", "1 2 3", "wrong number"}, {"floatComplex", "1", "wrong number"},
		{"char *", "A&A", "&amp;"}, {"char *", "&nbsp;", "unknown entity"}, {"char *", "&#xD800;", "not a character"},
		{"char *", "<b>x</b>", "found <b>"}, {"char *", "a < b", "malformed tag"}, {"char *", "<!x>", "malformed markup"},
		{"char 2x2", "abcde", "too long"}, {"char 1x2", "é", "too long"},
	} {
		t.Run(c.declaration+" "+c.text, func(t *testing.T) {
			mustFail(t, oneCell(c.declaration, c.text), `row 1, column "x", line 1`, c.want)
		})
	}
}

func TestDoubtfulCellsAreWarnedOf(t *testing.T) {
	got := mustRead(t, oneCell("float", "1e45"), "")
	same(t, got.printed(), []string{"+Inf"})
	mustMention(t, got.Warnings(), `column "x"`, "too large")

	got = mustRead(t, oneCell("char *", "Bo\xF6tes"), "")
	same(t, got.printed(), []string{`"Boötes"`})
	mustMention(t, got.Warnings(), `column "x"`, "Windows-1252")
}

func TestCharIsAByteFromVersion16(t *testing.T) {
	doc := strings.Replace(oneCell("char 2x2", "éab"), "<VOTABLE>", `<VOTABLE version="1.6">`, 1)
	same(t, mustRead(t, doc, "").printed(), []string{`"éab"`})
}

// awkwardRows hides the tags that chunks are cut at in every place where they do not count.
const awkwardRows = `
<!-- <TR><TD>0</TD><TD>no</TD></TR></TABLEDATA> -->
<TR ID="a>b"><TD>1</TD><TD>TABLEDATA? yes!</TD></TR >
<?note </TR></TABLEDATA> ?>
<v:TR><v:TD encoding="base64">AAAA Ag==</v:TD><v:TD><![CDATA[</TD></TR></TABLEDATA>]]></v:TD></v:TR>
<TR> <TD/> <!----> <TD ref='x' /> </TR>
<TR><TD
>4</TD
><TD>/TR></TD></TR>
`

var awkwardWant = []string{`1|"TABLEDATA? yes!"`, `2|"</TD></TR></TABLEDATA>"`, "null|null", `4|"/TR>"`}

func TestRowsAreFoundWhereverChunksAreCut(t *testing.T) {
	for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
		doc := strings.ReplaceAll(inResource(textTable(idAndName, awkwardRows)), "\n", lineEnd)
		for size := 1; size <= len(doc); size++ {
			got, err := read(strings.NewReader(doc), "", size)
			if err != nil {
				t.Fatalf("in chunks of %d: %v", size, err)
			}
			same(t, got.printed(), awkwardWant)
		}
	}
}

func TestDamagedRowsAreErrorsWithTheirPlace(t *testing.T) {
	good := strings.Repeat("<TR><TD>1</TD><TD>a</TD></TR>\n", 20)
	for damaged, want := range map[string]string{
		"<TR><TD>x</TD><TD>a</TD></TR>":                   `row 21, column "id", line 21: "x" is not an integer`,
		"<TR><TD>1</TD></TR>":                             `row 21, column "name", line 21: the row has 1 cells`,
		"<TR/>":                                           "row 21, line 21: the row has 0 cells",
		"<TR><TD>1</TD><TD/><TD/></TR>":                   "row 21, line 21: the row has more cells",
		"<TR><TD>1</TD><TD>a</TD>":                        "row 21, line 21: found <TR> where </TR> belongs",
		"<TD>1</TD><TD>a</TD></TR>":                       "row 21, line 21: found <TD> where <TR> belongs",
		"oops":                                            `row 21, line 21: found the text "oops"`,
		"<TR><TD encoding='gzip'>1</TD><TD/></TR>":        "only base64",
		"<TR><TD encoding='base64'>AA==</TD><TD/></TR>":   "do not make a value",
		"</TABLEDATA>":                                    "after row 20, line 21: <TR> does not belong",
		"</TABLEDATA><TABLEDATA>":                         "<TABLEDATA> does not belong",
		"</TABLEDATA></DATA><DATA><TABLEDATA>":            "<DATA> does not belong",
		"</TABLEDATA></DATA></RESOURCE><DATA><TABLEDATA>": "found </RESOURCE> where </TABLE> belongs",
	} {
		t.Run(damaged, func(t *testing.T) { mustFail(t, inResource(textTable(idAndName, good+damaged+good)), want) })
	}
}

func TestHugeNullArraysDoNotMakeHugeBatches(t *testing.T) {
	const rows = 40
	doc := inResource(textTable(field("double 100000"), strings.Repeat("<TR><TD/></TR>\n", rows)+"<TR/>"))
	r, err := NewReader(strings.NewReader(doc), "")
	if err != nil {
		t.Fatal(err)
	}
	err = r.Scan(t.Context(), []int{0}, func(b *table.Batch) error {
		if b.Bytes() > maxBatchBytes {
			t.Errorf("a batch takes %d bytes", b.Bytes())
		}
		return nil
	})
	mustMention(t, err, "row 41, line 41")
}
