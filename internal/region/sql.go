package region

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/sky"
)

const sqlName = "([A-Za-z_]\\w*|\"[\\w .-]+\"|`[\\w .-]+`)"

var sqlColumn = lazy.Pattern("^" + sqlName + `(\.` + sqlName + ")*$")

// SQL returns a condition that holds for the rows in the region, given the columns of their ICRS positions in degrees.
// It uses only SIN, COS, RADIANS and POWER. A negation stays a NOT, so it does not grow. It fails for a MOC.
func SQL(r Region, raColumn, decColumn string) (string, error) {
	for _, name := range []string{raColumn, decColumn} {
		if !sqlColumn().MatchString(name) {
			return "", fmt.Errorf("%q is not a SQL column name: write it as ra, t.ra, \"RA\" or `dec`", name)
		}
	}
	return sqlWriter{raColumn, decColumn}.condition(nodeOf(r))
}

type sqlWriter struct{ ra, dec string }

func (w sqlWriter) condition(n node) (string, error) {
	switch n := n.(type) {
	case constant:
		if n {
			return "(1 = 1)", nil
		}
		return "(1 = 0)", nil
	case *circle:
		return w.circle(n), nil
	case rectangle:
		return w.rectangle(n), nil
	case *polygon:
		convexes, err := normalForm(n)
		if err != nil {
			return "", err
		}
		return w.condition(uniteConvexes(convexes))
	case *buffer:
		return w.condition(unite([]node{n.of, uniteConvexes(n.margin())}))
	case *negation:
		inner, err := w.condition(n.of)
		return "(NOT " + inner + ")", err
	case *union:
		return w.joined(n.terms, " OR ")
	case *intersection:
		return w.joined(n.terms, " AND ")
	}
	return "", fmt.Errorf("%w: use its HEALPix ranges instead", errNotCircles)
}

func (w sqlWriter) joined(terms []node, operator string) (string, error) {
	texts := make([]string, len(terms))
	for i, term := range terms {
		var err error
		if texts[i], err = w.condition(term); err != nil {
			return "", err
		}
	}
	return balanced(texts, operator), nil
}

// balanced nests a long list by halves, since databases limit the depth of an expression.
func balanced(texts []string, operator string) string {
	const short = 16
	if half := len(texts) / 2; len(texts) > short {
		texts = []string{balanced(texts[:half], operator), balanced(texts[half:], operator)}
	}
	return "(" + strings.Join(texts, operator) + ")"
}

func sqlNumber[F ~float64](value F) string { return strconv.FormatFloat(float64(value), 'g', -1, 64) }

// minus subtracts without ever writing the "--" that begins a comment.
func minus(column string, value sky.Angle) string {
	if math.Signbit(value.Degrees()) {
		return column + " + " + sqlNumber(-value)
	}
	return column + " - " + sqlNumber(value)
}

// circle uses the papers' dot product near a great circle, and elsewhere haversines, which stay precise when it is small.
func (w sqlWriter) circle(c *circle) string {
	if c.Radius >= 45 && c.Radius <= 135 {
		return fmt.Sprintf("(%s * COS(RADIANS(%s)) * COS(RADIANS(%s)) + %s * SIN(RADIANS(%[2]s)) >= %[5]s)",
			sqlNumber(math.Hypot(c.disc.axis.X, c.disc.axis.Y)), w.dec, minus(w.ra, c.Center.RA), sqlNumber(c.disc.axis.Z), sqlNumber(c.cos-edgeSlack))
	}
	if c.Radius > 135 {
		hole := c.opposite()
		return "(" + w.haversines(hole, ">=", max(hole.Radius-sky.Tolerance, 0)) + ")"
	}
	reach := c.Radius + sky.Tolerance
	return fmt.Sprintf("(%s AND %s)", between(w.dec, c.Center.Dec-reach, c.Center.Dec+reach), w.haversines(c, "<=", reach))
}

func (w sqlWriter) haversines(c *circle, comparison string, radius sky.Angle) string {
	return fmt.Sprintf("POWER(SIN(RADIANS(%s) / 2), 2) + %s * COS(RADIANS(%s)) * POWER(SIN(RADIANS(%s) / 2), 2) %s %s",
		minus(w.dec, c.Center.Dec), sqlNumber(math.Hypot(c.disc.axis.X, c.disc.axis.Y)), w.dec, minus(w.ra, c.Center.RA),
		comparison, sqlNumber(math.Pow(math.Sin(radius.Radians()/2), 2)))
}

func between(column string, low, high sky.Angle) string {
	return column + " BETWEEN " + sqlNumber(low) + " AND " + sqlNumber(high)
}

// rectangle allows for an RA that is stored from -180 to 180.
func (w sqlWriter) rectangle(r rectangle) string {
	band := between(w.dec, r.DecMin, r.DecMax)
	var spans []string
	switch {
	case r.width() == 360:
		return "(" + band + ")"
	case r.RAMin > r.RAMax:
		spans = []string{between(w.ra, r.RAMin, 360), between(w.ra, r.RAMin-360, r.RAMax)}
		if r.RAMax >= 180 {
			spans = append(spans, between(w.ra, -360, r.RAMax-360))
		}
	case r.RAMax >= 180:
		spans = []string{between(w.ra, r.RAMin, r.RAMax), between(w.ra, r.RAMin-360, r.RAMax-360)}
	default:
		spans = []string{between(w.ra, r.RAMin, r.RAMax)}
	}
	return "(" + band + " AND " + balanced(spans, " OR ") + ")"
}
