package sqldb

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/skyquery-go/skyquery/sky"
)

const (
	// cellsPerRange bounds the length of a sieve.
	cellsPerRange = 1.5
	// finestGrid is in cells per degree. Its cells, of 0.9 arcseconds, are far wider than the padding.
	finestGrid = 4096
	// maxTouched bounds the work of listing cells.
	maxTouched = 1 << 22
)

// sieve is the cells of a square grid that a cover touches. It stands in for ranges that are too many to print:
// no index serves it, but a database reads a list of any length quickly and looks a row up in it in one step.
type sieve struct {
	perDegree int64
	cells     []int64 // ascending; each is its row times the cells in a row, plus its place in the row
}

// newSieve returns the sieve of the finest grid on which cover touches few enough cells. There is none for
// ranges so large that they pile up all over the sky.
func newSieve(cover []sky.Range) (s sieve, ok bool) {
	s.perDegree = finestGrid
	for s.perDegree > 1 && float64(s.touched(cover)) > cellsPerRange*float64(len(cover)) {
		s.perDegree /= 2
	}
	if s.touched(cover) > maxTouched {
		return sieve{}, false
	}
	listed := map[int64]bool{}
	for _, r := range cover {
		west, east, south, north := s.span(r)
		for row := south; row <= north; row++ {
			for place := west; place <= east; place++ {
				if cell := row*s.rowLength() + place%s.rowLength(); !listed[cell] {
					listed[cell], s.cells = true, append(s.cells, cell)
				}
			}
		}
	}
	slices.Sort(s.cells)
	return s, true
}

func (s sieve) rowLength() int64 { return 360 * s.perDegree }

// The grid counts from these many degrees below zero, so that no usable coordinate is negative on it.
const raOrigin, decOrigin = 720, 91

// span returns the first and last cells that r touches along each axis.
func (s sieve) span(r sky.Range) (west, east, south, north int64) {
	cell := func(a sky.Angle) int64 { return int64(a.Degrees() * float64(s.perDegree)) }
	return cell(r.RAMin + raOrigin - padding), cell(r.RAMax + raOrigin + padding),
		cell(r.DecMin + decOrigin - padding), cell(r.DecMax + decOrigin + padding)
}

func (s sieve) touched(cover []sky.Range) int64 {
	var cells int64
	for _, r := range cover {
		west, east, south, north := s.span(r)
		cells += (east - west + 1) * (north - south + 1)
	}
	return cells
}

func (s sieve) squareDegrees() float64 {
	var sum float64
	side := 1 / float64(s.perDegree)
	for _, cell := range s.cells {
		dec := sky.Angle((float64(cell/s.rowLength())+0.5)*side - decOrigin)
		sum += side * side * math.Abs(math.Cos(dec.Radians()))
	}
	return sum
}

// condition holds for the rows that lie in a listed cell.
func (s sieve) condition(a axes) string {
	cell := func(x axis, origin sky.Angle) string {
		x.name = x.dialect.double(x.name)
		return x.cell(origin, s.perDegree)
	}
	// The CASE keeps NaN and huge markers from the arithmetic, where they would raise an error.
	text := fmt.Appendf(nil, "CASE WHEN %s AND %s THEN %s * %d + %s %% %[4]d END IN ",
		a.ra.between(-360, 360), a.dec.between(-90, 90), cell(a.dec, decOrigin), s.rowLength(), cell(a.ra, raOrigin))
	separator := byte('(')
	for _, cell := range s.cells {
		text, separator = strconv.AppendInt(append(text, separator), cell, 10), ','
	}
	return string(append(text, ')'))
}
