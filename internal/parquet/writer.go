package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/skyquery-go/skyquery/table"
)

// A row group ends at whichever of these comes first. It is what the writer holds in memory, and the least that a
// reader can skip.
const (
	groupRows  = 128 << 10
	groupBytes = 32 << 20
)

// Writer writes one table as VOParquet, with a page for each column of each batch.
type Writer struct {
	out     io.Writer
	header  table.Header
	columns []outputColumn
	footer  format.FileMetaData
	offset  int64

	chunks      []pendingChunk // of the row group being filled
	rows, bytes int
}

type pendingChunk struct {
	pageSummary
	pages []byte
}

// pageSummary is what the footer says of one or more pages. In an encoded batch, it comes before each page.
type pageSummary struct {
	Values, Nulls, Stored, Unpacked int64
	// Lowest and Highest are the bits of the extremes of a number column that is not all null.
	Lowest, Highest uint64
}

var _ table.Writer = (*Writer)(nil)

// NewWriter returns a writer to out, which it does not close.
func NewWriter(out io.Writer) *Writer { return &Writer{out: out} }

// Begin implements table.Writer.
func (w *Writer) Begin(header table.Header) error {
	if len(header.Fields) == 0 {
		return errors.New("a Parquet file needs at least one column")
	}
	w.header, w.chunks = header, make([]pendingChunk, len(header.Fields))
	w.footer = format.FileMetaData{Version: 1, CreatedBy: "skyquery version 1 (build 1)"}
	w.footer.Schema = append(w.footer.Schema, format.SchemaElement{Name: "schema", NumChildren: thrift.New(int32(len(header.Fields)))})
	for _, f := range header.Fields {
		c := newOutputColumn(f)
		w.columns = append(w.columns, c)
		w.footer.Schema = append(w.footer.Schema, c.schema...)
		w.footer.ColumnOrders = append(w.footer.ColumnOrders, format.ColumnOrder{Value: new(format.TypeDefinedOrder)})
	}
	return w.write([]byte(magic))
}

func (w *Writer) write(data []byte) error {
	w.offset += int64(len(data))
	_, err := w.out.Write(data)
	return err
}

// Encode implements table.Writer.
func (w *Writer) Encode(dst []byte, batch *table.Batch) (_ []byte, err error) {
	e := pageEncoders.Get().(*pageEncoder)
	defer pageEncoders.Put(e)
	for i := 0; i < len(w.columns) && batch.Len() > 0 && err == nil; i++ {
		dst, err = e.appendPage(dst, &w.columns[i], &batch.Columns[i])
	}
	return dst, err
}

// Commit implements table.Writer.
func (w *Writer) Commit(encoded []byte, rows int) error {
	if rows == 0 {
		return nil
	}
	w.rows, w.bytes = w.rows+rows, w.bytes+len(encoded)
	for i := range w.chunks {
		var page pageSummary
		size, err := binary.Decode(encoded, binary.LittleEndian, &page)
		if err != nil {
			return err
		}
		w.chunks[i].add(page, w.columns[i].Field)
		w.chunks[i].pages = append(w.chunks[i].pages, encoded[size:][:page.Stored]...)
		encoded = encoded[size:][page.Stored:]
	}
	if w.rows >= groupRows || w.bytes >= groupBytes {
		return w.flush()
	}
	return nil
}

func (s *pageSummary) add(page pageSummary, f table.Field) {
	if first := s.Values == s.Nulls; f.IsNumber() && page.Values > page.Nulls {
		if first || isLess(f.Type, page.Lowest, s.Lowest) {
			s.Lowest = page.Lowest
		}
		if first || isLess(f.Type, s.Highest, page.Highest) {
			s.Highest = page.Highest
		}
	}
	s.Values, s.Nulls = s.Values+page.Values, s.Nulls+page.Nulls
	s.Stored, s.Unpacked = s.Stored+page.Stored, s.Unpacked+page.Unpacked
}

// isLess compares two extremes, which are widened to 64 bits.
func isLess(typ table.Type, a, b uint64) bool {
	switch {
	case typ.IsFloat():
		return math.Float64frombits(a) < math.Float64frombits(b)
	case typ == table.Uint64:
		return a < b
	}
	return int64(a) < int64(b)
}

func (s *pageSummary) statistics(c *outputColumn) format.Statistics {
	statistics := format.Statistics{NullCount: s.Nulls}
	if c.IsNumber() && s.Values > s.Nulls {
		statistics.MinValue, statistics.MaxValue = c.encodeExtreme(s.Lowest, -1), c.encodeExtreme(s.Highest, +1)
	}
	return statistics
}

// encodeExtreme gives a zero the sign of its side, as the format asks.
func (c *outputColumn) encodeExtreme(bits uint64, side float64) []byte {
	if c.Type.IsFloat() && math.Float64frombits(bits) == 0 {
		bits = math.Float64bits(math.Copysign(0, side))
	}
	if c.Type == table.Float32 {
		bits = uint64(math.Float32bits(float32(math.Float64frombits(bits))))
	}
	return binary.LittleEndian.AppendUint64(nil, bits)[:physicalSizes[c.physical]]
}

func (w *Writer) flush() error {
	if w.rows == 0 {
		return nil
	}
	group := format.RowGroup{NumRows: int64(w.rows), FileOffset: w.offset, Ordinal: int16(min(len(w.footer.RowGroups), math.MaxInt16))}
	for i := range w.chunks {
		chunk, c := &w.chunks[i], &w.columns[i]
		described := format.ColumnMetaData{
			Type: c.physical, Encoding: []format.Encoding{format.Plain, format.RLE}, Codec: format.Snappy,
			NumValues: chunk.Values, TotalUncompressedSize: chunk.Unpacked, TotalCompressedSize: chunk.Stored,
			DataPageOffset: w.offset, Statistics: chunk.statistics(c),
		}
		for _, element := range c.schema {
			described.PathInSchema = append(described.PathInSchema, element.Name)
		}
		group.Columns = append(group.Columns, format.ColumnChunk{MetaData: described})
		group.TotalByteSize += chunk.Unpacked
		group.TotalCompressedSize += chunk.Stored
		if err := w.write(chunk.pages); err != nil {
			return err
		}
		*chunk = pendingChunk{pages: chunk.pages[:0]}
	}
	w.footer.RowGroups = append(w.footer.RowGroups, group)
	w.footer.NumRows += group.NumRows
	w.rows, w.bytes = 0, 0
	return nil
}

// End implements table.Writer. After a failure the file has no footer, and so no reader takes it for whole.
func (w *Writer) End(trailer table.Trailer) (err error) {
	if trailer.Err != nil {
		return nil //nolint:nilerr // the caller knows of the failure
	}
	if err := w.flush(); err != nil {
		return err
	}
	if w.footer.KeyValueMetadata, err = encodeMetadata(w.header, trailer); err != nil {
		return err
	}
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &w.footer)
	if err != nil {
		return err
	}
	return w.write(bytes.Join([][]byte{footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte(magic)}, nil))
}
