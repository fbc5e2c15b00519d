package fits

import (
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// rowLayout is the columns of a table being written.
type rowLayout struct {
	columns []column
	rowSize int
}

// isDeclared reports whether a field alone fixes its column. Otherwise the cells must be surveyed first, for the
// longest of them, for an integer that is free to stand for null, or for a null among bits.
func isDeclared(f table.Field) bool {
	if _, fixed := f.Elements(); !fixed {
		return f.IsScalar() && f.MaxBytes > 0
	}
	return !f.Type.IsInteger() && f.Type != table.Bit || f.NotNull || f.NullMarker != nil
}

// survey is what the cells of one column turned out to need.
type survey struct {
	longest int // elements
	hasNull bool
	// extremes has a bit for each of the 64 lowest values of the stored type that occurs. For Uint8, whose
	// lowest values are common, it stands for the 64 highest.
	extremes uint64
}

func (s *survey) add(c *table.Column, f table.Field) {
	for row := range c.Len() {
		s.longest = max(s.longest, len(c.Cell(row))/f.Type.Size())
		if s.hasNull = s.hasNull || c.IsNull(row); !f.Type.IsInteger() || c.IsNull(row) {
			continue
		}
		for cell := c.Cell(row); len(cell) > 0; cell = cell[f.Type.Size():] {
			s.extremes |= 1 << uint64(rawcell.Integer(cell, f.Type)^markerCandidate(f.Type, 0))
		}
	}
}

// markerCandidate returns the nth choice of a null marker. For Uint64 it is the value's bit pattern.
func markerCandidate(typ table.Type, n int64) int64 {
	if typ == table.Uint8 {
		return math.MaxUint8 ^ n
	}
	if typ == table.Uint64 {
		return -1 ^ n
	}
	return -1<<(8*typ.Size()-1) ^ n
}

// newRowLayout lays out the fields. surveys matter only for those that are not declared.
func newRowLayout(fields []table.Field, surveys []survey) (rowLayout, error) {
	var layout rowLayout
	for i, f := range fields {
		c, err := newColumn(f, surveys[i])
		if err != nil {
			return rowLayout{}, err
		}
		c.offset = layout.rowSize
		layout.rowSize += c.width()
		layout.columns = append(layout.columns, c)
	}
	return layout, nil
}

var codes = [...]byte{
	table.Bool: 'L', table.Bit: 'X', table.Uint8: 'B', table.Int16: 'I', table.Int32: 'J', table.Int64: 'K',
	table.Uint64: 'K', table.Float32: 'E', table.Float64: 'D', table.Complex64: 'C', table.Complex128: 'M',
	table.Text: 'A',
}

func newColumn(f table.Field, s survey) (column, error) {
	c := column{Field: f, code: codes[f.Type]}
	var fixed bool
	switch c.repeat, fixed = f.Elements(); {
	case !fixed && f.IsScalar():
		c.repeat = max(f.MaxBytes, s.longest, 1)
	case !fixed && f.Type == table.Text:
		// The heap has no arrays of strings, so every cell gets as many as the longest.
		steps := max(s.longest/c.repeat, 1)
		c.Shape, c.repeat = append(slices.Clone(f.Shape[:len(f.Shape)-1]), steps), steps*c.repeat
	case !fixed && (c.code == 'C' || c.code == 'M'):
		// STILTS reads only half of a complex array in the heap.
		c.Type = f.Type - table.Complex64 + table.Float32
		c.code, c.repeat, c.descriptor = codes[c.Type], 2*s.longest, 8
	case !fixed:
		c.repeat, c.descriptor = s.longest, 8
	}
	if f.Type == table.Bit && (s.hasNull || !fixed) {
		c.code = 'L' // bits have no null, and astropy refuses them in the heap
	}
	if !f.Type.IsInteger() || f.NullMarker == nil && !s.hasNull {
		return c, nil
	}
	marker, err := c.chooseMarker(s)
	if f.Type == table.Uint64 {
		marker ^= math.MinInt64
	}
	c.storedNull = &marker
	return c, err
}

// chooseMarker returns a value that stands for null, and widens the stored type if all that it tries occur.
func (c *column) chooseMarker(s survey) (int64, error) {
	if c.NullMarker != nil {
		return *c.NullMarker, nil
	}
	for n := range int64(64) {
		if s.extremes>>n&1 == 0 {
			return markerCandidate(c.Type, n), nil
		}
	}
	if c.Type.Size() == 8 {
		return 0, &cellError{c.Name, "it has nulls, and no value is free to mark them"}
	}
	c.code = codes[c.Type+1]
	return markerCandidate(c.Type+1, 0), nil
}

// cellError says why a column cannot be written.
type cellError struct{ column, reason string }

func (e *cellError) Error() string {
	return "column " + e.column + " cannot be written as FITS: " + e.reason
}
