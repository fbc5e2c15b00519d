package votable

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/table"
)

// FuzzReader checks that no input crashes the reader, that the size of chunks never changes the outcome, and that
// whatever is read can be written and read again.
func FuzzReader(f *testing.F) {
	for _, doc := range smallDocuments {
		f.Add(doc, uint8(7))
	}
	f.Add(inResource(textTable(idAndName, awkwardRows)), uint8(1))
	f.Add(embedding(f, countField, 3, 0), uint8(200))
	f.Add(oneCell("unicodeChar 2x*", "a&#x3b1;c"), uint8(30))
	f.Add(oneCell("floatComplex 2x* -1", "1 2 -1 NaN"), uint8(30))
	f.Add(inResource(streamTable("BINARY2", field("bit 3x*")+field("char 1x2"), fromHex("00 00000003 a0 4142"))), uint8(3))
	f.Add(`<!DOCTYPE a [<!ENTITY b "c">]>`+inResource(`<COOSYS ID="c"/><TABLE ID="t"><GROUP ref="c"><FIELDref ref="f"/></GROUP>
		<FIELD ID="f" datatype="bit"><DESCRIPTION>d</DESCRIPTION></FIELD></TABLE><INFO name="QUERY_STATUS" value="OK"/>`), uint8(9))
	f.Fuzz(func(t *testing.T, doc string, chunkBytes uint8) {
		if r, err := NewReader(strings.NewReader(doc), ""); err == nil && declaresLargeCells(r) {
			t.Skip("the test keeps all rows in memory")
		}
		whole, err := read(strings.NewReader(doc), "", defaultChunkBytes)
		pieces, piecesErr := read(strings.NewReader(doc), "", int(chunkBytes)+1)
		if (err == nil) != (piecesErr == nil) {
			t.Fatalf("in one chunk: %v; in many: %v", err, piecesErr)
		}
		if err != nil || len(whole.columns) == 0 {
			return
		}
		same(t, pieces.printed(), whole.printed())
		for _, c := range whole.batch.Columns {
			if c.Type() == table.Text && !utf8.Valid(table.Values[uint8](&c)) {
				t.Fatalf("the text is not UTF-8: %q", table.Values[uint8](&c))
			}
		}
		for _, s := range serializations {
			again, err := read(strings.NewReader(write(t, s, whole.Header(), table.Trailer{}, whole.batch)), "", 512)
			if err != nil {
				t.Fatal(err)
			}
			same(t, again.batch.Len(), whole.batch.Len())
		}
	})
}

func declaresLargeCells(r *Reader) bool {
	for i := range r.columns {
		if r.columns[i].heldBytes() > 1000 {
			return true
		}
	}
	return false
}
