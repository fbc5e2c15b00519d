package parquet

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"strconv"

	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// gatherJSON writes the lists of one row as JSON.
func (c *cursor) gatherJSON() error {
	open := 0
	closeTo := func(depth int) {
		for ; open > depth; open-- {
			c.cell = append(c.cell, ']')
		}
	}
	err := c.eachEntry(func(repetition, definition uint8, value []byte) error {
		if int(repetition) > open {
			return errors.New("an entry continues a list that has not begun")
		}
		if closeTo(int(repetition)); repetition > 0 {
			c.cell = append(c.cell, ',')
		}
		for ; open < len(c.lists) && definition >= c.lists[open]; open++ {
			c.cell = append(c.cell, '[')
		}
		switch {
		case definition == c.defined:
			c.cell = appendJSON(c.cell, value, c.element)
		case open < len(c.lists) && definition+1 == c.lists[open]:
			c.cell = append(c.cell, "[]"...)
		default:
			c.cell = append(c.cell, "null"...)
		}
		return nil
	})
	closeTo(0)
	return err
}

func appendJSON(dst, value []byte, typ table.Type) []byte {
	var number float64
	switch typ {
	case table.Text:
		quoted := bytes.NewBuffer(dst)
		encoder := json.NewEncoder(quoted)
		encoder.SetEscapeHTML(false)
		_ = encoder.Encode(string(value)) // a string always can be, and a buffer never fails
		return bytes.TrimSuffix(quoted.Bytes(), []byte{'\n'})
	case table.Bool:
		return strconv.AppendBool(dst, value[0] == 1)
	case table.Uint64:
		return strconv.AppendUint(dst, binary.NativeEndian.Uint64(value), 10)
	case table.Float32:
		number = float64(math.Float32frombits(binary.NativeEndian.Uint32(value)))
	case table.Float64:
		number = math.Float64frombits(binary.NativeEndian.Uint64(value))
	default:
		return strconv.AppendInt(dst, rawcell.Integer(value, typ), 10)
	}
	switch {
	case math.IsNaN(number):
		return append(dst, "null"...)
	case math.IsInf(number, 1):
		return append(dst, "1e999"...) // JSON has no infinity, but readers make one of this
	case math.IsInf(number, -1):
		return append(dst, "-1e999"...)
	}
	return strconv.AppendFloat(dst, number, 'g', -1, 8*typ.Size())
}
