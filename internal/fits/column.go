package fits

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// column is how one field lies in a row.
type column struct {
	table.Field
	offset int
	code   byte // the TFORM letter of the elements
	repeat int  // elements in a cell of fixed size
	// descriptor is 0 for a cell within the row, or the bytes in each half of its pointer into the heap.
	descriptor int
	// scaled is set where the value is zero + scale * the stored number.
	scaled      bool
	scale, zero float64
	storedNull  *int64
	// ascii is set in an ASCII table, where a cell is repeat characters.
	ascii *asciiFormat
}

var storedTypes = map[byte]table.Type{
	'L': table.Bool, 'X': table.Bit, 'B': table.Uint8, 'I': table.Int16, 'J': table.Int32, 'K': table.Int64,
	'E': table.Float32, 'D': table.Float64, 'C': table.Complex64, 'M': table.Complex128, 'A': table.Text,
}

// storedSize returns the bytes that count elements take in the file.
func (c *column) storedSize(count int) int {
	if c.code == 'X' {
		return (count + 7) / 8
	}
	return count * storedTypes[c.code].Size()
}

// width returns the bytes that the column takes in a row.
func (c *column) width() int {
	if c.descriptor > 0 {
		return 2 * c.descriptor
	}
	return c.storedSize(c.repeat)
}

var formPattern = lazy.Pattern(`^(\d{0,9})([PQ]?)([LXBIJKEDCMA])(\d*)`)

// columnHeader is the cards of one column.
type columnHeader struct {
	*header
	number string
}

func (h columnHeader) value(keyword string) string {
	return strings.TrimSpace(h.values[keyword+h.number])
}

// field returns what the cards say of a column, apart from its type.
func (h columnHeader) field() table.Field {
	return table.Field{
		Name:        cmp.Or(h.value("TTYPE"), "col"+h.number),
		Unit:        cmp.Or(h.value("TUNIT"), h.value("TCUNI")),
		UCD:         cmp.Or(h.value("TUCD"), h.value("TBUCD")),
		UType:       h.value("TUTYP"),
		XType:       h.value("TXTYP"),
		Description: h.value("TCOMM"),
		Frame:       newFrame(h.value("RADE"), h.value("EQUI")),
	}
}

func (h columnHeader) scaling() (scale, zero float64, err error) {
	scale, scaleErr := h.realOr("TSCAL"+h.number, 1)
	zero, zeroErr := h.realOr("TZERO"+h.number, 0)
	return scale, zero, errors.Join(scaleErr, zeroErr)
}

func parseColumn(h columnHeader) (c column, err error) {
	form := formPattern().FindStringSubmatch(strings.ToUpper(h.value("TFORM")))
	if form == nil {
		return c, fmt.Errorf("TFORM%s = %q is not a column format", h.number, h.value("TFORM"))
	}
	c = column{Field: h.field(), code: form[3][0], descriptor: map[string]int{"P": 4, "Q": 8}[form[2]]}
	c.repeat, _ = strconv.Atoi(cmp.Or(form[1], "1")) // the pattern admits only numbers that fit
	if c.Type = storedTypes[c.code]; c.repeat == 0 {
		c.descriptor = 0
	}
	c.setShape(cmp.Or(h.value("TDIM"), c.substrings(form[4])))
	if c.code == 'A' || c.code == 'L' || c.code == 'X' {
		return c, nil
	}
	if text := h.value("TNULL"); text != "" && c.Type.IsInteger() {
		null, err := strconv.ParseInt(text, 10, 64)
		if unsigned, unsignedErr := strconv.ParseUint(text, 10, 64); err != nil && unsignedErr == nil {
			null, err = int64(unsigned)^math.MinInt64, nil // only a value with its TZERO can be this large
		}
		if err != nil {
			return c, fmt.Errorf("TNULL%s = %s is not an integer", h.number, text)
		}
		c.storedNull = &null
	}
	if c.scale, c.zero, err = h.scaling(); err != nil {
		return c, err
	}
	if null := c.storedNull; null != nil && !c.holds(*null) {
		// astropy writes the TNULL of an unsigned column with its TZERO added. Any other marks nothing.
		if *null -= int64(c.zero); c.scale != 1 || !c.holds(*null) {
			c.storedNull = nil
		}
	}
	c.setValueType()
	if c.code == 'K' && c.Type == table.Float64 && c.scale == 1 && math.Abs(c.zero) > 1<<53 {
		return c, fmt.Errorf("TZERO%s = %s is too large to be added exactly", h.number, h.value("TZERO"))
	}
	return c, nil
}

// substrings returns the axes of a column whose format, such as 60A12, says that it holds several strings.
func (c *column) substrings(suffix string) string {
	if width, _ := strconv.Atoi(suffix); c.code == 'A' && width > 0 && width < c.repeat {
		return fmt.Sprint(width, ",", c.repeat/width)
	}
	return ""
}

// setShape follows TDIM only if it accounts for every element, so that a wrong one loses nothing.
func (c *column) setShape(dimensions string) {
	var shape []int
	elements := 1.0
	for axis := range strings.SplitSeq(strings.Trim(dimensions, "()"), ",") {
		length, _ := strconv.Atoi(strings.TrimSpace(axis)) // a malformed axis counts as 0, which never fits
		shape, elements = append(shape, length), elements*float64(max(length, 0))
	}
	switch {
	case c.descriptor > 0 && c.code != 'A':
		c.Shape = []int{table.Variable}
	case c.descriptor > 0:
	case len(shape) > 1 && c.repeat > 0 && elements == float64(c.repeat):
		c.Shape = shape
	case c.code == 'A':
		c.MaxBytes = c.repeat
	case c.repeat != 1:
		c.Shape = []int{c.repeat}
	}
}

// setValueType picks a type that holds every scaled value exactly, if the scaling is a whole offset.
func (c *column) setValueType() {
	c.scaled = c.scale != 1 || c.zero != 0
	wholeOffset := c.Type.IsInteger() && c.scale == 1 && c.zero == math.Trunc(c.zero)
	switch {
	case !c.scaled:
	case wholeOffset && c.code == 'K' && c.zero == 1<<63:
		c.Type = table.Uint64
	case wholeOffset && c.code == 'B' && c.zero == -1<<7:
		c.Type = table.Int16
	case wholeOffset && c.code == 'I' && c.zero == 1<<15:
		c.Type = table.Int32
	case wholeOffset && math.Abs(c.zero) <= 1<<53:
		c.Type = table.Int64
	case c.code == 'C' || c.code == 'M':
		c.Type = table.Complex128
	default:
		c.Type = table.Float64
	}
	if !c.Type.IsInteger() {
		return
	}
	c.NotNull = c.storedNull == nil
	if c.storedNull != nil {
		c.NullMarker = new(c.withOffset(*c.storedNull))
	}
}

// holds reports whether the stored type has such a value.
func (c *column) holds(stored int64) bool {
	return rawcell.Integer(rawcell.AppendInteger(nil, stored, storedTypes[c.code]), storedTypes[c.code]) == stored
}

// withOffset adds a whole TZERO. For Uint64 the result is the value's bit pattern.
func (c *column) withOffset(stored int64) int64 {
	if c.Type == table.Uint64 {
		return stored ^ math.MinInt64
	}
	return stored + int64(c.zero)
}
