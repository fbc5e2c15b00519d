package votable

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/skyquery-go/skyquery/internal/numtext"
	"github.com/skyquery-go/skyquery/table"
)

// datatypes has the standard's names in lower case, and some that other programs write in their place.
var datatypes = map[string]table.Type{
	"boolean": table.Bool, "bit": table.Bit, "unsignedbyte": table.Uint8, "short": table.Int16,
	"int": table.Int32, "long": table.Int64, "float": table.Float32, "double": table.Float64,
	"floatcomplex": table.Complex64, "doublecomplex": table.Complex128, "char": table.Text,
	"unicodechar": table.Text,

	"int16": table.Int16, "int32": table.Int32, "int64": table.Int64, "float32": table.Float32,
	"float64": table.Float64, "string": table.Text, "unicodestring": table.Text,
}

// utf8BytesPerUnit is the most UTF-8 that one unicodeChar becomes.
const utf8BytesPerUnit = 3

// column is a FIELD: what it becomes, and how its cells are stored.
type column struct {
	table.Field
	// items is the number of values or characters in a cell or, if variable, in one step of its last axis.
	items    int
	variable bool
	// stringItems is the number of characters in each string of a text array.
	stringItems int
	// itemsAreBytes is set where a char is a byte of UTF-8 even in TABLEDATA, as from VOTable 1.6.
	itemsAreBytes bool
	producer      producer
	nullText      string  // as VALUES declares it, if at all
	nullFloat     float64 // NaN, which equals nothing, if there is none
}

// storedBytes returns the room that a number of items take in a binary stream.
func (c *column) storedBytes(items int) int {
	switch {
	case c.Type == table.Bit:
		return (items + 7) / 8
	case c.Unicode:
		return 2 * items
	}
	return items * c.Type.Size()
}

// heldBytes returns the memory that a short cell can take in a batch.
func (c *column) heldBytes() int {
	const endBytes = 8
	count, fixed := c.Elements()
	if fixed {
		return count * c.Type.Size()
	}
	return endBytes + count*c.Type.Size()
}

// columns describes the FIELDs of a TABLE.
func (d *document) columns(fields []*etree.Element) ([]column, error) {
	if len(fields) > maxColumns {
		return nil, fmt.Errorf("the table has %d columns, more than the limit of %d", len(fields), maxColumns)
	}
	columns := make([]column, len(fields))
	rowBytes := 0
	for i, e := range fields {
		c := &columns[i]
		c.Name = cmp.Or(attribute(e, "name"), attribute(e, "ID"), unnamedColumn(i))
		if err := c.describe(e); err != nil {
			return nil, fmt.Errorf("column %q: %w", c.Name, err)
		}
		c.setNull(d.declaredNull(e))
		c.itemsAreBytes = !c.Unicode && strings.TrimPrefix(attribute(d.root, "version"), "v") >= "1.6"
		c.producer = d.producer
		if rowBytes += max(c.heldBytes(), c.storedBytes(c.items)); rowBytes > maxRowBytes {
			return nil, fmt.Errorf("column %q: the declared size of a row is over the limit of %d MiB",
				c.Name, maxRowBytes>>20)
		}
	}
	return columns, nil
}

func unnamedColumn(index int) string { return "col" + strconv.Itoa(index+1) }

func (c *column) describe(e *etree.Element) error {
	datatype := strings.ToLower(attribute(e, "datatype"))
	if c.Type = datatypes[datatype]; c.Type == 0 {
		return fmt.Errorf("unknown datatype %s", quote([]byte(attribute(e, "datatype"))))
	}
	c.Unicode = strings.HasPrefix(datatype, "unicode")
	c.Unit, c.UCD = attribute(e, "unit"), attribute(e, "ucd")
	c.UType, c.XType = attribute(e, "utype"), attribute(e, "xtype")
	c.Description = prose(e.SelectElement("DESCRIPTION"))
	arraysize := attribute(e, "arraysize")
	if arraysize == "" && strings.HasSuffix(datatype, "string") {
		arraysize = "*"
	}
	return c.setShape(arraysize)
}

func (c *column) setShape(arraysize string) error {
	c.items = 1
	if arraysize == "" || arraysize == "1" {
		return nil
	}
	axes := strings.Split(arraysize, "x")
	for i, axis := range axes {
		if i == len(axes)-1 && strings.HasSuffix(axis, "*") {
			c.Shape, c.variable = append(c.Shape, table.Variable), true
			break
		}
		length, err := strconv.Atoi(strings.TrimSpace(axis))
		if err != nil || length < 0 || length == 0 && len(axes) > 1 {
			return fmt.Errorf("malformed arraysize %s", quote([]byte(arraysize)))
		}
		if length > maxRowBytes/c.items/max(c.Type.Size(), utf8BytesPerUnit) {
			return fmt.Errorf("arraysize %s is over the limit of %d MiB for a row",
				quote([]byte(arraysize)), maxRowBytes>>20)
		}
		c.Shape, c.items = append(c.Shape, length), c.items*length
	}
	switch {
	case c.Type != table.Text:
	case len(c.Shape) == 1:
		c.Shape = nil
	default:
		if c.stringItems = c.Shape[0]; c.Unicode {
			c.Shape[0] *= utf8BytesPerUnit
		}
	}
	return nil
}

func (d *document) declaredNull(field *etree.Element) string {
	values := field.SelectElement("VALUES")
	if values == nil {
		return ""
	}
	null := attribute(values, "null")
	if shared := d.ids[attribute(values, "ref")]; null == "" && shared != nil {
		return attribute(shared, "null")
	}
	return null
}

func (c *column) setNull(null string) {
	c.nullText, c.nullFloat = null, math.NaN()
	if c.Type.IsInteger() {
		if marker, err := parseInteger([]byte(null), c.Type); err == nil {
			c.NullMarker = &marker
		}
	} else if c.Type.IsFloat() {
		if marker, err := numtext.ParseFloat([]byte(null), 8*c.Type.Size()); err == nil {
			c.nullFloat = marker
		}
	}
}

// stepItems returns the number of items by which the length of a cell can differ.
func (c *column) stepItems() int {
	if c.IsScalar() {
		return 1
	}
	return c.items
}
