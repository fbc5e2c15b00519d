// Package tabletest helps tests to write tables down, compare them and send them through a writer.
package tabletest

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/table"
)

// Batch builds a batch from rows of Go values: nil for null, bool, string, and numbers or slices of numbers of
// exactly the field's element type.
func Batch(fields []table.Field, rows ...[]any) *table.Batch {
	batch := table.NewBatch(fields)
	for _, row := range rows {
		for i, value := range row {
			appendValue(&batch.Columns[i], value)
		}
	}
	return batch
}

func appendValue(c *table.Column, value any) {
	switch v := value.(type) {
	case nil:
		c.AppendNull()
	case string:
		c.AppendCell([]byte(v))
	case bool:
		table.Append(c, map[bool]uint8{true: 1}[v])
	default:
		if !appendAs[uint8](c, v) && !appendAs[int16](c, v) && !appendAs[int32](c, v) && !appendAs[int64](c, v) &&
			!appendAs[uint64](c, v) && !appendAs[float32](c, v) && !appendAs[float64](c, v) {
			panic(fmt.Sprintf("tabletest: no column holds a %T", v))
		}
	}
}

func appendAs[T table.Element](c *table.Column, value any) bool {
	switch v := value.(type) {
	case T:
		table.Append(c, v)
	case []T:
		table.Append(c, v...)
	default:
		return false
	}
	return true
}

// Rows prints each row exactly, with cells between bars, text quoted and null as "null".
func Rows(batch *table.Batch) []string {
	rows := make([]string, batch.Len())
	for row := range rows {
		cells := make([]string, len(batch.Columns))
		for i := range cells {
			cells[i] = Cell(&batch.Columns[i], row)
		}
		rows[row] = strings.Join(cells, "|")
	}
	return rows
}

// Cell prints one cell as Rows does.
func Cell(c *table.Column, row int) string {
	if c.IsNull(row) {
		return "null"
	}
	var elements any
	switch c.Type() {
	case table.Text:
		return fmt.Sprintf("%q", c.Cell(row))
	case table.Int16:
		elements = table.CellValues[int16](c, row)
	case table.Int32:
		elements = table.CellValues[int32](c, row)
	case table.Int64:
		elements = table.CellValues[int64](c, row)
	case table.Uint64:
		elements = table.CellValues[uint64](c, row)
	case table.Float32, table.Complex64:
		elements = table.CellValues[float32](c, row)
	case table.Float64, table.Complex128:
		elements = table.CellValues[float64](c, row)
	default:
		elements = c.Cell(row)
	}
	return strings.Trim(fmt.Sprint(elements), "[]")
}

// Write sends a whole table through a writer.
func Write(t testing.TB, w table.Writer, header table.Header, batches ...*table.Batch) {
	t.Helper()
	if err := table.Write(w, header, batches...); err != nil {
		t.Fatal(err)
	}
}

// Collector is a table.Writer that keeps the table in memory.
type Collector struct {
	Header  table.Header
	Batch   *table.Batch
	Trailer table.Trailer
}

// Begin implements table.Writer.
func (c *Collector) Begin(header table.Header) error {
	c.Header, c.Batch = header, table.NewBatch(header.Fields)
	return nil
}

// Encode implements table.Writer.
func (*Collector) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	return batch.Encode(dst), nil
}

// Commit implements table.Writer.
func (c *Collector) Commit(encoded []byte, _ int) error { return c.Batch.Decode(encoded) }

// End implements table.Writer.
func (c *Collector) End(trailer table.Trailer) error {
	c.Trailer = trailer
	return nil
}

// EveryKind returns a table with each type and shape of cell, nulls, and the values that formats tend to lose.
func EveryKind() ([]table.Field, *table.Batch) {
	fields := []table.Field{
		{Name: "flag", Type: table.Bool},
		{Name: "bits", Type: table.Bit, Shape: []int{9}},
		{Name: "byte", Type: table.Uint8},
		{Name: "short", Type: table.Int16},
		{Name: "int", Type: table.Int32, NullMarker: new(int64(-99))},
		{Name: "long", Type: table.Int64},
		{Name: "unsigned", Type: table.Uint64},
		{Name: "float", Type: table.Float32, Unit: "mas/yr", UCD: "pos.pm", Description: "It's " + strings.Repeat("long ", 40) + "indeed"},
		{Name: "double", Type: table.Float64},
		{Name: "complex", Type: table.Complex128},
		{Name: "text", Type: table.Text},
		{Name: "texts", Type: table.Text, Shape: []int{2, 2}},
		{Name: "matrix", Type: table.Float32, Shape: []int{2, 2}},
		{Name: "series", Type: table.Int16, Shape: []int{table.Variable}},
	}
	bits := []uint8{1, 0, 0, 0, 0, 0, 1, 0, 1}
	return fields, Batch(fields,
		[]any{true, bits, uint8(255), int16(math.MinInt16), int32(7), int64(1<<53 + 1), uint64(math.MaxUint64), float32(0.1), 1e-300,
			[]float64{1, -2}, `a, "b"`, "abc\x00", []float32{1, 2, 3, 4}, []int16{1, 2, 3}},
		[]any{nil, bits, nil, nil, nil, nil, nil, nil, nil, []float64{0, 0}, nil, "\x00\x00\x00\x00", []float32{0, 0, 0, 0}, []int16{}},
		[]any{false, make([]uint8, 9), uint8(0), int16(math.MaxInt16), int32(math.MinInt32), int64(math.MinInt64), uint64(0),
			float32(math.Inf(-1)), 359.99999999999994, []float64{3, 4}, "", "x\x00yz", []float32{5, 6, 7, 8}, []int16{-4}},
	)
}
