package parquet

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/klauspost/compress/s2"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// The definition levels that the writer uses. A scalar has only the first two.
const (
	nullCell    = 0
	presentCell = 1 // for a list, an empty one
	inList      = 2 // for a list that can hold nulls, a null element
)

// outputColumn is a field as it is written: a scalar, or a flat list.
type outputColumn struct {
	table.Field
	physical format.Type
	schema   []format.SchemaElement
	list     bool
	// defined is the definition level of a value.
	defined uint8
	// width is the bytes of one value in a cell, or 0 for a whole string.
	width int
}

func newOutputColumn(f table.Field) outputColumn {
	typ := f.Type.Part()
	c := outputColumn{Field: f, list: !f.IsScalar() || typ != f.Type, defined: presentCell, width: typ.Size()}
	leaf := format.SchemaElement{Name: f.Name, RepetitionType: thrift.New(format.Optional)}
	annotate := func(logical format.LogicalTypeValue, converted deprecated.ConvertedType) {
		leaf.LogicalType.Value, leaf.ConvertedType = logical, thrift.New(converted)
	}
	c.physical = physicalTypes[typ]
	leaf.Type = thrift.New(c.physical)
	switch typ {
	case table.Uint8:
		annotate(&format.IntType{BitWidth: 8}, deprecated.Uint8)
	case table.Int16:
		annotate(&format.IntType{BitWidth: 16, IsSigned: true}, deprecated.Int16)
	case table.Uint64:
		annotate(&format.IntType{BitWidth: 64}, deprecated.Uint64)
	case table.Text:
		annotate(new(format.StringType), deprecated.UTF8)
		if c.width = 0; c.list {
			c.width = f.Shape[0]
		}
	}
	if c.list {
		leaf.Name, c.defined = "element", inList+1
		if f.Type != table.Bool && (f.NullMarker == nil || !f.Type.IsInteger()) {
			leaf.RepetitionType, c.defined = thrift.New(format.Required), inList
		}
		c.schema = []format.SchemaElement{
			{
				Name: f.Name, RepetitionType: thrift.New(format.Optional), NumChildren: thrift.New[int32](1),
				ConvertedType: thrift.New(deprecated.List), LogicalType: format.LogicalType{Value: new(format.ListType)},
			},
			{Name: "list", RepetitionType: thrift.New(format.Repeated), NumChildren: thrift.New[int32](1)},
		}
	}
	c.schema = append(c.schema, leaf)
	return c
}

var physicalTypes = [...]format.Type{
	table.Bool: format.Boolean, table.Bit: format.Boolean, table.Uint8: format.Int32, table.Int16: format.Int32,
	table.Int32: format.Int32, table.Int64: format.Int64, table.Uint64: format.Int64, table.Float32: format.Float,
	table.Float64: format.Double, table.Text: format.ByteArray,
}

type pageEncoder struct {
	definitions, repetitions     []uint8
	values, levels, page, packed []byte
	count                        int // of values that are not null
}

var pageEncoders = sync.Pool{New: func() any { return new(pageEncoder) }}

// appendPage appends a pageSummary, and then the page with its header.
func (e *pageEncoder) appendPage(dst []byte, c *outputColumn, cells *table.Column) (_ []byte, err error) {
	e.definitions, e.repetitions, e.values, e.page, e.count = e.definitions[:0], e.repetitions[:0], e.values[:0], e.page[:0], 0
	var summary pageSummary
	switch {
	case c.list:
		e.addLists(c, cells)
		err = e.addLevels(e.repetitions, 1)
	case c.IsNumber():
		summary.Lowest, summary.Highest = e.addNumbers(cells)
	default:
		e.addScalars(c, cells)
	}
	if err == nil {
		err = e.addLevels(e.definitions, c.defined)
	}
	if e.page = append(e.page, e.values...); err == nil && len(e.page) > maxPageBytes {
		err = fmt.Errorf("column %s cannot be written as Parquet: %d of its cells take over %d MiB", c.Name, cells.Len(), maxPageBytes>>20)
	}
	if err != nil {
		return nil, err
	}
	e.packed = s2.EncodeSnappy(slices.Grow(e.packed[:0], s2.MaxEncodedLen(len(e.page))), e.page)
	summary.Values, summary.Nulls = int64(len(e.definitions)), int64(len(e.definitions)-e.count)
	header, err := thrift.Marshal(new(thrift.CompactProtocol), &format.PageHeader{
		Type: format.DataPage, UncompressedPageSize: int32(len(e.page)), CompressedPageSize: int32(len(e.packed)),
		CRC: int32(crc32.ChecksumIEEE(e.packed)),
		DataPageHeader: thrift.New(format.DataPageHeader{
			NumValues: int32(summary.Values), Encoding: format.Plain, DefinitionLevelEncoding: format.RLE,
			RepetitionLevelEncoding: format.RLE, Statistics: format.Statistics{NullCount: summary.Nulls},
		}),
	})
	if err != nil {
		return nil, err
	}
	summary.Stored, summary.Unpacked = int64(len(header)+len(e.packed)), int64(len(header)+len(e.page))
	dst, err = binary.Append(dst, binary.LittleEndian, &summary)
	return append(append(dst, header...), e.packed...), err
}

func (e *pageEncoder) addLevels(levels []uint8, highest uint8) (err error) {
	e.levels, err = (&rle.Encoding{BitWidth: bits.Len8(highest)}).EncodeLevels(e.levels, levels)
	e.page = append(binary.LittleEndian.AppendUint32(e.page, uint32(len(e.levels))), e.levels...)
	return err
}

func (e *pageEncoder) addScalars(c *outputColumn, cells *table.Column) {
	for row := range cells.Len() {
		if cells.IsNull(row) {
			e.definitions = append(e.definitions, nullCell)
		} else {
			e.definitions = append(e.definitions, presentCell)
			e.addValue(c, cells.Cell(row))
		}
	}
}

func (e *pageEncoder) addLists(c *outputColumn, cells *table.Column) {
	for row := range cells.Len() {
		cell := cells.Cell(row)
		e.repetitions = append(e.repetitions, 0)
		if cells.IsNull(row) {
			e.definitions = append(e.definitions, nullCell)
			continue
		} else if len(cell) == 0 {
			e.definitions = append(e.definitions, presentCell)
			continue
		}
		for element := range slices.Chunk(cell, c.width) {
			if c.defined > inList && c.isNullElement(element) {
				e.definitions = append(e.definitions, inList)
			} else {
				e.definitions = append(e.definitions, c.defined)
				e.addValue(c, element)
			}
		}
		for len(e.repetitions) < len(e.definitions) {
			e.repetitions = append(e.repetitions, 1)
		}
	}
}

func (c *outputColumn) isNullElement(element []byte) bool {
	if c.Type == table.Bool {
		return element[0] == table.UnknownBool
	}
	return rawcell.Integer(element, c.Type) == *c.NullMarker
}

func (e *pageEncoder) addValue(c *outputColumn, value []byte) {
	switch c.physical {
	case format.Boolean:
		if e.count%8 == 0 {
			e.values = append(e.values, 0)
		}
		e.values[e.count/8] |= value[0] & 1 << (e.count % 8)
	case format.ByteArray:
		if c.list {
			value = bytes.TrimRight(value, "\x00")
		}
		e.values = append(binary.LittleEndian.AppendUint32(e.values, uint32(len(value))), value...)
	case format.Int32, format.Float:
		e.values = binary.LittleEndian.AppendUint32(e.values, uint32(rawcell.Integer(value, c.Type.Part())))
	default:
		e.values = binary.LittleEndian.AppendUint64(e.values, binary.NativeEndian.Uint64(value))
	}
	e.count++
}

// addNumbers is the fast way for scalars. It returns their extremes, widened to 64 bits.
func (e *pageEncoder) addNumbers(cells *table.Column) (lowest, highest uint64) {
	switch cells.Type() {
	case table.Float64:
		low, high := addWords[float64, uint64](e, cells, 8)
		return math.Float64bits(low), math.Float64bits(high)
	case table.Float32:
		low, high := addWords[float32, uint32](e, cells, 4)
		return math.Float64bits(float64(low)), math.Float64bits(float64(high))
	case table.Uint64:
		return addWords[uint64, uint64](e, cells, 8)
	case table.Int64:
		return addIntegers[int64](e, cells, 8)
	case table.Int32:
		return addIntegers[int32](e, cells, 4)
	case table.Int16:
		return addIntegers[int16](e, cells, 4)
	}
	return addIntegers[uint8](e, cells, 4)
}

type integer interface {
	uint8 | int16 | int32 | int64 | uint32 | uint64
}

func addIntegers[T integer](e *pageEncoder, cells *table.Column, size int) (lowest, highest uint64) {
	low, high := addWords[T, T](e, cells, size)
	return uint64(low), uint64(high)
}

// addWords compares the cells as T, and stores size bytes of each as seen through Word.
func addWords[T table.Element, Word integer](e *pageEncoder, cells *table.Column, size int) (lowest, highest T) {
	values, words, nulls := table.Values[T](cells), table.Values[Word](cells), cells.NullMask()
	definitions := resized(e.definitions, len(values))
	stored, count := resized(e.values, len(values)*size+8), 0
	for row, value := range values {
		if value != value || row < len(nulls) && nulls[row] { //nolint:gocritic,staticcheck // NaN, for any T
			definitions[row] = nullCell
			continue
		}
		if count == 0 || value < lowest {
			lowest = value
		}
		if count == 0 || value > highest {
			highest = value
		}
		definitions[row] = presentCell
		binary.LittleEndian.PutUint64(stored[count*size:], uint64(words[row])) // the next value overwrites any excess
		count++
	}
	e.definitions, e.values, e.count = definitions, stored[:count*size], count
	return lowest, highest
}

// resized returns a slice of that length and unspecified contents, in the same memory if there is room.
func resized[T any](buffer []T, length int) []T { return slices.Grow(buffer[:0], length)[:length] }
