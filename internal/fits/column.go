package fits

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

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

var formPattern = regexp.MustCompile(`^(\d{0,9})([PQ]?)([LXBIJKEDCMA])`)

func parseColumn(h *header, number int) (column, error) {
	value := func(keyword string) string { return strings.TrimSpace(h.values[fmt.Sprint(keyword, number)]) }
	form := formPattern.FindStringSubmatch(strings.ToUpper(value("TFORM")))
	if form == nil {
		return column{}, fmt.Errorf("TFORM%d = %q is not a column format", number, value("TFORM"))
	}
	c := column{code: form[3][0], descriptor: map[string]int{"P": 4, "Q": 8}[form[2]]}
	c.repeat, _ = strconv.Atoi(cmp.Or(form[1], "1")) // the pattern admits only numbers that fit
	if c.repeat == 0 {
		c.descriptor = 0
	}
	c.Field = table.Field{
		Name:        cmp.Or(value("TTYPE"), fmt.Sprint("col", number)),
		Type:        storedTypes[c.code],
		Unit:        value("TUNIT"),
		UCD:         cmp.Or(value("TUCD"), value("TBUCD")),
		UType:       value("TUTYP"),
		XType:       value("TXTYP"),
		Description: value("TCOMM"),
		Frame:       newFrame(value("RADE"), value("EQUI")),
	}
	c.setShape(value("TDIM"))
	if !c.Type.IsInteger() && !c.Type.IsFloat() {
		return c, nil
	}
	if text := value("TNULL"); text != "" && c.Type.IsInteger() {
		null, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return column{}, fmt.Errorf("TNULL%d = %s is not an integer", number, text)
		}
		c.storedNull = &null
	}
	var scaleErr, zeroErr error
	c.scale, scaleErr = h.realOr(fmt.Sprint("TSCAL", number), 1)
	c.zero, zeroErr = h.realOr(fmt.Sprint("TZERO", number), 0)
	c.setValueType()
	if c.code == 'K' && c.Type == table.Float64 && c.scale == 1 && math.Abs(c.zero) > 1<<53 {
		return column{}, fmt.Errorf("TZERO%d = %s is too large to be added exactly", number, value("TZERO"))
	}
	return c, errors.Join(scaleErr, zeroErr)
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
	default:
		c.Type = table.Float64
	}
	if !c.Type.IsInteger() {
		return
	}
	c.NotNull = c.storedNull == nil
	if c.storedNull != nil {
		marker := c.withOffset(*c.storedNull)
		c.NullMarker = &marker
	}
}

// withOffset adds a whole TZERO. For Uint64 the result is the value's bit pattern.
func (c *column) withOffset(stored int64) int64 {
	if c.Type == table.Uint64 {
		return stored ^ math.MinInt64
	}
	return stored + int64(c.zero)
}
