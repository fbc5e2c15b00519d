package shapes

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// CanHoldRegions reports whether a field is text or an array of real numbers.
func CanHoldRegions(f table.Field) bool {
	return f.Type == table.Text && f.IsScalar() || f.Type.IsFloat() && len(f.Shape) == 1
}

// FindColumns returns the fields that say that they hold regions, by xtype or UCD, or else those named as if they did.
func FindColumns(fields []table.Field) []int {
	var declared, named []int
	for i, f := range fields {
		switch {
		case !CanHoldRegions(f):
		case slices.Contains([]string{"circle", "polygon", "range", "moc", "shape", "region", "adql:region", "stc:region"}, strings.ToLower(f.XType)),
			strings.Contains(strings.ToLower(f.UCD), ".outline"):
			declared = append(declared, i)
		case slices.Contains([]string{"s_region", "region", "stc_s", "stcs", "footprint", "coverage", "shape", "circle", "polygon"}, strings.ToLower(f.Name)):
			named = append(named, i)
		}
	}
	if declared != nil {
		return declared
	}
	return named
}

// Column reads the regions of a field for which CanHoldRegions is true: STC-S, MOC or DALI text, or DALI arrays.
type Column struct {
	xtype string
	// unit and frame apply to bare numbers.
	unit  sky.Angle
	frame frames.Frame
}

// NewColumn returns the reader of a field's cells.
func NewColumn(f table.Field) (c Column, err error) {
	c = Column{xtype: strings.ToLower(f.XType), unit: sky.Degree}
	if f.Unit != "" {
		var known bool
		if c.unit, known = sky.ParseUnit(f.Unit); !known {
			return c, fmt.Errorf("its unit %q is not one of angle", f.Unit)
		}
	}
	c.frame, err = frames.Declared(f.Frame)
	return c, err
}

// Region returns the region in one cell, or nil if that is null or blank.
func (c Column) Region(cells *table.Column, row int) (sky.Region, error) {
	if cells.IsNull(row) {
		return nil, nil
	}
	var numbers []float64
	switch cells.Type() {
	case table.Text:
		return c.fromText(strings.TrimSpace(string(cells.Cell(row))))
	case table.Float32:
		for _, number := range table.CellValues[float32](cells, row) {
			numbers = append(numbers, float64(number))
		}
	default:
		numbers = table.CellValues[float64](cells, row)
	}
	return c.fromNumbers(numbers)
}

func (c Column) fromText(text string) (sky.Region, error) {
	var numbers []float64
	for word := range strings.FieldsSeq(text) {
		number, err := strconv.ParseFloat(word, 64)
		switch {
		case err == nil:
			numbers = append(numbers, number)
		case len(numbers) == 0 && strings.Contains(word, "/"):
			return region.ParseSTCS("MOC " + text)
		default:
			return region.ParseSTCS(text)
		}
	}
	return c.fromNumbers(numbers)
}

func (c Column) fromNumbers(numbers []float64) (sky.Region, error) {
	for len(numbers) > 0 && math.IsNaN(numbers[len(numbers)-1]) {
		numbers = numbers[:len(numbers)-1] // the padding of a short polygon in an array of fixed size
	}
	angle := func(i int) sky.Angle { return sky.Angle(numbers[i]) * c.unit }
	var vertices []sky.Position
	for i := 0; i+1 < len(numbers); i += 2 {
		vertices = append(vertices, c.frame.ToICRS(angle(i), angle(i+1)))
	}
	switch count := len(numbers); {
	case count == 0:
		return nil, nil
	case c.xtype == "range" && count == 4 && c.frame == frames.Frame{}:
		return region.Parse(sky.Range{RAMin: angle(0), RAMax: angle(1), DecMin: angle(2), DecMax: angle(3)}.String())
	case slices.ContainsFunc(vertices, func(p sky.Position) bool { return !p.IsValid() }):
		return nil, fmt.Errorf("%v has a position that is not on the sky", numbers)
	case count == 3 && c.xtype != "polygon":
		return Circle(vertices[0], angle(2))
	case count >= 6 && count%2 == 0 && c.xtype != "circle":
		return region.Polygon(vertices)
	}
	return nil, fmt.Errorf("%d numbers are not a region of this column: a circle has 3, and a polygon 2 for each of 3 or more vertices", len(numbers))
}

// Circle returns the circle of a row that has its centre and radius in columns, or nil if either is null.
func Circle(center sky.Position, radius sky.Angle) (sky.Region, error) {
	switch {
	case !center.IsValid() || math.IsNaN(radius.Degrees()):
		return nil, nil
	case radius < 0 || radius > 180:
		return nil, fmt.Errorf("the radius %v is not between 0 and 180 degrees", radius)
	}
	return sky.Circle{Center: center, Radius: radius}, nil
}
