package adql

import (
	"cmp"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// The checker takes points and circles apart into their numbers wherever it can. Every spelling of a cone or of a
// positional join thus becomes a bound on one operation, opDistance.

func (c *checker) geometryCall(n *call, operands []*Value) *Value {
	var v *Value
	switch name := n.function; name {
	case "CONTAINS", "INTERSECTS":
		v = c.relate(n, c.shape(operands[0], name), c.shape(operands[1], name))
	case "REGION":
		v = c.shape(c.text(operands[0], name), name)
	case "AREA":
		v = apply(name, realKind, c.shape(operands[0], name))
	case "CENTROID":
		v = labelled(apply(name, pointKind, c.shape(operands[0], name)), operands[0].frame)
	case "COORD1", "COORD2":
		v = apply(name, realKind, c.point(operands[0], name))
	case "COORDSYS":
		v = textConstant(c.shape(operands[0], name).frame)
	case opHealpixCenter:
		v = apply(name, pointKind, c.healpixOrder(operands[0]), c.integer(operands[1], "the index of a cell"))
	case opHealpixIndex:
		numbers, _ := c.numbers(n, operands)
		if c.err == nil {
			v = apply(name, integerKind, c.healpixOrder(operands[0]), numbers[1], numbers[2])
		}
	default:
		v = c.ofNumbers(n, operands)
	}
	if c.err != nil {
		return &Value{op: opNull}
	}
	v.place = n.place
	return c.tried(v)
}

func labelled(v *Value, frame string) *Value {
	v.frame = frame
	return v
}

// tried evaluates a shape that is the same for every row, so that its faults are found before any row is read.
func (c *checker) tried(v *Value) *Value {
	if v.kind.isShape() && v.region == nil && v.isFixed() && !alwaysNull(v) {
		c.err = cmp.Or(c.err, v.evaluateFixed(c.source, func(e *evaluator, one vector) {
			if one.nulls[0] {
				e.fail(v.place, "this is not %v on the sky: longitudes lie within 720 degrees of 0, latitudes within 90, and sizes are not negative", v.kind)
			} else {
				v.region = e.regionOf(v, one.texts[0])
			}
		}))
	}
	return v
}

func (c *checker) integer(v *Value, what string) *Value {
	if v = c.number(v, what); v.kind != integerKind {
		return c.refuse(v.place, "%s must be an integer", what)
	}
	return v
}

func (c *checker) healpixOrder(v *Value) *Value {
	if order, fixed := widen(c.number(v, "HEALPix")).Number(); fixed && (order < 0 || order > healpix.MaxOrder) {
		return c.refuse(v.place, "the HEALPix order, which comes first, runs from 0 to %d", healpix.MaxOrder)
	}
	return c.integer(v, "the HEALPix order, which comes first,")
}

// ofNumbers checks the functions whose arguments are coordinates and sizes.
func (c *checker) ofNumbers(n *call, operands []*Value) *Value {
	var frame string
	if takesFrame(n.function) && isFrame(n.function, operands) {
		frame, operands = operands[0].text, operands[1:]
	}
	numbers, pointsFrame := c.numbers(n, operands)
	if c.err != nil {
		return nil
	}
	frame = c.sameFrame(n.place, frame, pointsFrame)
	switch n.function {
	case "DISTANCE":
		return c.distance(numbers...)
	case opPropagate:
		return c.propagation(numbers)
	case "POINT":
		return labelled(apply(n.function, pointKind, numbers...), frame)
	case "CIRCLE":
		if radius, fixed := numbers[2].Number(); fixed && radius < 0 {
			c.fail(numbers[2].place, "the radius of a circle cannot be negative")
		}
		return labelled(apply(n.function, circleKind, numbers...), frame)
	}
	return labelled(apply(n.function, polygonKind, numbers...), frame)
}

// isFrame reports whether the first operand names a coordinate system, for which NULL may stand.
func isFrame(function string, operands []*Value) bool {
	first, second := operands[0].kind, operands[1].kind
	return first == textKind || first == nullKind && (numbersTaken(function, len(operands)-1) || second.isShape() || second == opaqueKind)
}

// numbers returns the operands as reals, with two for a point, and the coordinate system that the points state.
func (c *checker) numbers(n *call, operands []*Value) (numbers []*Value, frame string) {
	for _, v := range operands {
		switch {
		case v.kind.isShape() || v.kind == opaqueKind:
			v = c.point(v, n.function)
			numbers, frame = append(numbers, v.element(0), v.element(1)), c.sameFrame(n.place, frame, v.frame)
		case v.kind == nullKind && n.function == "DISTANCE" && len(operands) == 2:
			numbers = append(numbers, widen(v), widen(v))
		default:
			number := widen(c.number(v, n.function))
			if isLongitude(n.function, len(numbers)) {
				number = c.wrapped(number)
			}
			number.place, numbers = v.place, append(numbers, number)
		}
	}
	if !numbersTaken(n.function, len(numbers)) {
		c.failUsage(n)
	} else if n.function != opHealpixIndex {
		c.checkPosition(numbers[0], numbers[1])
	}
	return numbers, frame
}

func isLongitude(function string, i int) bool {
	if function == "DISTANCE" || function == "POLYGON" {
		return i%2 == 0
	}
	return i == int(bit(function == opHealpixIndex))
}

// wrapped brings a longitude such as ra + 0.1 back within a turn. A catalog's own column is left alone, since there a
// number such as -999 marks a missing position.
func (c *checker) wrapped(longitude *Value) *Value {
	column, bare := longitude.Column()
	if x, fixed := longitude.Number(); fixed && max(x, -x) <= 360 || bare && !c.isComputed(column) {
		return longitude
	}
	return apply(opWrap, realKind, longitude)
}

func (c *checker) isComputed(column int) bool {
	return c.definitions[column] != nil || c.partlyComputed[column]
}

// checkPosition refuses constants that are off the sky, and warns of a column that says it is not in degrees.
func (c *checker) checkPosition(coordinates ...*Value) {
	for i, v := range coordinates {
		if x, fixed := v.Number(); fixed && i == 1 && max(x, -x) > 90 {
			c.fail(v.place, "%v is off the sky: latitudes lie within 90 degrees of 0", x)
		} else if fixed && max(x, -x) > 360 {
			c.fail(v.place, "%v is off the sky: longitudes lie within 720 degrees of 0", x)
		}
		c.expectDegrees(v)
	}
}

func (c *checker) expectDegrees(v *Value) {
	if column, bare := v.Column(); bare {
		f := c.fields[column]
		if unit, known := sky.ParseUnit(f.Unit); known && unit != sky.Degree {
			c.warn("column %s is in %s, and geometry takes its numbers as degrees: see IN_UNIT", f.Name, f.Unit)
		}
	}
}

// sameFrame refuses to mix coordinate systems, which only label the numbers.
func (c *checker) sameFrame(at place, a, b string) string {
	system := func(label string) string {
		name, _, _ := strings.Cut(strings.ToUpper(strings.TrimSpace(label)), " ")
		if name == "FK5" || name == "J2000" {
			return "ICRS" // they differ by less than most catalogs' errors, and archives take them as one
		}
		return onlyIf(!strings.HasPrefix(name, "UNKNOWN"), name)
	}
	if system(a) == "" {
		return cmp.Or(b, a)
	}
	if system(b) != "" && system(a) != system(b) {
		c.fail(at, "this mixes the coordinate systems %s and %s, and ADQL converts neither: state both in one, "+
			"or use REGION('CIRCLE GALACTIC ...'), which gives its shape in ICRS", excerpt(a), excerpt(b))
	}
	return a
}

func (c *checker) distance(coordinates ...*Value) *Value {
	c.checkPosition(coordinates[2], coordinates[3])
	v := apply(opDistance, realKind, coordinates...)
	v.slack = sky.Tolerance.Degrees()
	return v
}

// propagation does not use apply, since a motion that is null counts as none.
func (c *checker) propagation(numbers []*Value) *Value {
	if unknown := (&Value{op: opNull, kind: realKind}); len(numbers) == 6 {
		numbers = []*Value{numbers[0], numbers[1], unknown, numbers[2], numbers[3], unknown, numbers[4], numbers[5]}
	}
	for _, i := range []int{0, 1, 6, 7} {
		if alwaysNull(numbers[i]) {
			c.fail(numbers[i].place, "ivo_epoch_prop_pos needs a position and both epochs, and this is NULL")
		}
	}
	return &Value{op: opPropagate, kind: pointKind, operands: numbers}
}

// shape returns v as geometry. Text is read as a region, and an array by its xtype or else its length.
func (c *checker) shape(v *Value, user string) *Value {
	switch {
	case v.kind.isShape():
		return v
	case v.kind == nullKind:
		return &Value{place: v.place, op: opNull, kind: pointKind}
	case v.kind == textKind && v.isFixed() && !alwaysNull(v):
		return c.regionLiteral(v)
	case v.kind == textKind:
		return labelled(apply("REGION", regionKind, v), v.frame)
	case v.op == opColumn && shapeOf(c.fields[v.column]) != opaqueKind:
		return labelled(apply(opShape, shapeOf(c.fields[v.column]), v), v.frame)
	}
	return c.refuse(v.place, "%s needs geometry, such as POINT(ra, dec), not %s", user, c.describe(v))
}

// regionLiteral reads the whole grammar of regions. Its cell is STC-S, as which a column of regions is read.
func (c *checker) regionLiteral(v *Value) *Value {
	var text string
	c.err = cmp.Or(c.err, v.evaluateFixed(c.source, func(_ *evaluator, one vector) { text = string(one.texts[0]) }))
	r, err := region.Parse(text)
	if err != nil {
		return c.refuse(v.place, "%v", err)
	}
	if text, err = region.STCS(r); err != nil {
		text = r.String()
	}
	return &Value{place: v.place, op: "REGION", kind: regionKind, operands: []*Value{textConstant(text)}, frame: "ICRS", region: r}
}

func shapeOf(f table.Field) kind {
	count, fixed := f.Elements()
	switch xtype := strings.ToLower(f.XType); {
	case !f.Type.IsFloat() || len(f.Shape) != 1:
		return opaqueKind
	case xtype == "point" || xtype == "" && fixed && count == 2:
		return pointKind
	case xtype == "circle" || xtype == "" && fixed && count == 3:
		return circleKind
	case xtype == "polygon" || xtype == "" && (!fixed || numbersTaken("POLYGON", count)):
		return polygonKind
	}
	return opaqueKind
}

func (c *checker) point(v *Value, user string) *Value {
	if v = c.shape(v, user); v.kind != pointKind && c.err == nil {
		return c.refuse(v.place, "%s needs a point, not %v: see CENTROID", user, v.kind)
	}
	return v
}

// element returns one of the numbers of a point or a circle.
func (v *Value) element(i int) *Value {
	if v.op == "POINT" || v.op == "CIRCLE" {
		return v.operands[i]
	}
	return apply(opElement, realKind, v, integerConstant(int64(i)))
}

// relate checks CONTAINS and INTERSECTS.
func (c *checker) relate(n *call, a, b *Value) *Value {
	if c.sameFrame(n.place, a.frame, b.frame); c.err != nil {
		return nil
	}
	function := n.function
	if function == "INTERSECTS" && b.kind == pointKind {
		a, b = b, a
	}
	if a.kind == pointKind {
		function = "CONTAINS"
	}
	v := apply(function, integerKind, a, b)
	if round := []kind{pointKind, circleKind}; slices.Contains(round, a.kind) && slices.Contains(round, b.kind) {
		reach := realConstant(0)
		if b.kind == circleKind {
			reach = b.element(2)
			c.expectDegrees(reach)
		}
		if a.kind == circleKind {
			reach = apply(map[string]string{"CONTAINS": "-", "INTERSECTS": "+"}[function], realKind, unlessNegative(reach), unlessNegative(a.element(2)))
		}
		v = apply(opAtMost, integerKind, c.distance(a.element(0), a.element(1), b.element(0), b.element(1)), reach)
	}
	v.declared = table.Int32
	return v
}

// unlessNegative makes a negative radius null, as its square root is, so that it cannot offset the other one.
func unlessNegative(radius *Value) *Value {
	return apply("+", realKind, radius, apply("*", realKind, realConstant(0), apply("SQRT", realKind, radius)))
}

// compareRelation restates the comparison of CONTAINS or INTERSECTS with a constant in a standard form.
func compareRelation(v *Value, r relation, x float64) *Predicate {
	inside, outside := r&outcome(cmp.Compare(1, x)) != 0, r&outcome(cmp.Compare(0, x)) != 0
	switch {
	case inside && outside:
		return testNull(v, true)
	case inside == outside:
		return truth(false)
	case v.op == opAtMost:
		return comparedWithSlack(v.operands[0], (less | equal).negatedIf(outside), v.operands[1])
	}
	return compared(v, equal.negatedIf(outside), integerConstant(1))
}

// comparedWithSlack takes distances for equal if they differ by no more than the rounding of their coordinates, so
// that a pair written exactly r apart is within <= r and not within < r.
func comparedWithSlack(left *Value, r relation, right *Value) *Predicate {
	p := compared(widen(left), r, widen(right))
	p.slack = max(left.slack, right.slack)
	return p
}
