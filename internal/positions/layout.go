package positions

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Layout is how one table keeps its positions. It never changes, and is safe for concurrent use.
type Layout struct {
	Lon, Lat Coordinate
	Frame    frames.Frame
	// Epoch is the date of the positions as the table declares it, or empty.
	Epoch string
	// Warnings tell the user where the columns might have been meant otherwise.
	Warnings []string

	fields []table.Field
	// paired is set if one column holds both coordinates.
	paired bool
}

// Coordinate is how one of the two is kept.
type Coordinate struct {
	// Columns lists one column, or the parts of a sexagesimal value.
	Columns []int
	// Unit is that of a decimal number.
	Unit sky.Angle
	// sexagesimalUnit is that of the first part of a value that has minutes.
	sexagesimalUnit sky.Angle
	// signed is set if the first column holds only the sign.
	signed bool
}

func (c Coordinate) numbers() []int {
	if c.signed {
		return c.Columns[1:]
	}
	return c.Columns
}

// IsNumeric reports whether each coordinate is one column of numbers.
func (l *Layout) IsNumeric() bool { return l.isNumber(l.Lon) && l.isNumber(l.Lat) }

func (l *Layout) isNumber(c Coordinate) bool {
	return len(c.Columns) == 1 && l.fields[c.Columns[0]].IsNumber()
}

// IsPlain reports whether the positions are numbers in ICRS, which need no conversion.
func (l *Layout) IsPlain() bool { return l.IsNumeric() && l.Frame == frames.Frame{} }

// Names tells the user which columns are read and how, as in "GLON (Galactic)". The two always differ.
func (l *Layout) Names() (lon, lat string) { return l.name(l.Lon, "first"), l.name(l.Lat, "second") }

func (l *Layout) name(c Coordinate, half string) string {
	var notes []string
	switch {
	case l.paired:
		notes = append(notes, half+" half")
	case len(c.Columns) == 1 && !l.isNumber(c):
		notes = append(notes, "text")
	}
	if l.Frame != (frames.Frame{}) {
		notes = append(notes, l.Frame.String())
	}
	if len(notes) == 0 && len(c.Columns) == 1 && !l.IsPlain() {
		notes = append(notes, "number")
	}
	name := strings.Join(columns.Names(table.Select(l.fields, c.Columns)), ",")
	if len(notes) == 0 {
		return name
	}
	return name + " (" + strings.Join(notes, ", ") + ")"
}

// Columns returns the columns that Append needs, each once.
func (l *Layout) Columns() []int {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(l.Lon.Columns, l.Lat.Columns))))
}

// Append appends the ICRS position of each row of a batch, whose columns are those listed in held. A row that cannot
// be read, or is out of range, gives sky.Nowhere.
func (l *Layout) Append(dst []sky.Position, batch *table.Batch, held []int) []sky.Position {
	cells := func(column int) *table.Column { return &batch.Columns[slices.Index(held, column)] }
	if l.paired {
		return l.appendPairs(dst, cells(l.Lon.Columns[0]))
	}
	lon, lat := l.reader(l.Lon, cells), l.reader(l.Lat, cells)
	for row := range batch.Len() {
		dst = append(dst, l.Frame.ToICRS(lon(row), lat(row)))
	}
	return dst
}

func (l *Layout) appendPairs(dst []sky.Position, cells *table.Column) []sky.Position {
	for row := range cells.Len() {
		lon, lat := unreadable, unreadable
		switch {
		case cells.IsNull(row):
		case cells.Type() == table.Text:
			lon, lat = parsePair(string(cells.Cell(row)), l.Lon, l.Lat)
		case cells.Type() == table.Float32:
			point := table.CellValues[float32](cells, row)
			lon, lat = sky.Angle(point[0])*l.Lon.Unit, sky.Angle(point[1])*l.Lat.Unit
		default:
			point := table.CellValues[float64](cells, row)
			lon, lat = sky.Angle(point[0])*l.Lon.Unit, sky.Angle(point[1])*l.Lat.Unit
		}
		dst = append(dst, l.Frame.ToICRS(lon, lat))
	}
	return dst
}

func (l *Layout) reader(c Coordinate, cells func(column int) *table.Column) func(row int) sky.Angle {
	first := cells(c.Columns[0])
	switch {
	case len(c.Columns) > 1:
		return l.splitReader(c, cells)
	case first.Type() == table.Text:
		return func(row int) sky.Angle { return c.parse(string(first.Cell(row))) }
	}
	numbers := columns.Floats(first)
	return func(row int) sky.Angle { return sky.Angle(numbers[row]) * c.Unit }
}

// splitReader takes blank seconds for zero, as catalogs leave them blank where a position is rough.
func (l *Layout) splitReader(c Coordinate, cells func(column int) *table.Column) func(row int) sky.Angle {
	var parts [][]float64
	for _, column := range c.numbers() {
		parts = append(parts, partValues(cells(column), l.fields[column]))
	}
	var signs []float64
	if c.signed {
		signs = signValues(cells(c.Columns[0]))
	}
	return func(row int) sky.Angle {
		if c.signed && math.IsNaN(signs[row]) {
			return unreadable
		}
		s := sexagesimal{negative: c.signed && signs[row] < 0}
		for i, part := range parts {
			if i == 2 && math.IsNaN(part[row]) {
				break
			}
			s.negative = s.negative || math.Signbit(part[row])
			s.parts[i], s.count = math.Abs(part[row]), i+1
		}
		return s.value() * c.sexagesimalUnit
	}
}

// partValues returns the numbers of a part: NaN where it is blank, and infinity where it is no number. CDS tables may
// count minutes or seconds in tenths.
func partValues(cells *table.Column, f table.Field) []float64 {
	var values []float64
	if cells.Type() == table.Text {
		values = make([]float64, cells.Len())
		for row := range values {
			values[row] = parsePart(string(cells.Cell(row)))
		}
	} else {
		values = slices.Clone(columns.Floats(cells))
	}
	if strings.HasPrefix(f.Unit, "0.1") || f.Unit == "ds" || f.Unit == "" && columns.HasName("rads", "radm", "deds", "dedm")(f) {
		for row := range values {
			values[row] /= 10
		}
	}
	return values
}

// signValues returns a negative number for each minus, and NaN for what is no sign. A blank is a plus.
func signValues(cells *table.Column) []float64 {
	if cells.Type() != table.Text {
		return columns.Floats(cells)
	}
	signs := make([]float64, cells.Len())
	for row := range signs {
		switch string(bytes.TrimSpace(cells.Cell(row))) {
		case "-", "−", "–", "S", "-1":
			signs[row] = -1
		case "+", "", "N", "1", "+1":
		default:
			signs[row] = math.NaN()
		}
	}
	return signs
}
