package tap

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Every shape is sent a little larger than it is, and what that adds is dropped here.
const (
	// doubleMargin is 36 milliarcseconds: ten times the error of a separation taken from an arccosine.
	doubleMargin sky.Angle = 1e-5
	// floatMargin covers an RA in single precision that the archive prints with six digits.
	floatMargin sky.Angle = 6e-4
)

// largestCone is the greatest radius that is sent as a cone. Beyond it an index saves little, and implementations
// begin to differ.
const largestCone = 30 * sky.Degree

// phrasing writes the parts of the queries for one request.
type phrasing struct {
	Dialect
	table       string
	fields      []table.Field
	coordinates *adapters.Coordinates
	margin      sky.Angle
	// filter is the request's condition, or empty.
	filter string
}

// Aliases of the two tables in every query. Always qualifying a column keeps it apart from an alias of the same name.
const (
	catalogAlias = "t"
	uploadAlias  = "u"
)

func (t *openTable) phrasingFor(request adapters.Request) (*phrasing, error) {
	p := &phrasing{
		Dialect: t.metadata.dialect, table: t.table, fields: t.metadata.header.Fields, coordinates: request.Coordinates,
	}
	columns := request.Columns
	if c := p.coordinates; c != nil {
		columns = append(slices.Clone(columns), c.RA, c.Dec)
	} else if !sky.IsAllSky(request.Region) {
		return nil, errors.New("a region needs position columns")
	}
	for _, column := range columns {
		if column < 0 || column >= len(p.fields) {
			return nil, fmt.Errorf("there is no column number %d among the %d that it has", column+1, len(p.fields))
		}
	}
	p.margin = doubleMargin
	if c := p.coordinates; c != nil && (p.fields[c.RA].Type == table.Float32 || p.fields[c.Dec].Type == table.Float32) {
		p.margin = floatMargin
	}
	if request.Where == "" {
		return p, nil
	}
	condition, err := adql.ParseCondition(request.Where, p.fields)
	if err == nil {
		p.filter, err = condition.Print(adql.Dialect{Language: adql.ADQL, Column: p.column})
	}
	return p, err
}

func (p *phrasing) column(position int) string {
	return catalogAlias + "." + p.columnName(p.fields[position].Name)
}

func alias(position int) string { return "c" + strconv.Itoa(position) }

func selectList(expressions []string) string {
	aliased := make([]string, len(expressions))
	for i, expression := range expressions {
		aliased[i] = expression + " AS " + alias(i)
	}
	return strings.Join(aliased, ", ")
}

// from returns the FROM and WHERE of a query on the catalog alone.
func (p *phrasing) from(conditions ...string) string {
	return "FROM " + p.table + " AS " + catalogAlias + p.where(conditions)
}

// fromJoin returns the FROM and WHERE of a query for the rows within a radius of each uploaded target.
func (p *phrasing) fromJoin(radius sky.Angle, conditions ...string) string {
	targetRA, targetDec := uploadAlias+"."+uploadFields[1].Name, uploadAlias+"."+uploadFields[2].Name
	near := p.contains(targetRA, targetDec, radius)
	if p.Geometry == q3cGeometry {
		near = fmt.Sprintf("'t' = q3c_join(%s, %s, %s, %s)", targetRA, targetDec, p.position(), number((radius + p.margin).Degrees()))
	}
	targets, catalog := "TAP_UPLOAD."+uploadName+" AS "+uploadAlias, p.table+" AS "+catalogAlias
	if p.CommaJoins {
		return "FROM " + targets + ", " + catalog + p.where(append([]string{near}, conditions...))
	}
	return "FROM " + targets + " JOIN " + catalog + " ON " + near + p.where(conditions)
}

func (p *phrasing) where(conditions []string) string {
	if all := allOf(append(slices.Clone(conditions), p.filter)...); all != "" {
		return " WHERE " + all
	}
	return ""
}

// allOf and anyOf join conditions, of which an empty one is always true. A lone condition gets no brackets, which
// IRSA refuses around a cone.
func allOf(conditions ...string) string {
	return strings.Join(slices.DeleteFunc(conditions, func(c string) bool { return c == "" }), " AND ")
}

func anyOf(conditions ...string) string {
	switch {
	case slices.Contains(conditions, ""):
		return ""
	case len(conditions) == 1:
		return conditions[0]
	}
	return "(" + strings.Join(conditions, " OR ") + ")"
}

// position returns the catalog's RA and Dec in degrees, as two arguments.
func (p *phrasing) position() string {
	inDegrees := func(column int, unit sky.Angle) string {
		if unit == sky.Degree {
			return p.column(column)
		}
		return p.column(column) + " * " + strconv.FormatFloat(unit.Degrees(), 'E', -1, 64)
	}
	return inDegrees(p.coordinates.RA, p.coordinates.RAUnit) + ", " + inDegrees(p.coordinates.Dec, p.coordinates.DecUnit)
}

func (p *phrasing) contains(ra, dec string, radius sky.Angle) string {
	return fmt.Sprintf("CONTAINS(POINT('ICRS', %s), CIRCLE('ICRS', %s, %s, %s)) = 1",
		p.position(), ra, dec, number((radius + p.margin).Degrees()))
}

func (p *phrasing) hasCone(radius sky.Angle) bool {
	return p.Geometry != rangesGeometry && radius <= largestCone
}

// cone returns a condition that holds for every row in a circle.
func (p *phrasing) cone(c sky.Circle) string {
	ra, dec := number(c.Center.RA.Degrees()), number(c.Center.Dec.Degrees())
	switch {
	case !p.hasCone(c.Radius):
		return p.ranges(c.Cover())
	case p.Geometry == q3cGeometry:
		return fmt.Sprintf("'t' = q3c_radial_query(%s, %s, %s, %s)", p.position(), ra, dec, number((c.Radius + p.margin).Degrees()))
	}
	return p.contains(ra, dec, c.Radius)
}

// ranges returns a condition that holds for every row in any of the ranges. A catalog may write an RA as any of
// its equals from -360 to 360 degrees.
func (p *phrasing) ranges(ranges []sky.Range) string {
	return anyOf(p.rangeTerms(ranges, 0, -360, 360, -720)...)
}

// trim is a shorter form of ranges, for use beside a cone: it lets every RA pass that can be written in two ways,
// which are the negative ones, 0 and 360.
func (p *phrasing) trim(ranges []sky.Range) string {
	c := p.coordinates
	below := p.column(c.RA) + " < " + number(float64(p.margin/c.RAUnit))
	above := p.column(c.RA) + " > " + number(float64((360-p.margin)/c.RAUnit))
	return anyOf(append(p.rangeTerms(ranges, 0), below, above)...)
}

func (p *phrasing) rangeTerms(ranges []sky.Range, turns ...sky.Angle) (terms []string) {
	c := p.coordinates
	for _, r := range ranges {
		inDec := p.between(c.Dec, c.DecUnit, r.DecMin-p.margin, r.DecMax+p.margin)
		if r.RAMax-r.RAMin >= 360 {
			terms = append(terms, inDec)
			continue
		}
		for _, turn := range turns {
			if west, east := r.RAMin+turn-p.margin, r.RAMax+turn+p.margin; west <= 360 && east >= -360 {
				terms = append(terms, allOf(inDec, p.between(c.RA, c.RAUnit, west, east)))
			}
		}
	}
	return terms
}

func (p *phrasing) between(column int, unit, low, high sky.Angle) string {
	return p.column(column) + " BETWEEN " + number(float64(low/unit)) + " AND " + number(float64(high/unit))
}

// offSky returns a condition that holds for every row without a usable position.
func (p *phrasing) offSky() string {
	c := p.coordinates
	outside := func(column int, unit, bound sky.Angle) string {
		return p.column(column) + " IS NULL OR NOT (" + p.between(column, unit, p.margin-bound, bound-p.margin) + ")"
	}
	return anyOf(outside(c.RA, c.RAUnit, 360), outside(c.Dec, c.DecUnit, 90))
}

// rounded keeps nine decimals, which moves an angle by far less than a margin even in radians.
func rounded(value float64) float64 { return math.Round(value*1e9) / 1e9 }

func number(value float64) string { return strconv.FormatFloat(rounded(value), 'f', -1, 64) }
