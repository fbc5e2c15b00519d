package sqldb

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/sqlite"
	"github.com/skyquery-go/skyquery/table"
)

// sqliteCell is one value. SQLite lets it be of any class, whatever type its column declares.
type sqliteCell sqlite.Value

// isBlank reports whether c is null, or the text that importing a CSV file leaves in place of null.
func (c sqliteCell) isBlank() bool {
	return c.Class == sqlite.Null || c.Class == sqlite.Text && len(bytes.TrimSpace(c.Bytes)) == 0
}

// String returns the value with all its digits, and "" for null.
func (c sqliteCell) String() string {
	switch c.Class {
	case sqlite.Integer:
		return strconv.FormatInt(c.Integer, 10)
	case sqlite.Real:
		return strconv.FormatFloat(c.Real, 'g', -1, 64)
	}
	return string(c.Bytes)
}

// appendTo appends c to a column of the field f, unless that would change its value.
func (c sqliteCell) appendTo(dst *table.Column, f *table.Field) error {
	plainText := f.Type == table.Text && f.XType == ""
	switch {
	case plainText && c.Class == sqlite.Text:
		return appendText(dst, c.Bytes)
	case c.isBlank():
		dst.AppendNull()
	case !c.fits(f):
		return c.misfit(f)
	case f.Type == table.Float64:
		table.Append(dst, c.float64())
	case f.Type == table.Int64:
		table.Append(dst, c.int64())
	case f.Type == table.Bool:
		table.Append(dst, truthValues[strings.ToLower(c.String())])
	case f.Type == table.Uint8:
		dst.AppendCell(c.Bytes)
	case plainText:
		dst.AppendCell([]byte(c.String()))
	default:
		dst.AppendCell(bytes.Replace(c.Bytes, []byte(" "), []byte("T"), 1))
	}
	return nil
}

var (
	truthValues = map[string]uint8{"0": 0, "f": 0, "false": 0, "1": 1, "t": 1, "true": 1}
	// isoTimestamp is what DALI calls a timestamp, but for the space that SQLite puts before the time.
	isoTimestamp = lazy.Pattern(`^\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(\.\d+)?Z?)?$`)
)

// fits reports whether a column of the field f can hold c, which is not blank.
func (c sqliteCell) fits(f *table.Field) bool {
	switch {
	case f.Type == table.Float64:
		return c.Class == sqlite.Real ||
			c.Class == sqlite.Integer && c.Integer >= -exactInFloat64 && c.Integer <= exactInFloat64
	case f.Type == table.Int64:
		// A larger real is an integer that SQLite has already rounded.
		return c.Class == sqlite.Integer ||
			c.Class == sqlite.Real && c.Real == math.Trunc(c.Real) && math.Abs(c.Real) < exactInFloat64
	case f.Type == table.Uint8:
		return c.Class == sqlite.Blob
	case c.Class == sqlite.Blob:
		return false
	case f.Type == table.Bool:
		_, known := truthValues[strings.ToLower(c.String())]
		return known
	}
	return f.XType == "" || isoTimestamp().Match(c.Bytes)
}

func (c sqliteCell) float64() float64 {
	if c.Class == sqlite.Integer {
		return float64(c.Integer)
	}
	return c.Real
}

func (c sqliteCell) int64() int64 {
	if c.Class == sqlite.Real {
		return int64(c.Real)
	}
	return c.Integer
}

// isStray reports whether c is text or a blob that does not stand for null.
func (c sqliteCell) isStray() bool {
	return (c.Class == sqlite.Text || c.Class == sqlite.Blob) && !c.isBlank()
}

// describe shows c in a message.
func (c sqliteCell) describe() string {
	value := c.String()
	switch c.Class {
	case sqlite.Text:
		value = fmt.Sprintf("the text %q", c.Bytes)
	case sqlite.Blob:
		value = fmt.Sprintf("the blob x'%x'", c.Bytes)
	}
	return shorten(value, shownBytes)
}

func (c sqliteCell) misfit(f *table.Field) error {
	return fmt.Errorf("holds %s, which its type %s cannot: correct the value, change the column's type or leave the column out",
		c.describe(), cmp.Or(f.XType, f.TypeName()))
}
