package sqldb

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/skyquery-go/skyquery/table"
)

// sqliteCell is one value. SQLite lets it be of any class, whatever type its column declares.
type sqliteCell struct {
	class   int32
	integer int64
	real    float64
	bytes   []byte // of text or a blob; valid until the next row
}

// isBlank reports whether c is null, or the text that importing a CSV file leaves in place of null.
func (c sqliteCell) isBlank() bool {
	return c.class == sqlite3.SQLITE_NULL || c.class == sqlite3.SQLITE_TEXT && len(bytes.TrimSpace(c.bytes)) == 0
}

// String returns the value with all its digits, and "" for null.
func (c sqliteCell) String() string {
	switch c.class {
	case sqlite3.SQLITE_INTEGER:
		return strconv.FormatInt(c.integer, 10)
	case sqlite3.SQLITE_FLOAT:
		return strconv.FormatFloat(c.real, 'g', -1, 64)
	}
	return string(c.bytes)
}

// appendTo appends c to a column of the field f, unless that would change its value.
func (c sqliteCell) appendTo(dst *table.Column, f *table.Field) error {
	plainText := f.Type == table.Text && f.XType == ""
	switch {
	case plainText && c.class == sqlite3.SQLITE_TEXT:
		return appendText(dst, c.bytes)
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
		dst.AppendCell(c.bytes)
	case plainText:
		dst.AppendCell([]byte(c.String()))
	default:
		dst.AppendCell(bytes.Replace(c.bytes, []byte(" "), []byte("T"), 1))
	}
	return nil
}

var (
	truthValues = map[string]uint8{"0": 0, "f": 0, "false": 0, "1": 1, "t": 1, "true": 1}
	// isoTimestamp is what DALI calls a timestamp, but for the space that SQLite puts before the time.
	isoTimestamp = regexp.MustCompile(`^\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(\.\d+)?Z?)?$`)
)

// fits reports whether a column of the field f can hold c, which is not blank.
func (c sqliteCell) fits(f *table.Field) bool {
	switch {
	case f.Type == table.Float64:
		return c.class == sqlite3.SQLITE_FLOAT ||
			c.class == sqlite3.SQLITE_INTEGER && c.integer >= -exactInFloat64 && c.integer <= exactInFloat64
	case f.Type == table.Int64:
		// A larger real is an integer that SQLite has already rounded.
		return c.class == sqlite3.SQLITE_INTEGER ||
			c.class == sqlite3.SQLITE_FLOAT && c.real == math.Trunc(c.real) && math.Abs(c.real) < exactInFloat64
	case f.Type == table.Uint8:
		return c.class == sqlite3.SQLITE_BLOB
	case c.class == sqlite3.SQLITE_BLOB:
		return false
	case f.Type == table.Bool:
		_, known := truthValues[strings.ToLower(c.String())]
		return known
	}
	return f.XType == "" || isoTimestamp.Match(c.bytes)
}

func (c sqliteCell) float64() float64 {
	if c.class == sqlite3.SQLITE_INTEGER {
		return float64(c.integer)
	}
	return c.real
}

func (c sqliteCell) int64() int64 {
	if c.class == sqlite3.SQLITE_FLOAT {
		return int64(c.real)
	}
	return c.integer
}

// isStray reports whether c is text or a blob that does not stand for null.
func (c sqliteCell) isStray() bool {
	return (c.class == sqlite3.SQLITE_TEXT || c.class == sqlite3.SQLITE_BLOB) && !c.isBlank()
}

// describe shows c in a message.
func (c sqliteCell) describe() string {
	value := c.String()
	switch c.class {
	case sqlite3.SQLITE_TEXT:
		value = fmt.Sprintf("the text %q", c.bytes)
	case sqlite3.SQLITE_BLOB:
		value = fmt.Sprintf("the blob x'%x'", c.bytes)
	}
	return shorten(value, shownBytes)
}

func (c sqliteCell) misfit(f *table.Field) error {
	return fmt.Errorf("holds %s, which its type %s cannot: correct the value, change the column's type or leave the column out",
		c.describe(), cmp.Or(f.XType, f.TypeName()))
}
