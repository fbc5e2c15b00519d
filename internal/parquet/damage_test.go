package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"
	library "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/table"
)

func marshal(t *testing.T, value any) []byte {
	data, err := thrift.Marshal(new(thrift.CompactProtocol), value)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func assemble(data, footer []byte) []byte {
	return slices.Concat(data, footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte(magic))
}

func TestAChangedByteIsAnErrorOrChangesNoValue(t *testing.T) {
	fields, batch := tabletest.EveryKind()
	data := written(t, table.Header{Fields: fields}, batch)
	f, _ := read(t, data)
	for at := len(magic); at < int(f.dataEnd); at++ {
		damaged := slices.Clone(data)
		damaged[at] ^= 0x15
		if _, got, err := tryRead(damaged, 10); err != nil {
			mustMention(t, err, "row ", "page at byte")
		} else {
			same(t, tabletest.Rows(got), tabletest.Rows(batch))
		}
	}
	for length := 0; length < len(data); length += 5 {
		if _, _, err := tryRead(data[:length], 10); !errors.Is(err, ErrNoFooter) {
			t.Fatalf("the first %d bytes: %v", length, err)
		}
	}
}

func TestAFalseFooterIsRefused(t *testing.T) {
	fields := []table.Field{{Name: "n", Type: table.Int32, Shape: []int{table.Variable}}}
	data := written(t, table.Header{Fields: fields}, tabletest.Batch(fields, []any{[]int32{1, 2}}, []any{[]int32{3}}))
	for want, change := range map[string]func(*format.FileMetaData, *format.ColumnChunk){
		"declares 9 rows":     func(f *format.FileMetaData, _ *format.ColumnChunk) { f.NumRows = 9 },
		"more rows than":      func(f *format.FileMetaData, _ *format.ColumnChunk) { f.NumRows, f.RowGroups[0].NumRows = 1, 1 },
		"fewer values":        func(f *format.FileMetaData, _ *format.ColumnChunk) { f.NumRows, f.RowGroups[0].NumRows = 3, 3 },
		"fewer nodes":         func(f *format.FileMetaData, _ *format.ColumnChunk) { f.Schema[0].NumChildren.V = 1 << 30 },
		"the data end at":     func(_ *format.FileMetaData, c *format.ColumnChunk) { c.MetaData.TotalCompressedSize = 1 << 50 },
		"never opened":        func(_ *format.FileMetaData, c *format.ColumnChunk) { c.FilePath = "other.parquet" },
		"compressed with LZO": func(_ *format.FileMetaData, c *format.ColumnChunk) { c.MetaData.Codec = format.LZO },
		"cannot be unpacked":  func(_ *format.FileMetaData, c *format.ColumnChunk) { c.MetaData.Codec = format.Lz4Raw },
		"nested deeper": func(f *format.FileMetaData, _ *format.ColumnChunk) {
			f.Schema = slices.Insert(f.Schema, 1, slices.Repeat(f.Schema[:1], maxNesting)...)
		},
	} {
		f, _ := read(t, data)
		change(&f.footer, &f.footer.RowGroups[0].Columns[0])
		_, _, err := tryRead(assemble(data[:f.dataEnd], marshal(t, &f.footer)), 10)
		mustMention(t, err, want)
	}
	for want, footer := range map[string][]byte{
		"is damaged":    []byte("\x29\xfc\xff\xff\xff\xff\x07\x00"), // a schema of 2^31 nodes
		"nested deeper": bytes.Repeat([]byte{0xfc}, 1<<20),
	} {
		_, _, err := tryRead(assemble([]byte(magic), footer), 10)
		mustMention(t, err, want, "byte 4")
	}
}

func TestAPageThatDeclaresMuchIsRefusedBeforeItIsDecoded(t *testing.T) {
	const many = 1<<31 - 1
	encoder, _ := zstd.NewWriter(nil)
	oneValue := "\x02\x00\x00\x00\x02\x01"
	for _, test := range []struct {
		values, unpacked int32
		encoding         format.Encoding
		body, want       string
	}{
		{1, many, format.Plain, oneValue, "larger than the limit"},
		{1, 1 << 30, format.Plain, oneValue, "unpack to more than the limit"},
		{many, 0, format.Plain, oneValue, "unpack to more than the limit"},
		{1, 10, format.Plain, string(make([]byte, 1<<20)), "cannot be unpacked"},
		{1, 0, format.Plain, "\x06\x00\x00\x00\xfe\xff\xff\xff\x0f\x01", "fewer values"},
		{1, 0, format.DeltaBinaryPacked, oneValue + "\x80\x01\x04\xff\xff\xff\xff\x07\x00", "fewer values"},
		{1, 0, format.RLEDictionary, oneValue + "\x01\x02\x00", "dictionary is missing"},
	} {
		fields := []table.Field{{Name: "n", Type: table.Int64}}
		f, _ := read(t, written(t, table.Header{Fields: fields}, tabletest.Batch(fields, []any{nil})))
		if test.unpacked == 0 {
			test.unpacked = int32(len(test.body))
		}
		body := encoder.EncodeAll([]byte(test.body), nil)
		page := append(marshal(t, &format.PageHeader{
			UncompressedPageSize: test.unpacked, CompressedPageSize: int32(len(body)),
			DataPageHeader: thrift.New(format.DataPageHeader{NumValues: test.values, Encoding: test.encoding, DefinitionLevelEncoding: format.RLE}),
		}), body...)
		rows, chunk := int64(test.values), &f.footer.RowGroups[0].Columns[0].MetaData
		f.footer.NumRows, f.footer.RowGroups[0].NumRows, chunk.NumValues = rows, rows, rows
		chunk.Codec, chunk.TotalCompressedSize = format.Zstd, int64(len(page))
		_, _, err := tryRead(assemble(append([]byte(magic), page...), marshal(t, &f.footer)), 10)
		mustMention(t, err, test.want, "row 1, column n, page at byte 4")
	}
}

func TestOlderFramingsAreRead(t *testing.T) {
	unpacked := make([]byte, 3)
	if err := unpack(format.Lz4, unpacked, []byte("\x00\x00\x00\x02\x00\x00\x00\x03\x20ab\x00\x00\x00\x01\x00\x00\x00\x02\x10c")); err != nil {
		t.Error(err)
	}
	same(t, string(unpacked), "abc")
	levels, rest, err := cutPackedLevels(nil, []byte{0b00000101, 0b00111001, 0b01110111, 9}, 7, 8)
	same(t, []any{levels, rest, err}, []any{[]byte{0, 1, 2, 3, 4, 5, 6, 7}, []byte{9}, nil})
}

func TestTextThatBeginsAsParquetDoesIsNotTakenForIt(t *testing.T) {
	same(t, Detect([]byte("PAR1,PAR2\r\n1,2\r\n")), false)
	same(t, Detect(written(t, table.Header{Fields: []table.Field{{Name: "n", Type: table.Int32}}})), true)
}

func FuzzRead(f *testing.F) {
	fields, batch := tabletest.EveryKind()
	f.Add(written(f, table.Header{Fields: fields}, batch))
	f.Add(libraryFile(f, nestedRows))
	rows, _ := encodedRows(9)
	for i, codec := range codecs {
		f.Add(withoutChecksums(libraryFile(f, rows, library.Compression(codec), library.DataPageVersion(1+i%2))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, got, err := tryRead(data, 1000)
		for i := 0; err == nil && i < len(got.Columns); i++ {
			if got.Columns[i].Len() != got.Len() {
				t.Fatalf("column %d has %d of %d rows", i, got.Columns[i].Len(), got.Len())
			}
			for group := range file.Groups() {
				file.Bounds(group, i)
			}
		}
	})
}

// withoutChecksums lets changes reach the decoders. It zeroes each page's checksum in a varint of the same length.
func withoutChecksums(data []byte) []byte {
	f, _, _ := tryRead(data, 1)
	for at := len(magic); at < int(f.dataEnd); {
		var header format.PageHeader
		size, err := decodeThrift(data[at:], &header)
		if err != nil {
			break // at the indexes that follow the pages
		}
		sum := binary.AppendVarint(nil, int64(header.CRC))
		if place := bytes.Index(data[at:at+size], sum); header.CRC != 0 {
			copy(data[at+place:], append(bytes.Repeat([]byte{0x80}, len(sum)-1), 0))
		}
		at += size + int(header.CompressedPageSize)
	}
	return data
}
