package cells

import (
	"fmt"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

// Column is a field and how its cells are written. Its Type is 0 until Settle, unless the file declares one.
type Column struct {
	table.Field
	// Exact is set where the declared type stands as it is. Otherwise a declared number is an Int64 or a Float64
	// that gives way to whatever loses nothing of the cells.
	Exact bool
	// Null stands for a missing value, as an empty cell does.
	Null string
	// Guarded is set where text may have been kept from running as a spreadsheet formula.
	Guarded bool
}

func (c *Column) isNull(cell []byte) bool { return len(cell) == 0 || string(cell) == c.Null }
func (c *Column) isText() bool            { return c.Type == table.Text }
func (c *Column) isList() bool            { return len(c.Shape) > 0 }

// Settle gives each column the narrowest type that loses nothing. semicolons says that they are the delimiter,
// which is a sign of decimal commas.
func Settle(columns []Column, surveys []Survey, semicolons bool) (warnings []string) {
	var numbers kinds
	for i, s := range surveys {
		if s.seen&word == 0 && !columns[i].isText() {
			numbers |= s.seen
		}
	}
	// Beside decimal points, 1,5 is more likely a list and 1,500 a round number.
	decimalCommas := numbers&point == 0 && (semicolons || numbers&comma != 0)
	for i, s := range surveys {
		c := &columns[i]
		if c.isList() {
			s.settleList(c)
			continue
		}
		hasCommas := s.seen&(comma|thousands) != 0 && s.seen&word == 0
		switch {
		case c.Exact || c.isText():
		case s.words > 0 && s.fractions > s.words:
			c.Type = table.Text
			warnings = append(warnings, fmt.Sprintf("column %s is read as text, since line %d has %s among its numbers", c.Name, s.firstWordLine, s.firstWord))
		case hasCommas && !decimalCommas && (!semicolons || s.seen&(comma|point) != comma):
			c.Type = table.Text
			warnings = append(warnings, fmt.Sprintf("column %s is read as text, since it is not clear that its commas are decimal ones", c.Name))
		default:
			c.Type = s.narrowest(c)
		}
		if c.isText() {
			c.Unicode, c.MaxBytes = s.unicode, s.maxBytes
		}
		c.NotNull = c.Type.IsInteger() && !s.hasNull
	}
	return warnings
}

func (s *Survey) narrowest(c *Column) table.Type {
	has := func(k kinds) bool { return s.seen&k != 0 }
	switch declared := c.Type != 0; {
	case has(word), has(boolean) && has(whole|fraction):
		return table.Text
	case has(boolean):
		return table.Bool
	case c.Type == table.Float64:
		return table.Float64
	case has(beyondInt64), has(fraction) && has(beyondFloat), has(packed) && !declared:
		return table.Text
	case has(fraction):
		return table.Float64
	case !declared && (has(padded) || s.seen == mark), has(minusZero) && mayBeDegrees(c.Field):
		return table.Text
	}
	return table.Int64
}

// mayBeDegrees reports whether a column could be the whole degrees of a declination, where -0 is not 0.
func mayBeDegrees(f table.Field) bool {
	name := strings.ToLower(f.Name)
	return f.Unit == "deg" || strings.HasPrefix(name, "de") || strings.HasPrefix(name, "col") || name == ""
}
