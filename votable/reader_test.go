package votable

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/skyquery-go/skyquery/table"
)

// smallDocuments hold the same rows in each serialisation.
var (
	smallDocuments = map[string]string{
		"TABLEDATA": inResource(textTable(idAndName, "<TR><TD>1</TD><TD>ab</TD></TR>\n<TR><TD>2</TD><TD>c</TD></TR>")),
		"BINARY":    inResource(streamTable("BINARY", idAndName, fromHex("00000001 00000002 6162 00000002 00000001 63"))),
		"BINARY2": inResource(streamTable("BINARY2", idAndName,
			fromHex("00 00000001 00000002 6162 00 00000002 00000001 63"))),
	}
	smallRows = []string{`1|"ab"`, `2|"c"`}
)

func open(t *testing.T, doc string) *Reader {
	t.Helper()
	r, err := newReader(strings.NewReader(doc), "", 8)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestMetadata(t *testing.T) {
	got := mustRead(t, `<?xml version="1.0"?>
<!DOCTYPE VOTABLE SYSTEM "VOTable.dtd" [ <!ENTITY x "]>"> <!-- it's > --> ]>
<v:VOTABLE xmlns:v="urn:x"><v:INFO name="service" value="a &amp; b"/>
<RESOURCE><INFO name="elsewhere" value="1"/></RESOURCE>
<RESOURCE><INFO name="QUERY_STATUS" value="OK"/><COOSYS ID="c" system="eq_FK4" equinox="B1950" epoch="B1975.5"/>
<TABLE name="stars"><DESCRIPTION> Some <b>bright</b> <![CDATA[<stars>]]> </DESCRIPTION><INFO name="note">text</INFO>
<GROUP ID="g" ref="c"><FIELDref ref="de"/><PARAM name="p" datatype="int" value="1"/></GROUP>
<FIELD name="ra" datatype="double" unit="deg" ucd="pos.eq.ra" utype="u:t" xtype="x:t" ref="c">
  <DESCRIPTION>α</DESCRIPTION></FIELD>
<FIELD ID="de" datatype="float"/>
<FIELD datatype="float" ref="g" arraysize="2x3*"/>
<FIELD name="n" datatype="short"><VALUES ID="v" null="-1"/></FIELD>
<FIELD name="m" datatype="long"><VALUES ref="v"/></FIELD>
<FIELD name="u" datatype="unicodeChar" arraysize="8"><VALUES null="-1"/></FIELD>
</TABLE></RESOURCE></v:VOTABLE>`, "")
	frame := table.Frame{System: "eq_FK4", Equinox: "B1950", Epoch: "B1975.5"}
	same(t, got.Header(), table.Header{
		Name: "stars", Description: "Some bright <stars>",
		Infos: []table.Info{{Name: "service", Value: "a & b"}, {Name: "note", Value: "text"}},
		Fields: []table.Field{
			{Name: "ra", Type: table.Float64, Unit: "deg", UCD: "pos.eq.ra", UType: "u:t", XType: "x:t", Description: "α", Frame: frame},
			{Name: "de", Type: table.Float32, Frame: frame},
			{Name: "col3", Type: table.Float32, Shape: []int{2, table.Variable}, Frame: frame},
			{Name: "n", Type: table.Int16, NullMarker: new(int64(-1))},
			{Name: "m", Type: table.Int64, NullMarker: new(int64(-1))},
			{Name: "u", Type: table.Text, Unicode: true},
		},
	})
	same(t, got.batch.Len(), 0)
}

func TestOnlyALoneCoordinateSystemIsTheDefault(t *testing.T) {
	const galactic, icrs = `<COOSYS ID="g" system="galactic"/>`, `<COOSYS ID="i" system="ICRS"/>`
	for declared, want := range map[string]string{
		galactic: "galactic", galactic + icrs: "", "<RESOURCE>" + icrs + "</RESOURCE>" + galactic: "galactic",
	} {
		same(t, mustRead(t, inResource(declared+textTable(idAndName, "")), "").Header().Frame.System, want)
	}
	late := inResource(textTable(`<FIELD name="l" datatype="float" ref="g"/>`, "") + galactic)
	mustMention(t, mustRead(t, late, "").Warnings(), `"l" is declared after the rows`)
}

func TestChoosingATable(t *testing.T) {
	first := strings.Replace(textTable(idAndName, awkwardRows), "<TABLE>", `<TABLE ID="one">`, 1)
	second := strings.Replace(streamTable("BINARY", field("short"), fromHex("0007")), "<TABLE>", `<TABLE name="II/246">`, 1)
	third := strings.Replace(textTable("", "<TR><TD>3</TD><TD>c</TD></TR>"), "<TABLE>", `<TABLE ref="one">`, 1)
	doc := inResource(first + "<RESOURCE>" + second + `<INFO name="QUERY_STATUS" value="OVERFLOW"/></RESOURCE>` + third)
	for name, want := range map[string][]string{"ONE": awkwardWant, "1": awkwardWant, "ii/246": {"7"}, "3": {`3|"c"`}} {
		got := mustRead(t, doc, name)
		same(t, got.printed(), want)
		same(t, got.Overflowed(), name == "ii/246")
	}
	mustMention(t, mustRead(t, doc, "").Warnings(), "only the first of 3 tables")
	_, err := NewReader(strings.NewReader(doc), "4")
	mustMention(t, err, `no table "4"; it has 1 (one), 2 (II/246), 3`)
}

func TestReportedFailuresCarryTheirMessage(t *testing.T) {
	const failed = `<INFO name="QUERY_STATUS" value="ERROR"> out of
		time </INFO>`
	for _, doc := range []string{
		inResource(failed),
		inResource(failed + textTable(idAndName, awkwardRows)),
		inResource(textTable(idAndName, awkwardRows) + failed),
		inResource(textTable(idAndName, "<TR><TD>1</TD>") + failed),
		inResource(streamTable("BINARY", idAndName, fromHex("0000")) + failed),
		"<VOTABLE><RESOURCE>" + textTable(idAndName, "") + failed,
		`<VOTABLE><INFO ID="Error" value="out of time"/></VOTABLE>`,
		`<VOTABLE><DEFINITIONS><PARAM name="Error" datatype="char" value="out of time"/></DEFINITIONS></VOTABLE>`,
	} {
		mustFail(t, doc, "reports an error: out of time")
	}
	uncertainty := `<PARAM name="error" datatype="float" value="0.1"/>`
	same(t, mustRead(t, inResource(uncertainty+textTable(idAndName, awkwardRows)), "").printed(), awkwardWant)
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	withData := func(data string) string {
		return inResource("<TABLE>" + idAndName + "<DATA>" + data + "</DATA></TABLE>")
	}
	for _, c := range []struct{ doc, want string }{
		{" \n", "empty"},
		{"ra,dec\n1,2", `begins with "r`},
		{"<!doctype html>\n<html lang=en>", "an HTML page"},
		{"<uws:job/>", "begins with <job>"},
		{`<?xml version="1.0" encoding="klingon"?><VOTABLE/>`, `unknown encoding "klingon"`},
		{"<VOTABLE/>", "holds no table"},
		{"<VOTABLE version=1>", "malformed attribute"},
		{smallDocuments["BINARY"] + smallDocuments["BINARY"], "goes on after </VOTABLE>"},
		{withData("<FITS><STREAM encoding='base64'>AAAA</STREAM></FITS>"), "does not begin as a FITS file"},
		{withData("<BINARY><STREAM href='rows.bin'/></BINARY>"), "never fetched"},
		{withData("<BINARY><STREAM encoding='gzip'>AAAA</STREAM></BINARY>"), "only base64"},
		{withData("<BINARY>AAAA</BINARY>"), "does not belong"},
		{inResource("<TABLE><data><tabledata><tr/></tabledata></data></TABLE>"), "<tr> does not belong"},
		{inResource("<TABLE ref='self' ID='self'/>"), "references"},
		{inResource("<TABLE ref='absent'/>"), "not an earlier TABLE"},
		{oneCell("decimal", "1"), `unknown datatype "decimal"`},
		{oneCell("int *x2", "1"), "malformed arraysize"},
		{oneCell("double 99999x99999x99999x99999", "1"), "over the limit"},
		{inResource(textTable(strings.Repeat(field("double 5000000"), 2), "")), "over the limit"},
		{"<VOTABLE>" + strings.Repeat("<RESOURCE>", maxNesting), "nested deeper"},
		{"<VOTABLE" + strings.Repeat(" a=''", maxAttributes+1) + ">", "more attributes"},
	} {
		mustFail(t, c.doc, c.want)
	}
	_, err := NewReader(strings.NewReader("<html><head><title>502 Bad Gateway</title></head>"), "")
	mustMention(t, err, `HTML page, titled "502 Bad Gateway"`)
}

// endless repeats its text for ever.
type endless struct {
	text string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.at:])
	e.at = (e.at + n) % len(e.text)
	return n, nil
}

func followedForEver(start, piece string) io.Reader {
	return io.MultiReader(strings.NewReader(start), &endless{text: strings.Repeat(piece, 1000)})
}

const beforeRows = "<VOTABLE><RESOURCE><TABLE>" + idAndName + "<DATA><TABLEDATA>"

func TestEndlessInputMeetsALimit(t *testing.T) {
	for start, piece := range map[string]string{
		"<VOTABLE><!--": "xxxx", "<VOTABLE>": "<a b='" + strings.Repeat("c", 1000) + "'/>", beforeRows + "<TR><TD>": "1111",
	} {
		_, err := read(followedForEver(start, piece), "", defaultChunkBytes)
		mustMention(t, err, "limit of")
	}
}

func TestTruncationAnywhereIsAnError(t *testing.T) {
	docs := []string{inResource(textTable(idAndName, awkwardRows)), smallDocuments["BINARY"], smallDocuments["BINARY2"]}
	for _, doc := range docs {
		for end := 1; end < len(doc); end++ {
			mustFail(t, doc[:end], "truncated", "line ")
		}
	}
	mustFail(t, beforeRows+"<TR><TD>1</TD><TD>a</TD></TR>\n<TR><TD>2</TD><TD>b", `row 2, column "name", line 2`)
}

func TestAFailingSourceAnywhereIsAnError(t *testing.T) {
	for _, doc := range smallDocuments {
		doc = strings.Repeat(" ", sniffBytes) + doc
		for end := sniffBytes - 1; end <= len(doc); end++ {
			source := io.MultiReader(strings.NewReader(doc[:end]), iotest.ErrReader(io.ErrUnexpectedEOF))
			if _, err := read(source, "", 16); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Fatalf("failing at byte %d gave %v", end, err)
			}
		}
	}
}

func TestScanGivesTheColumnsAskedFor(t *testing.T) {
	for _, doc := range smallDocuments {
		for _, c := range []struct {
			columns []int
			want    []string
		}{
			{[]int{0, 1}, smallRows}, {[]int{0}, []string{"1", "2"}}, {nil, nil},
			{[]int{1, 0, 1}, []string{`"ab"|1|"ab"`, `"c"|2|"c"`}},
		} {
			got, err := scan(open(t, doc), c.columns)
			if err != nil {
				t.Fatal(err)
			}
			same(t, got.printed(), c.want)
			_, err = scan(got.Reader, c.columns)
			mustMention(t, err, "already scanned")
		}
		mustMention(t, open(t, doc).Scan(t.Context(), []int{2}, nil), "no column 2")
	}
}

func TestScanStopsWhenTheCallerDoes(t *testing.T) {
	stop := errors.New("enough")
	for _, want := range []error{stop, context.Canceled} {
		r, err := NewReader(followedForEver(beforeRows, "<TR><TD>1</TD><TD/></TR>"), "")
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		err = r.Scan(ctx, []int{0}, func(*table.Batch) error {
			if errors.Is(want, stop) {
				return stop
			}
			cancel()
			return nil
		})
		cancel()
		if !errors.Is(err, want) || err.Error() != want.Error() {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestEncodings(t *testing.T) {
	for _, c := range []struct {
		declared string
		actual   encoding.Encoding
	}{
		{"UTF-8", unicode.UTF8}, {"UTF-16", unicode.UTF8}, {"ISO-8859-1", unicode.UTF8BOM},
		{"ISO-8859-1", charmap.ISO8859_1}, {"Latin-1", charmap.ISO8859_1}, {"macintosh", charmap.Macintosh},
		{"UTF-8", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		{"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
		{"UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
		{"UTF-32", utf32.UTF32(utf32.BigEndian, utf32.UseBOM)},
	} {
		text := "\n<?xml version='1.0' encoding='" + c.declared + "'?>" + oneCell("char *", "Boötes") + "\n\x1a"
		doc, err := c.actual.NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		got := mustRead(t, doc, "")
		same(t, got.printed(), []string{`"Boötes"`})
		same(t, got.Warnings(), nil)
		same(t, Detect([]byte(doc[:51])), true)
	}
}

func TestDetect(t *testing.T) {
	for prefix, want := range map[string]bool{
		"<VOTABLE>": true, "\r\n\n<vot:VOTABLE xmlns": true, "<!-- a long licence": true, "<!DOCTYPE html>": true,
		`<uws:job xmlns:uws="">`: true, "": false, "ra,dec": false, "<RA>,<Dec>": false, "SIMPLE  =": false, "# <VOTABLE>": false, "\x00\x00\x00\x00": false,
	} {
		if got := Detect([]byte(prefix)); got != want {
			t.Errorf("Detect(%q) = %v", prefix, got)
		}
	}
}
