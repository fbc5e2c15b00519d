package delimited

import (
	"math"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/table"
)

// survey is what all the cells of a column have been seen to be.
type survey struct {
	text, fraction, beyondFloat bool
	decimalPoint, decimalComma  bool
	unicode                     bool
}

// isNullMark reports whether a cell among numbers stands for a missing one.
func isNullMark(cell string) bool {
	if len(cell) > len("#N/A") {
		return false
	}
	switch strings.ToLower(cell) {
	case "", "nan", "null", "none", "na", "n/a", "#n/a", "-", "--", "---":
		return true
	}
	return false
}

// plainNumber writes a decimal comma and a typographic minus as the parser takes them.
func plainNumber(cell string) string {
	if rest, negative := strings.CutPrefix(cell, "−"); negative {
		cell = "-" + rest
	}
	return strings.Replace(cell, ",", ".", 1)
}

func (s *survey) add(cell string, decimalCommas bool) {
	s.unicode = s.unicode || strings.ContainsFunc(cell, func(r rune) bool { return r > 127 })
	if s.text || isNullMark(cell) {
		return
	}
	number := plainNumber(cell)
	digits := strings.TrimLeft(number, "+-")
	hasComma := strings.Contains(cell, ",")
	if whole := digits != "" && strings.Trim(digits, "0123456789") == ""; whole {
		// Leading zeros mark a name, and so do more digits than an integer holds.
		value, err := strconv.ParseInt(number, 10, 64)
		s.text = err != nil || len(digits) > 1 && digits[0] == '0'
		s.beyondFloat = s.beyondFloat || value > 1<<53 || value < -1<<53
		return
	}
	_, err := strconv.ParseFloat(number, 64)
	s.text = err != nil || strings.ContainsAny(number, "xX_") || hasComma && !decimalCommas
	s.fraction = true
	s.decimalComma, s.decimalPoint = s.decimalComma || hasComma, s.decimalPoint || strings.Contains(cell, ".")
}

// field gives the column the narrowest type that loses nothing. With both points and commas in it, one of them
// may separate thousands, so it stays text.
func (s *survey) field(name string) table.Field {
	switch {
	case s.text || s.fraction && s.beyondFloat || s.decimalPoint && s.decimalComma:
		return table.Field{Name: name, Type: table.Text, Unicode: s.unicode}
	case s.fraction:
		return table.Field{Name: name, Type: table.Float64}
	}
	return table.Field{Name: name, Type: table.Int64}
}

func appendCell(c *table.Column, cell string) error {
	switch {
	case cell == "" || c.Type() != table.Text && isNullMark(cell):
		c.AppendNull()
	case c.Type() == table.Text:
		c.AppendCell([]byte(cell))
	case c.Type() == table.Int64:
		value, err := strconv.ParseInt(plainNumber(cell), 10, 64)
		table.Append(c, value)
		return err
	default:
		value, err := strconv.ParseFloat(plainNumber(cell), 64)
		if err != nil {
			value = math.NaN()
		}
		table.Append(c, value)
		return err
	}
	return nil
}
