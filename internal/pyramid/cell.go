// Package pyramid divides the sky into the nested cells of a power-of-two zone pyramid.
//
// Level L has 2^L zones of equal height. The k-th zone from the nearer pole has 4k cells, rounded up to a power
// of two, which keeps cells roughly square and makes each the union of its children. Level 0 is the whole sky.
// A cell holds its south and west edges; the north pole belongs to the last zone.
//
// Cells name cached data, so neither their numbering nor the cell of any position may change.
package pyramid

import (
	"math/bits"

	"github.com/skyquery-go/skyquery/sky"
)

// MaxLevel is the finest level. Its zones are 39 milliarcseconds high.
const MaxLevel = 24

// Every cell is a whole number of steps of one grid. Positions and covers are rounded to it by the same
// monotonic function, so rounding cannot put a position in a cell that its cover lacks.
const (
	decBits = MaxLevel
	raBits  = MaxLevel + 1
)

// Cell is one cell of the pyramid. Zones count from the south pole, and RA from 0 eastward. The zero Cell is the
// whole sky.
type Cell struct {
	Level, Zone, RA int
}

// Nowhere is the cell of every position that is not valid. It has no range and no children.
var Nowhere = Cell{Level: -1}

// At returns the cell of a level that holds p.
func At(p sky.Position, level int) Cell {
	if !p.IsValid() {
		return Nowhere
	}
	return atStep(raStep(p.RA), decStep(p.Dec), level)
}

func atStep(ra, dec int32, level int) Cell {
	zone := int(dec >> (decBits - level))
	return Cell{level, zone, int(ra >> (raBits - zoneBits(level, zone)))}
}

func raStep(ra sky.Angle) int32   { return step(ra.Degrees()/360, raBits) }
func decStep(dec sky.Angle) int32 { return step((dec.Degrees()+90)/180, decBits) }

func step(fraction float64, bits int) int32 {
	if !(fraction > 0) {
		return 0
	}
	steps := float64(int32(1) << bits)
	return int32(min(fraction*steps, steps-1))
}

// zoneBits returns the base-2 logarithm of the number of cells in a zone.
func zoneBits(level, zone int) int {
	if level == 0 {
		return 0
	}
	zonesToPole := min(zone, 1<<level-1-zone)
	return 2 + bits.Len(uint(zonesToPole))
}

// box is a rectangle of grid steps, both ends included.
type box struct {
	west, east, south, north int32
}

func (c Cell) box() box {
	width, height := raBits-zoneBits(c.Level, c.Zone), decBits-c.Level
	return box{
		int32(c.RA << width), int32((c.RA+1)<<width - 1),
		int32(c.Zone << height), int32((c.Zone+1)<<height - 1),
	}
}

func (b box) touches(other box) bool {
	return b.west <= other.east && other.west <= b.east && b.south <= other.north && other.south <= b.north
}

func (b box) holds(other box) bool {
	return b.west <= other.west && other.east <= b.east && b.south <= other.south && other.north <= b.north
}

// edges is exact: each edge is a whole number of degrees times a power of two.
func (b box) edges() sky.Range {
	const width, height = 360.0 / (1 << raBits), 180.0 / (1 << decBits)
	return sky.Range{
		RAMin: sky.Angle(b.west) * width, RAMax: sky.Angle(b.east+1) * width,
		DecMin: sky.Angle(b.south)*height - 90, DecMax: sky.Angle(b.north+1)*height - 90,
	}
}

// Range returns the edges of the cell. Rounding in At can give the cell a position up to 1e-13 degrees outside.
func (c Cell) Range() sky.Range { return c.box().edges() }

// Area returns the square degrees of the cell, or 0 for Nowhere.
func (c Cell) Area() float64 {
	if c == Nowhere {
		return 0
	}
	return c.Range().SquareDegrees()
}

// TypicalArea returns the square degrees of a cell on the equator. Others of its level have from 0.35 to 1.6
// times as many.
func TypicalArea(level int) float64 { return At(sky.Position{}, level).Area() }

// children returns the cells of the next level that make up c: four, or three at a pole, or eight for the sky.
func (c Cell) children() []Cell {
	children := make([]Cell, 0, 4)
	for zone := 2 * c.Zone; zone <= 2*c.Zone+1; zone++ {
		finer := zoneBits(c.Level+1, zone) - zoneBits(c.Level, c.Zone)
		for ra := c.RA << finer; ra < (c.RA+1)<<finer; ra++ {
			children = append(children, Cell{c.Level + 1, zone, ra})
		}
	}
	return children
}
