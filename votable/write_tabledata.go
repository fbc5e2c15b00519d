package votable

import (
	"strconv"

	"github.com/skyquery-go/skyquery/internal/numtext"
	"github.com/skyquery-go/skyquery/table"
)

// booleans spells false, true and table.UnknownBool, in both serialisations.
const booleans = "FT?"

func (e *encoder) appendTableData(dst []byte) []byte {
	for row := range e.batch.Len() {
		dst = append(dst, "<TR>"...)
		for i := range e.columns {
			c, src := &e.columns[i], &e.batch.Columns[i]
			dst = append(dst, "<TD>"...)
			switch {
			case src.IsNull(row):
				dst = appendNullElements(dst, c)
			case c.asText:
				var replaced bool
				if dst, replaced = appendEscaped(dst, e.cellText(c, src, row), false); replaced {
					e.replacedCells++
				}
			default:
				dst = appendElements(dst, src, row)
			}
			dst = append(dst, "</TD>"...)
		}
		dst = append(dst, "</TR>\n"...)
	}
	return dst
}

// appendNullElements fills a null array of fixed size, or a complex number, with null elements where its type has
// them, since validators count the elements even of an empty cell.
func appendNullElements(dst []byte, c *outputColumn) []byte {
	if c.IsScalar() && c.Type.Part() == c.Type || c.variable || c.asText {
		return dst
	}
	typ, null := c.Type.Part(), "NaN"
	switch {
	case typ == table.Bool || typ == table.Bit:
		null = booleans[table.UnknownBool:]
	case c.hasNullMarker():
		null = strconv.FormatInt(*c.NullMarker, 10)
	case typ.IsInteger():
		return dst
	}
	count, _ := c.Elements()
	for range count * c.Type.Size() / typ.Size() {
		dst = append(append(dst, null...), ' ')
	}
	return dst[:len(dst)-1]
}

func appendElements(dst []byte, src *table.Column, row int) []byte {
	start := len(dst)
	switch src.Type().Part() {
	case table.Float64:
		for _, v := range table.CellValues[float64](src, row) {
			dst = append(numtext.AppendFloat64(dst, v), ' ')
		}
	case table.Float32:
		for _, v := range table.CellValues[float32](src, row) {
			dst = append(numtext.AppendFloat32(dst, v), ' ')
		}
	case table.Int64:
		dst = appendIntegers(dst, table.CellValues[int64](src, row))
	case table.Int32:
		dst = appendIntegers(dst, table.CellValues[int32](src, row))
	case table.Int16:
		dst = appendIntegers(dst, table.CellValues[int16](src, row))
	case table.Uint8:
		dst = appendIntegers(dst, src.Cell(row))
	default:
		for _, v := range src.Cell(row) {
			dst = append(dst, booleans[min(v, table.UnknownBool)], ' ')
		}
	}
	return dst[:max(start, len(dst)-1)]
}

func appendIntegers[T uint8 | int16 | int32 | int64](dst []byte, values []T) []byte {
	for _, v := range values {
		dst = append(strconv.AppendInt(dst, int64(v), 10), ' ')
	}
	return dst
}

// cellText returns a cell of a column that is written as text. It is valid until the next call.
func (e *encoder) cellText(c *outputColumn, src *table.Column, row int) []byte {
	if c.Type == table.Text && c.IsScalar() {
		return src.Cell(row)
	}
	e.text = e.text[:0]
	if c.Type == table.Text {
		for _, b := range src.Cell(row) {
			if b == 0 {
				b = ' '
			}
			e.text = append(e.text, b)
		}
		return e.text
	}
	for i, v := range table.CellValues[uint64](src, row) {
		if i > 0 {
			e.text = append(e.text, ' ')
		}
		if c.NullMarker != nil && v == uint64(*c.NullMarker) && !c.IsScalar() {
			e.text = append(e.text, "null"...)
		} else {
			e.text = strconv.AppendUint(e.text, v, 10)
		}
	}
	return e.text
}
