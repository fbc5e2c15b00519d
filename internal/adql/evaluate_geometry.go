package adql

import (
	"bytes"
	byteorder "encoding/binary"
	"math"
	"strconv"

	"github.com/skyquery-go/skyquery/internal/astrometry"
	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/shapes"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// A vector holds a point, a circle or a polygon among its texts, as the bytes of its DALI array, and a region as its text.

const realBytes = 8

func realAt(cell []byte, i int) float64 {
	return math.Float64frombits(byteorder.NativeEndian.Uint64(cell[i*realBytes:]))
}

func position(ra, dec float64) sky.Position { return sky.NewPosition(sky.Angle(ra), sky.Angle(dec)) }

func positionAt(cell []byte, i int) sky.Position { return position(realAt(cell, i), realAt(cell, i+1)) }

// setShape stores the numbers of a shape, or null if they are not one.
func (e *evaluator) setShape(to vector, row int, k kind, numbers ...float64) {
	valid := len(numbers) == 2 && k == pointKind || len(numbers) == 3 && k == circleKind && numbers[2] >= 0 ||
		k == polygonKind && numbersTaken("POLYGON", len(numbers))
	cell := e.bytes.take(len(numbers) * realBytes)[:0]
	for i, x := range numbers {
		if i%2 == 0 && i+1 < len(numbers) {
			p := position(x, numbers[i+1])
			x, valid = p.RA.Degrees(), valid && p.IsValid()
		}
		cell = byteorder.NativeEndian.AppendUint64(cell, math.Float64bits(x))
	}
	to.texts[row], to.nulls[row] = cell, !valid
}

func (e *evaluator) setPoint(to vector, row int, p sky.Position) {
	e.setShape(to, row, pointKind, p.RA.Degrees(), p.Dec.Degrees())
}

// regionOf returns the region of a cell of v. After a fault it returns one that is empty.
func (e *evaluator) regionOf(v *Value, cell []byte) (r sky.Region) {
	var err error
	switch {
	case v.region != nil:
		return v.region
	case v.kind == pointKind:
		return sky.Circle{Center: positionAt(cell, 0)}
	case v.kind == circleKind:
		return sky.Circle{Center: positionAt(cell, 0), Radius: sky.Angle(min(realAt(cell, 2), 180))}
	case v.kind == polygonKind:
		vertices := make([]sky.Position, len(cell)/realBytes/2)
		for i := range vertices {
			vertices[i] = positionAt(cell, 2*i)
		}
		r, err = region.Polygon(vertices)
	default:
		r, err = regionOfText(cell)
	}
	if err != nil {
		e.fail(v.place, "%v", err)
		return sky.Ranges{}
	}
	return r
}

// regionOfText reads a cell as a mask's is read: STC-S, a MOC or the numbers of DALI.
func regionOfText(cell []byte) (sky.Region, error) {
	f := table.Field{Type: table.Text}
	reader, err := shapes.NewColumn(f)
	if err != nil {
		return nil, err
	}
	cells := table.NewColumn(f)
	cells.AppendCell(cell)
	return reader.Region(&cells, 0)
}

// regions returns the region of each row, or nil where it is null. A join repeats a shape in many rows running.
func (e *evaluator) regions(v *Value, rows []int) []sky.Region {
	regions := make([]sky.Region, len(rows))
	if v.region != nil {
		fill(regions, v.region)
		return regions
	}
	cells := e.value(v, rows)
	for i, cell := range cells.texts {
		switch {
		case cells.nulls[i]:
		case i > 0 && regions[i-1] != nil && bytes.Equal(cell, cells.texts[i-1]):
			regions[i] = regions[i-1]
		default:
			regions[i] = e.regionOf(v, cell)
		}
	}
	return regions
}

func (e *evaluator) geometry(v *Value, rows []int) vector {
	to := e.vector(v.kind, len(rows))
	switch v.op {
	case opShape:
		e.readShapes(to, v, rows)
	case "CONTAINS", "INTERSECTS":
		e.relate(to, v, rows)
	case "AREA", "CENTROID":
		for i, r := range e.regions(v.operands[0], rows) {
			if v.op == "CENTROID" {
				if to.nulls[i] = r == nil; r != nil {
					e.setPoint(to, i, region.Centroid(r))
				}
			} else if to.reals[i] = null; r != nil {
				to.reals[i], _ = region.Area(r)
			}
		}
	default:
		operands := make([]vector, len(v.operands))
		for i, operand := range v.operands {
			operands[i] = e.value(operand, rows)
		}
		if v.kind.isShape() {
			e.makeShapes(to, v, operands)
		} else {
			e.measure(to, v, operands)
		}
	}
	return to
}

func (e *evaluator) readShapes(to vector, v *Value, rows []int) {
	column := e.column(v.operands[0])
	var numbers []float64
	for i, row := range rows {
		if numbers = numbers[:0]; column.Type() == table.Float64 {
			numbers = append(numbers, table.CellValues[float64](column, row)...)
		} else {
			for _, x := range table.CellValues[float32](column, row) {
				numbers = append(numbers, float64(x))
			}
		}
		for v.kind == polygonKind && len(numbers) > 0 && math.IsNaN(numbers[len(numbers)-1]) {
			numbers = numbers[:len(numbers)-1] // the padding of a fixed array
		}
		e.setShape(to, i, v.kind, numbers...)
	}
}

func (e *evaluator) relate(to vector, v *Value, rows []int) {
	inner, outer := v.operands[0], e.regions(v.operands[1], rows)
	if inner.kind == pointKind {
		points := e.value(inner, rows)
		for i, r := range outer {
			to.nulls[i] = r == nil || points.nulls[i]
			to.integers[i] = int64(bit(!to.nulls[i] && r.Contains(positionAt(points.texts[i], 0))))
		}
		return
	}
	for i, r := range e.regions(inner, rows) {
		if to.nulls[i] = r == nil || outer[i] == nil; !to.nulls[i] {
			to.integers[i] = int64(bit(v.op == "CONTAINS" && region.Covers(outer[i], r) || v.op == "INTERSECTS" && region.Overlaps(r, outer[i])))
		}
	}
}

// measure evaluates the operations that give a number.
func (e *evaluator) measure(to vector, v *Value, operands []vector) {
	switch first := operands[0]; v.op {
	case opDistance:
		ra1, dec1, ra2, dec2 := first.reals, operands[1].reals, operands[2].reals, operands[3].reals
		for i := range to.reals {
			to.reals[i] = sky.Separation(position(ra1[i], dec1[i]), position(ra2[i], dec2[i])).Degrees()
		}
	case opAtMost:
		for i, distance := range first.reals {
			reach := operands[1].reals[i]
			to.integers[i], to.nulls[i] = int64(bit(distance <= reach+v.operands[0].slack)), math.IsNaN(distance+reach)
		}
	case opHealpixIndex:
		for i := range to.integers {
			p := position(operands[1].reals[i], operands[2].reals[i])
			if to.nulls[i] = !p.IsValid() || !isOrder(first, i); !to.nulls[i] {
				to.integers[i] = healpix.Index(int(first.integers[i]), p)
			}
		}
	default:
		element := int(bit(v.op == "COORD2"))
		if v.op == opElement {
			element = int(v.operands[1].integer)
		}
		for i, cell := range first.texts {
			if to.reals[i] = null; !first.nulls[i] {
				to.reals[i] = realAt(cell, element)
			}
		}
	}
}

func isOrder(orders vector, i int) bool {
	return !orders.nulls[i] && orders.integers[i] >= 0 && orders.integers[i] <= healpix.MaxOrder
}

func (e *evaluator) makeShapes(to vector, v *Value, operands []vector) {
	var numbers []float64
	for i := range to.texts {
		numbers = numbers[:0]
		for _, operand := range operands {
			if operand.reals != nil {
				numbers = append(numbers, operand.reals[i])
			}
		}
		switch first := operands[0]; v.op {
		case "REGION":
			to.texts[i], to.nulls[i] = first.texts[i], first.nulls[i] || len(bytes.TrimSpace(first.texts[i])) == 0
		case opParseShape:
			if to.nulls[i] = first.nulls[i]; !first.nulls[i] {
				e.setShape(to, i, v.kind, appendNumbers(numbers, first.texts[i])...)
			}
		case opHealpixCenter:
			order, index := int(first.integers[i]), operands[1].integers[i]
			if to.nulls[i] = !isOrder(first, i) || operands[1].nulls[i] || index < 0 || index >= healpix.Count(order); !to.nulls[i] {
				e.setPoint(to, i, healpix.Center(order, index))
			}
		case opPropagate:
			e.setPoint(to, i, propagated(numbers))
		case "BOX":
			e.setShape(to, i, polygonKind, e.boxVertices(v, numbers)...)
		default:
			e.setShape(to, i, v.kind, numbers...)
		}
	}
}

// appendNumbers reads the DALI text of an array, with NaN for what is no number.
func appendNumbers(numbers []float64, text []byte) []float64 {
	for word := range bytes.FieldsSeq(text) {
		x, err := strconv.ParseFloat(string(word), 64)
		if err != nil {
			x = null
		}
		numbers = append(numbers, x)
	}
	return numbers
}

func propagated(arguments []float64) sky.Position {
	years := arguments[7] - arguments[6]
	if math.IsNaN(years) {
		return sky.Nowhere()
	}
	return astrometry.Propagate(astrometry.Star{
		Position: position(arguments[0], arguments[1]), ParallaxMas: arguments[2],
		PMRAMasPerYear: arguments[3], PMDecMasPerYear: arguments[4], RadialKmPerSecond: arguments[5],
	}, years)
}

func (e *evaluator) boxVertices(v *Value, box []float64) (numbers []float64) {
	center := position(box[0], box[1])
	if !center.IsValid() || !(box[2] >= 0 && box[3] >= 0) {
		return nil
	}
	vertices, err := region.BoxVertices(center, sky.Angle(box[2]), sky.Angle(box[3]))
	if err != nil {
		e.fail(v.place, "%v", err)
	}
	for _, vertex := range vertices {
		numbers = append(numbers, vertex.RA.Degrees(), vertex.Dec.Degrees())
	}
	return numbers
}
