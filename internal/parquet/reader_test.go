package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	library "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/format"

	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

// These tests hold the reader to the row-by-row reader and writer of parquet-go, which share with it only Thrift
// and the lowest decoders.

func libraryFile[T any](t testing.TB, rows []T, options ...library.WriterOption) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := library.Write(&file, rows, options...); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

type encoded struct {
	Plain  int64     `parquet:"plain,plain"`
	Delta  int32     `parquet:"delta,delta"`
	Wide   int64     `parquet:"wide,delta"`
	Split  float64   `parquet:"split,split"`
	Dict   *float32  `parquet:"dict,dict"`
	Flag   bool      `parquet:"flag"`
	Prefix string    `parquet:"prefix,delta"`
	Length string    `parquet:"length"`
	Band   string    `parquet:"band,dict"`
	Curve  []float64 `parquet:"curve,list"`
}

func encodedRows(count int) (rows []encoded, printed []string) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range count {
		r := encoded{
			Plain: random.Int64(), Delta: int32(random.Uint32()), Wide: int64(random.Uint64()), Split: random.Float64(), Flag: i%3 == 0,
			Prefix: fmt.Sprint("Gaia ", 1000+i), Length: strings.Repeat("é", i%4), Band: "ugriz"[i%5:][:1], Curve: make([]float64, i%4),
		}
		dict := "null"
		if i%7 > 1 {
			r.Dict, dict = new(float32(i%5)), fmt.Sprint(i%5)
		}
		for k := range r.Curve {
			r.Curve[k] = float64(i + k)
		}
		rows = append(rows, r)
		printed = append(printed, fmt.Sprintf("%d|%d|%d|%v|%s|%d|%q|%q|%q|%s", r.Plain, r.Delta, r.Wide, r.Split, dict,
			map[bool]int{true: 1}[r.Flag], r.Prefix, r.Length, r.Band, strings.Trim(fmt.Sprint(r.Curve), "[]")))
	}
	return rows, printed
}

var codecs = []compress.Codec{&library.Uncompressed, &library.Snappy, &library.Gzip, &library.Zstd, &library.Brotli, &library.Lz4Raw}

func TestEveryEncodingCodecAndPageVersionIsRead(t *testing.T) {
	rows, want := encodedRows(700)
	for _, codec := range codecs {
		for _, version := range []int{1, 2} {
			_, got := read(t, libraryFile(t, rows, library.Compression(codec), library.DataPageVersion(version),
				library.PageBufferSize(1500), library.MaxRowsPerRowGroup(450)))
			same(t, tabletest.Rows(got), want)
		}
	}
}

func TestSkippingGivesTheSameRows(t *testing.T) {
	rows, want := encodedRows(2000)
	f, _ := read(t, libraryFile(t, rows, library.PageBufferSize(300)))
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		reader, err := f.Rows(0, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9})
		for at := 0; err == nil && at < len(want); {
			skipped := min(random.IntN(400), len(want)-at)
			count, batch := min(random.IntN(100), len(want)-at-skipped), table.NewBatch(f.Header().Fields)
			err = errors.Join(reader.Skip(t.Context(), int64(skipped)), reader.Read(t.Context(), batch, count))
			same(t, tabletest.Rows(batch), want[at+skipped:][:count])
			at += skipped + count
		}
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

func TestLogicalTypesBecomeValuesThatPeopleCanRead(t *testing.T) {
	moment := time.Date(1969, 12, 31, 23, 59, 58, 250_000_000, time.UTC)
	decimal := func(scale, precision, width int) library.Node {
		return library.Decimal(scale, precision, library.FixedLenByteArrayType(width))
	}
	for _, test := range []struct {
		node  library.Node
		value any
		want  string
	}{
		{library.Int(8), int32(-128), "int16 -128"},
		{library.Uint(8), int32(255), "uint8 255"},
		{library.Uint(16), int32(65535), "int32 65535"},
		{library.Uint(32), int32(-1), "int64 4294967295"},
		{library.Uint(64), int64(-1), "uint64 18446744073709551615"},
		{library.Date(), int32(-1), `text "1969-12-31"`},
		{library.Time(library.Millisecond), int32(3_723_004), `text "01:02:03.004"`},
		{library.Timestamp(library.Millisecond), moment.UnixMilli(), `text "1969-12-31T23:59:58.25"`},
		{library.Timestamp(library.Nanosecond), moment.UnixNano() + 1, `text "1969-12-31T23:59:58.250000001"`},
		{library.Decimal(2, 9, library.Int32Type), int32(-1234), "float64 -12.34"},
		{library.Decimal(0, 18, library.Int64Type), int64(1<<53 + 1), "int64 9007199254740993"},
		{decimal(0, 4, 2), [2]byte{0xff, 0xfe}, "int64 -2"},
		{decimal(0, 21, 9), [9]byte{1}, `text "18446744073709551616"`},
		{decimal(3, 4, 2), [2]byte{0xff, 0xfe}, "float64 -0.002"},
		{library.UUID(), [16]byte{0: 0xab, 15: 1}, `text "ab000000-0000-0000-0000-000000000001"`},
		{library.Leaf(library.ByteArrayType), []byte("M 31"), `text "M 31"`},
		{library.Leaf(library.ByteArrayType), []byte{0xff, 0}, `text "\\xff00"`},
	} {
		var file bytes.Buffer
		w := library.NewWriter(&file, library.NewSchema("", library.Group{"c": test.node}))
		if _, err := w.WriteRows([]library.Row{{library.ValueOf(test.value).Level(0, 0, 0)}}); err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		f, got := read(t, file.Bytes())
		same(t, f.Header().Fields[0].TypeName()+" "+tabletest.Rows(got)[0], test.want)
	}
	for bits, want := range map[uint16]float32{0x3c00: 1, 0xc100: -2.5, 0x0001: 0x1p-24, 0x7bff: 65504, 0xfc00: float32(math.Inf(-1))} {
		same(t, math.Float32frombits(binary.NativeEndian.Uint32(appendFloat16(nil, binary.LittleEndian.AppendUint16(nil, bits)))), want)
	}
}

type epoch struct {
	Flux *int32 `parquet:"flux"`
	Band string `parquet:"band"`
}

type nested struct {
	Best   *epoch         `parquet:"best"`
	Epochs []epoch        `parquet:"epochs,list"`
	Grid   [][]float64    `parquet:"grid,list"`
	Tags   map[string]int `parquet:"tags"`
}

var nestedRows = []nested{
	{&epoch{new(int32(1)), "g"}, []epoch{{new(int32(math.MinInt32)), `"<r>"`}, {nil, "i"}}, [][]float64{{1, 2}, {}, {0.5}}, map[string]int{"a": 3}},
	{},
}

func TestStructsAndMapsAreFlattened(t *testing.T) {
	f, got := read(t, libraryFile(t, nestedRows))
	var described []string
	for _, field := range f.Header().Fields {
		described = append(described, field.Name+" "+field.TypeName())
	}
	same(t, described, []string{
		"best.flux int32", "best.band text", "epochs.flux int64[*]", "epochs.band text", "grid text", "tags.key text", "tags.value int64[*]",
	})
	same(t, *f.Header().Fields[2].NullMarker, math.MinInt64)
	same(t, tabletest.Rows(got), []string{
		`1|"g"|-2147483648 -9223372036854775808|"[\"\\\"<r>\\\"\",\"i\"]"|"[[1,2],[],[0.5]]"|"[\"a\"]"|3`,
		`null|null||"[]"|"[]"|"[]"|`,
	})
}

func TestAstropysUnitsAndMasksAreApplied(t *testing.T) {
	type masked struct {
		Flux int64 `parquet:"flux"`
		Mask bool  `parquet:"flux.mask"`
	}
	const description = `datatype:
- {name: flux, datatype: int64, unit: mJy, description: Peak}
- {name: flux.mask, datatype: bool}
meta:
  __serialized_columns__:
    flux:
      data: !astropy.table.SerializedColumn {name: flux}
      mask: !astropy.table.SerializedColumn {name: flux.mask}
`
	f, got := read(t, libraryFile(t, []masked{{1, false}, {2, true}}, library.KeyValueMetadata(astropyKey, description)))
	same(t, f.Header().Fields, []table.Field{{Name: "flux", Type: table.Int64, Unit: "mJy", Description: "Peak"}})
	same(t, tabletest.Rows(got), []string{"1", "null"})
}

func TestMetadataOfOtherColumnsChangeNothing(t *testing.T) {
	f, _ := read(t, libraryFile(t, nestedRows,
		library.KeyValueMetadata(arraysKey, `[{"name":"best.flux","type":"int32","shape":[3]},{"name":"tags.value","type":"text","shape":[3,1]}]`),
		library.KeyValueMetadata(voContentKey, `<VOTABLE><RESOURCE><TABLE><FIELD name="gone" datatype="int" unit="deg"/></TABLE></RESOURCE></VOTABLE>`)))
	plain, _ := read(t, libraryFile(t, nestedRows))
	same(t, f.Header(), plain.Header())
}

// wantLibrarysValues compares each value that the library reads, in the order stored.
func wantLibrarysValues(t *testing.T, name string, data []byte) {
	f, ours := read(t, data)
	theirs, err := library.OpenFile(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	same(t, int64(ours.Len()), theirs.NumRows())
	reader, rows := library.NewReader(theirs), make([]library.Row, 1)
	for row := range ours.Len() {
		if n, err := reader.ReadRows(rows); n != 1 || err != nil && !errors.Is(err, io.EOF) {
			t.Fatalf("%s, row %d: %v", name, row, err)
		}
		for i, values := range rows[0].Range {
			c := &f.columns[i]
			if c.asJSON || c.Type == table.Text && !c.IsScalar() {
				continue
			}
			var want []byte
			for _, value := range values {
				switch stored := value.Bytes(); {
				case value.IsNull() && !c.IsScalar() && value.DefinitionLevel() >= int(c.lists[0]):
					want = c.appendNullElement(want)
				case value.IsNull():
				case c.convert != nil:
					want = c.convert(want, stored)
				case c.element.IsInteger():
					want = rawcell.AppendInteger(want, c.integer(stored), c.element)
				default:
					want = append(want, stored...)
				}
			}
			expected := table.NewColumn(c.Field)
			if values[0].IsNull() && len(want) == 0 && (len(c.lists) == 0 || values[0].DefinitionLevel()+1 < int(c.lists[0])) {
				expected.AppendNull()
			} else {
				expected.AppendCell(want)
			}
			if a, b := &ours.Columns[i], &expected; a.IsNull(row) != b.IsNull(0) || !a.IsNull(row) && !bytes.Equal(a.Cell(row), want) {
				t.Fatalf("%s, row %d, column %s: got %s, want %s", name, row, c.Name, tabletest.Cell(a, row), tabletest.Cell(b, 0))
			}
		}
	}
}

func TestTheLibraryReadsWhatWeWrite(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	wantLibrarysValues(t, "every kind", written(t, table.Header{Fields: fields}, batch, batch))
}

func TestSamplesGiveTheValuesThatTheLibraryGives(t *testing.T) {
	var count int
	err := filepath.WalkDir(testenv.Data(t, "."), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".parquet" {
			return err
		}
		data, err := os.ReadFile(path)
		count++
		wantLibrarysValues(t, path, data)
		return err
	})
	if err != nil || count == 0 {
		t.Fatalf("%d samples, %v", count, err)
	}
	data, err := os.ReadFile(testenv.Data(t, "formats/parquet/apache_alltypes_plain.parquet"))
	if err != nil {
		t.Fatal(err)
	}
	f, got := read(t, data)
	column := slices.IndexFunc(f.columns, func(c column) bool { return c.physical == format.Int96 })
	same(t, tabletest.Cell(&got.Columns[column], 1), `"2009-03-01T00:01:00"`)
}
