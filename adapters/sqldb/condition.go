package sqldb

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/sky"
)

// maxBoxes bounds the boxes in one condition, since the time that a database takes to plan it grows with the
// square of their number.
const maxBoxes = 1024

// worthSearching is the greatest share of a region's bounds that its boxes may fill and still be printed beside a
// sieve, and of the sky that is looked up in a spatial index. To fetch more rows than that through an index is
// slower than to read them all.
const worthSearching = 0.1

// padding moves every printed bound outward. It is twice the rounding of the printed digits, and far more than
// that of a change of unit. A float32 column needs no more, because databases widen it before they compare.
const padding sky.Angle = 1e-9

// axis is a position column.
type axis struct {
	dialect  dialect
	extent   sky.Angle // of the sky along this axis
	column   column
	name     string // its value in SQL
	unit     sky.Angle
	decimals int // enough to print a value to within half the padding
}

func newAxis(d dialect, c column, unit, extent sky.Angle) axis {
	decimals := max(0, int(math.Ceil(math.Log10(float64(unit/padding))-1e-6)))
	return axis{dialect: d, extent: extent, column: c, name: c.value(d), unit: unit, decimals: decimals}
}

// between returns a comparison that holds for every value from low to high.
func (a axis) between(low, high sky.Angle) string {
	first, last := a.bounds(low, high)
	return a.dialect.between(a.name, first, last, float64((high-low)/a.extent))
}

// bounds prints two numbers between which lies every value from low to high.
func (a axis) bounds(low, high sky.Angle) (first, last string) {
	least, greatest := float64((low-padding)/a.unit), float64((high+padding)/a.unit)
	decimals := a.decimals
	if a.column.Type.IsInteger() {
		// PostgreSQL would not use an index to compare integers with fractions.
		least, greatest, decimals = math.Floor(least), math.Ceil(greatest), 0
	}
	return strconv.FormatFloat(least, 'f', decimals, 64), strconv.FormatFloat(greatest, 'f', decimals, 64)
}

// overshoot is more than the distance by which bounds moves a bound outward.
func (a axis) overshoot() sky.Angle {
	if a.column.Type.IsInteger() {
		return 2*padding + a.unit
	}
	return 2 * padding
}

// cell prints the place of a value on a grid that starts origin below zero. The value must be in double precision.
func (a axis) cell(origin sky.Angle, perDegree int64) string {
	return a.dialect.floor(fmt.Sprintf("(%s + %s) * %s", a.name, number(float64(origin/a.unit)), number(float64(a.unit)*float64(perDegree))))
}

// atMost returns a comparison that holds for exactly the values no farther from zero than limit.
func (a axis) atMost(limit sky.Angle) string {
	greatest := math.Nextafter(float64(limit/a.unit), math.Inf(1))
	for sky.Angle(greatest)*a.unit > limit {
		greatest = math.Nextafter(greatest, 0)
	}
	return fmt.Sprintf("%s BETWEEN -%s AND %[2]s", a.name, number(greatest))
}

func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// axes prints conditions on the position of a row.
type axes struct {
	ra, dec axis
}

// placed returns the condition under which sky.NewPosition finds a position usable.
func (a axes) placed() string { return a.ra.atMost(360) + " AND " + a.dec.atMost(90) }

// within returns a condition that holds for every row in cover, and for few others. It reorders cover.
func (a axes) within(cover []sky.Range, mostBoxes int) string {
	tree := newBoxTree(cover, mostBoxes)
	var sifting string
	if len(cover) > mostBoxes {
		if s, ok := newSieve(cover); ok && s.squareDegrees() < worthSplitting*tree.leafArea {
			sifting = " AND " + s.condition(a)
			if tree.leafArea > worthSearching*tree.bounds.SquareDegrees() {
				tree.children = nil
			}
		}
	}
	var boxes strings.Builder
	a.writeTree(&boxes, tree)
	return boxes.String() + sifting
}

func (a axes) writeTree(condition *strings.Builder, tree boxTree) {
	condition.WriteString(a.dec.between(tree.bounds.DecMin, tree.bounds.DecMax))
	if len(tree.children) == 0 {
		if meridians := a.meridians(tree.bounds); meridians != "" {
			condition.WriteString(" AND (" + meridians + ")")
		}
		return
	}
	separator := " AND ("
	for _, child := range tree.children {
		condition.WriteString(separator)
		a.writeTree(condition, child)
		separator = " OR "
	}
	condition.WriteString(")")
}

// meridians returns a condition that holds for every stored RA that stands for one in r, or "" if all do.
func (a axes) meridians(r sky.Range) string {
	if r.RAMax-r.RAMin >= 360 {
		return ""
	}
	var alternatives []string
	for _, stored := range spellings(r) {
		alternatives = append(alternatives, a.ra.between(stored.RAMin, stored.RAMax))
	}
	return strings.Join(alternatives, " OR ")
}

// spellings returns the ranges of stored values that stand for r. A table may store any RA from -360 to 360, so
// each direction has two spellings and RA 0 has three.
func spellings(r sky.Range) (stored []sky.Range) {
	for _, turn := range []sky.Angle{0, -360, 360, -720} {
		if low, high := r.RAMin+turn, r.RAMax+turn; low <= 360+padding && high >= -360-padding {
			stored = append(stored, sky.Range{RAMin: low, RAMax: high, DecMin: r.DecMin, DecMax: r.DecMax})
		}
	}
	return stored
}
