package votable

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

// drawField draws from the fields that a serialisation keeps as they are.
func drawField(t *rapid.T, index int, s Serialization) table.Field {
	f := table.Field{Name: fmt.Sprint("c", index), Type: rapid.SampledFrom([]table.Type{
		table.Bool, table.Uint8, table.Int16, table.Int32, table.Int64, table.Float32, table.Float64,
		table.Complex64, table.Complex128, table.Text,
	}).Draw(t, "type")}
	shapes := [][]int{nil, nil, {2}, {2, 3}}
	if s == TableData {
		shapes = append(shapes, []int{table.Variable}, []int{2, table.Variable})
	} else if f.Type.Part() == f.Type {
		shapes = append(shapes, []int{table.Variable})
	}
	if f.Type != table.Text {
		f.Shape = rapid.SampledFrom(shapes).Draw(t, "shape")
	}
	return f
}

func drawCell(t *rapid.T, f table.Field, s Serialization, dst *table.Column) {
	count, fixed := f.Elements()
	nullSurvives := s == Binary2 || f.IsScalar() || !fixed || f.Type.IsInteger()
	if nullSurvives && rapid.IntRange(0, 4).Draw(t, "null") == 0 {
		dst.AppendNull()
		return
	}
	least := map[Serialization]int{TableData: 1}[s]
	if f.Type == table.Text {
		runes := rapid.RuneFrom([]rune("a <>&;\"']!?-\n\r\té€😀"))
		dst.AppendCell([]byte(rapid.StringOfN(runes, least, 12, -1).Draw(t, "text")))
		return
	}
	if !fixed {
		count *= rapid.IntRange(least, 3).Draw(t, "length")
	}
	element := rapid.Byte()
	if f.Type == table.Bool {
		element = rapid.ByteRange(0, 1)
	}
	size := count * f.Type.Size()
	cell := rapid.SliceOfN(element, size, size).Draw(t, "cell")
	if f.IsScalar() && f.Type.Part() != f.Type {
		cell[0], cell[f.Type.Size()/2-1] = 0, 0 // two NaNs would be null
	}
	dst.AppendCell(cell)
}

func TestRoundTrip(t *testing.T) {
	for name, s := range serializations {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			var header table.Header
			for i := range rapid.IntRange(1, 10).Draw(t, "columns") {
				header.Fields = append(header.Fields, drawField(t, i, s))
			}
			var batches []*table.Batch
			var want []string
			wanted := rapid.SliceOfN(rapid.IntRange(0, len(header.Fields)-1), 1, 12).Draw(t, "wanted")
			for range rapid.IntRange(0, 3).Draw(t, "batches") {
				batch := table.NewBatch(header.Fields)
				for range rapid.IntRange(0, 6).Draw(t, "rows") {
					for i, f := range header.Fields {
						drawCell(t, f, s, &batch.Columns[i])
					}
				}
				batches, want = append(batches, batch), append(want, tabletest.Rows(batch.Project(wanted))...)
			}
			doc := write(t, s, header, table.Trailer{}, batches...)
			r, err := newReader(strings.NewReader(doc), "", rapid.IntRange(1, 2000).Draw(t, "chunk"))
			if err != nil {
				t.Fatal(err)
			}
			got, err := scan(r, wanted)
			if err != nil {
				t.Fatal(err)
			}
			same(t, got.printed(), want)
			for i, f := range r.Header().Fields {
				same(t, f.TypeName(), header.Fields[i].TypeName())
			}
		}))
	}
}

func TestMetadataSurvive(t *testing.T) {
	const awkward = "a <b> & \"c\"\n\té"
	for _, header := range []table.Header{
		{Name: awkward, Description: awkward, Infos: []table.Info{{Name: "query", Value: awkward}, {Name: "empty"}},
			Fields: []table.Field{
				{Name: "2 " + awkward, Type: table.Float64, Unit: "mas yr-1", UCD: "POS_EQ_RA_MAIN", UType: "a:b",
					XType: "c:d", Description: awkward, Frame: table.Frame{System: "ICRS", Epoch: "J2016.0"}},
				{Name: "n", Type: table.Int16, Shape: []int{2}, NullMarker: new(int64(-1)), XType: "interval"},
				{Name: "u", Type: table.Text, Unicode: true},
				{Name: "t", Type: table.Text, XType: "timestamp"},
			}},
		{Frame: table.Frame{System: "eq_FK4", Equinox: "B1950"}, Fields: []table.Field{{Name: "x", Type: table.Bool}}},
	} {
		for _, s := range serializations {
			same(t, mustRead(t, write(t, s, header, table.Trailer{}), "").Header(), header)
		}
	}
}

func TestWhatVOTableLacksIsWrittenAnotherWay(t *testing.T) {
	for _, c := range []struct {
		s                 Serialization
		field             table.Field
		value             any
		typ, cell, remark string
	}{
		{TableData, table.Field{Type: table.Uint64}, uint64(math.MaxUint64), "text", `"18446744073709551615"`, ""},
		{Binary2, table.Field{Type: table.Uint64, Shape: []int{2}, NullMarker: new(int64(7))}, []uint64{1, 7},
			"text", `"1 null"`, "[array: uint64[2]]"},
		{Binary2, table.Field{Type: table.Bit, Shape: []int{2}}, []uint8{1, 0}, "bool[2]", "1 0", ""},
		{TableData, table.Field{Type: table.Text, Shape: []int{2, 2}}, "a\x00bc", "text", `"a bc"`, "[array: text[2,2]]"},
		{Binary2, table.Field{Type: table.Int16, Shape: []int{2, table.Variable}}, []int16{1, 2},
			"int16[*]", "1 2", "[array: int16[2,*]]"},
		{Binary2, table.Field{Type: table.Complex64, Shape: []int{table.Variable}}, []float32{1, 2},
			"float32[*]", "1 2", "[array: complex64[*]]"},
		{Binary2, table.Field{Type: table.Int16, Shape: []int{1}}, []int16{3}, "int16", "3", ""},
		{Binary2, table.Field{Type: table.Int16, Shape: []int{0}}, []int16{}, "int16[*]", "", ""},
		{TableData, table.Field{Type: table.Float32, Shape: []int{2}}, nil, "float32[2]", "NaN NaN", ""},
		{TableData, table.Field{Type: table.Int16, Shape: []int{2}, NullMarker: new(int64(9))}, nil, "int16[2]", "9 9", ""},
		{TableData, table.Field{Type: table.Bool, UCD: "PHOT_B/V", XType: "mjd", Description: "Colour"}, true,
			"bool", "1", "Colour [UCD: PHOT_B/V] [xtype: mjd]"},
		{TableData, table.Field{Type: table.Bool, Frame: table.Frame{System: "FK4-NO-E", Equinox: "B1950"}}, true,
			"bool", "1", "[frame: FK4-NO-E, equinox B1950]"},
	} {
		fields := []table.Field{c.field}
		doc := write(t, c.s, table.Header{Fields: fields}, table.Trailer{}, tabletest.Batch(fields, []any{c.value}))
		got := mustRead(t, doc, "")
		f := got.Header().Fields[0]
		same(t, []string{f.TypeName(), got.printed()[0], f.Description}, []string{c.typ, c.cell, c.remark})
	}
}

func TestForbiddenCharactersAreReplacedAndCounted(t *testing.T) {
	fields := []table.Field{{Name: "a\x01", Type: table.Text}}
	batch := tabletest.Batch(fields, []any{"a\x00\x1b\xff\uFFFF"}, []any{"fine"})
	for s, want := range map[Serialization]string{TableData: "a����", Binary2: "a�\x1b�\uFFFF"} {
		doc := write(t, s, table.Header{Fields: fields}, table.Trailer{}, batch)
		same(t, string(mustRead(t, doc, "").batch.Columns[0].Cell(0)), want)
		mustMention(t, doc, `name="a�"`, "replaced by U+FFFD in 1 cells")
	}
}

func TestTheTrailerIsReported(t *testing.T) {
	header := table.Header{Fields: []table.Field{{Name: "n", Type: table.Int16}}}
	batch := tabletest.Batch(header.Fields, []any{int16(1)})
	for _, s := range serializations {
		doc := write(t, s, header, table.Trailer{Overflow: true, Infos: []table.Info{{Name: "took", Value: "1s"}}}, batch)
		same(t, mustRead(t, doc, "").Overflowed(), true)
		mustMention(t, doc, "</TABLE>\n"+`<INFO name="QUERY_STATUS" value="OVERFLOW"/>`+"\n"+`<INFO name="took" value="1s"/>`)
		mustFail(t, write(t, s, header, table.Trailer{Overflow: true, Err: errors.New("a < b")}, batch), "error: a < b")
	}
}

func TestErrorDocuments(t *testing.T) {
	var direct, neverBegun strings.Builder
	w := NewWriter(&neverBegun, TableData)
	refusal := w.Begin(table.Header{})
	mustMention(t, refusal, "at least one column")
	if err := errors.Join(WriteError(&direct, refusal.Error()), w.End(table.Trailer{Err: refusal})); err != nil {
		t.Fatal(err)
	}
	same(t, neverBegun.String(), direct.String())
	mustFail(t, direct.String(), "reports an error: "+refusal.Error())
}

func TestAFailedWriteIsReportedToTheEnd(t *testing.T) {
	reader, writer := io.Pipe()
	reader.Close()
	w := NewWriter(writer, Binary2)
	begin := w.Begin(table.Header{Fields: []table.Field{{Name: "n", Type: table.Uint8}}})
	for _, err := range []error{begin, w.Commit([]byte{0, 1}, 1), w.End(table.Trailer{})} {
		if !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("got %v", err)
		}
	}
}
