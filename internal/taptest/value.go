package taptest

import (
	"fmt"

	"github.com/skyquery-go/skyquery/table"
)

// valueOf returns a cell as SQLite takes it.
func valueOf(c *table.Column, row int) any {
	if c.IsNull(row) {
		return nil
	}
	switch c.Type() {
	case table.Int16:
		return table.Values[int16](c)[row]
	case table.Int32:
		return table.Values[int32](c)[row]
	case table.Int64:
		return table.Values[int64](c)[row]
	case table.Float32:
		return float64(table.Values[float32](c)[row])
	case table.Float64:
		return table.Values[float64](c)[row]
	}
	return string(c.Cell(row))
}

// appendValue adds a cell as SQLite gives it.
func appendValue(c *table.Column, value any) {
	switch value := value.(type) {
	case nil:
		c.AppendNull()
	case int64:
		appendNumber(c, value)
	case float64:
		appendNumber(c, value)
	default:
		c.AppendCell(fmt.Append(nil, value))
	}
}

func appendNumber[T int64 | float64](c *table.Column, number T) {
	switch c.Type() {
	case table.Int16:
		table.Append(c, int16(number))
	case table.Int32:
		table.Append(c, int32(number))
	case table.Int64:
		table.Append(c, int64(number))
	case table.Float32:
		table.Append(c, float32(number))
	default:
		table.Append(c, float64(number))
	}
}
