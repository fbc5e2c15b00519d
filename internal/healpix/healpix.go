// Package healpix numbers the sky in the NESTED scheme of HEALPix (Górski et al. 2005). Orders run from 0 to MaxOrder.
package healpix

import (
	"math"

	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

// MaxOrder is the deepest order whose indices fit 64 bits. Its cells are 0.4 milliarcseconds wide.
const MaxOrder = 29

// Range is a half-open range of indices.
type Range = mesh.Range

// Count returns the number of cells at an order.
func Count(order int) int64 { return 12 << (2 * order) }

// Index returns the cell that holds p, or -1 for sky.Nowhere. A cell's index, shifted right by two, is its parent's.
func Index(order int, p sky.Position) int64 {
	if !p.IsValid() {
		return -1
	}
	// Working at the deepest order makes all orders agree about a position on an edge.
	const side = 1 << MaxOrder
	quarters := math.Mod(p.RA.Degrees()/90, 4)
	var face, x, y int64
	if z := math.Sin(p.Dec.Radians()); math.Abs(z) <= 2.0/3 {
		rising, falling := int64(side*(0.5+quarters-0.75*z)), int64(side*(0.5+quarters+0.75*z))
		switch a, b := rising>>MaxOrder, falling>>MaxOrder; {
		case a == b:
			face = a&3 + 4
		case a < b:
			face = a & 3
		default:
			face = b&3 + 8
		}
		x, y = falling&(side-1), side-1-rising&(side-1)
	} else {
		// This is sqrt(3 (1 - |z|)), in a form that keeps its precision at the pole.
		reach := side * math.Sqrt(6) * math.Sin((90-math.Abs(p.Dec.Degrees()))*(math.Pi/360))
		quarter, along := math.Modf(quarters)
		face, x, y = int64(quarter)+8, min(int64(along*reach), side-1), min(int64((1-along)*reach), side-1)
		if z > 0 {
			face, x, y = face-8, side-1-y, side-1-x
		}
	}
	return (face<<(2*MaxOrder) | spread(x) | spread(y)<<1) >> (2 * (MaxOrder - order))
}

// Center returns the centre of a cell.
func Center(order int, index int64) sky.Position {
	side := float64(int64(1) << order)
	face, within := index>>(2*order), index&(1<<(2*order)-1)
	x, y := (float64(gather(within))+0.5)/side, (float64(gather(within>>1))+0.5)/side
	row := face / 4
	eighths := float64(2*(face%4) + 1 - row%2) // the RA of the face's centre, in units of 45 degrees
	height := x + y - float64(row)             // from -2 at the south pole to 2 at the north
	width, dec := 1.0, 0.0
	if math.Abs(height) <= 1 {
		dec = math.Asin(height*2/3) * sky.Radian.Degrees()
	} else {
		width = 2 - math.Abs(height)
		dec = math.Copysign(90-2*math.Asin(width/math.Sqrt(6))*sky.Radian.Degrees(), height)
	}
	return sky.NewPosition(sky.Angle(45*(eighths+(x-y)/width)), sky.Angle(dec))
}

// Radius returns an angle that no point of any cell at an order is from its centre. The true greatest distance,
// times 2^order, rises toward 1.069 radians.
func Radius(order int) sky.Angle { return 1.07 * sky.Radian / sky.Angle(int64(1)<<order) }

// Cover returns at most maxRanges sorted ranges of indices that hold every cell the region touches, and may hold more.
func Cover(region sky.Region, order, maxRanges int) []Range {
	return mesh.Cover(Faces(), region, order, maxRanges)
}

// Cell is a cell of any order.
type Cell struct {
	Order int
	Index int64
}

// Faces returns the twelve cells of order 0.
func Faces() []Cell {
	faces := make([]Cell, Count(0))
	for i := range faces {
		faces[i].Index = int64(i)
	}
	return faces
}

// ID implements mesh.Cell.
func (c Cell) ID() int64 { return c.Index }

// Bound implements mesh.Cell.
func (c Cell) Bound() sky.Circle {
	return sky.Circle{Center: Center(c.Order, c.Index), Radius: Radius(c.Order)}
}

// Children implements mesh.Cell.
func (c Cell) Children() [4]Cell {
	order, first := c.Order+1, c.Index*4
	return [4]Cell{{order, first}, {order, first + 1}, {order, first + 2}, {order, first + 3}}
}

// Leaves returns the cell as a range of indices at MaxOrder.
func (c Cell) Leaves() Range {
	shift := 2 * (MaxOrder - c.Order)
	return Range{Start: c.Index << shift, End: (c.Index + 1) << shift}
}

// spread moves bit n of a 32-bit number to bit 2n.
func spread(v int64) int64 {
	v = (v | v<<16) & 0x0000ffff0000ffff
	v = (v | v<<8) & 0x00ff00ff00ff00ff
	v = (v | v<<4) & 0x0f0f0f0f0f0f0f0f
	v = (v | v<<2) & 0x3333333333333333
	return (v | v<<1) & 0x5555555555555555
}

// gather undoes spread, ignoring the odd bits.
func gather(v int64) int64 {
	v &= 0x5555555555555555
	v = (v | v>>1) & 0x3333333333333333
	v = (v | v>>2) & 0x0f0f0f0f0f0f0f0f
	v = (v | v>>4) & 0x00ff00ff00ff00ff
	v = (v | v>>8) & 0x0000ffff0000ffff
	return (v | v>>16) & 0xffffffff
}
