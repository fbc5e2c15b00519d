package sqldb

import (
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
)

const (
	// conePadding widens every cone. Both extensions lose half their digits on small circles, which comes to 1e-6
	// degrees. It is 36 milliarcseconds.
	conePadding sky.Angle = 1e-5
	// widestCone keeps well below the radii at which Q3C gives up its index and pgSphere refuses a circle.
	widestCone sky.Angle = 5
	// maxTilesAlong bounds the cones along a thin range.
	maxTilesAlong = 64
	// maxListedCones is how many cones are printed as alternatives, for which the planner can use its statistics.
	// More are joined as arrays.
	maxListedCones = 8
	maxCones       = 1 << 20
)

// coneIndex is an index of the extensions Q3C or pgSphere, which find the rows in a small circle.
type coneIndex struct {
	kind   *coneIndexKind
	key    string // the indexed expression
	schema string // of the extension, with its dot, unless it is on the search path
}

// coneIndexKind is one way in which such an index is usually defined.
type coneIndexKind struct {
	extension string
	// definition captures the key, the schema and the two columns, which must be in unit.
	definition *regexp.Regexp
	unit       sky.Angle
	// near prints the condition that a row lies in a cone, given in degrees.
	near func(x coneIndex, a axes, ra, dec, radius string) string
}

var coneIndexKinds = []*coneIndexKind{
	{"Q3C", coneDefinition("btree", "q3c_ang2ipix", `COLUMN`), sky.Degree, q3cNear},
	{"pgSphere", coneDefinition("gist", "spoint", `radians\(COLUMN\)`), sky.Degree, pgSphereNear},
	{"pgSphere", coneDefinition("gist", "spoint", `COLUMN \* pi\(\) / HALFTURN`), sky.Degree, pgSphereNear},
	{"pgSphere", coneDefinition("gist", "spoint", `COLUMN \* \(pi\(\) / HALFTURN\)`), sky.Degree, pgSphereNear},
	{"pgSphere", coneDefinition("gist", "spoint", `COLUMN`), sky.Radian, pgSphereNear},
}

// coneDefinition matches an index on a function of two like arguments.
func coneDefinition(method, function, argument string) *regexp.Regexp {
	const widened = `(?:::double precision)?`
	argument = strings.NewReplacer("COLUMN", "("+postgresIdentifier+")"+widened, "HALFTURN", `180(?:\.0*)?`+widened).Replace(argument)
	return regexp.MustCompile(fmt.Sprintf(`^%s \(?((%s\.)?%s\(%s, %[4]s\))\)?$`, method, postgresIdentifier, function, argument))
}

func recognizeConeIndex(x index, a axes) (coneIndex, bool) {
	for _, kind := range coneIndexKinds {
		found := kind.definition.FindStringSubmatch(x.definition)
		if found != nil && a.ra.isNamed(found[3]) && a.dec.isNamed(found[4]) && a.ra.unit == kind.unit && a.dec.unit == kind.unit {
			return coneIndex{kind: kind, key: found[1], schema: found[2]}, true
		}
	}
	return coneIndex{}, false
}

// q3cNear asks for the four runs of pixels around a cone, as q3c_join does. That function would fail to use an
// index on one real and one double precision column, or outside the search path.
func q3cNear(x coneIndex, a axes, ra, dec, radius string) string {
	runs := make([]string, 4)
	for i := range runs {
		end := func(n int) string {
			return fmt.Sprintf("%sq3c_nearby_it(%s, %s, %s, %d)", x.schema, ra, dec, radius, n)
		}
		runs[i] = x.key + " BETWEEN " + end(2*i) + " AND " + end(2*i+1)
	}
	return fmt.Sprintf("(%s) AND %sq3c_dist(%s, %s, %s, %s) <= %s", strings.Join(runs, " OR "), x.schema, a.ra.name, a.dec.name, ra, dec, radius)
}

func pgSphereNear(x coneIndex, _ axes, ra, dec, radius string) string {
	inside := "<@"
	if x.schema != "" {
		inside = "OPERATOR(" + x.schema + inside + ")"
	}
	return fmt.Sprintf("%s %s %sscircle(%[3]sspoint(radians(%s), radians(%s)), radians(%s))", x.key, inside, x.schema, ra, dec, radius)
}

func (x coneIndex) search(d dialect, q indexSearch) (rowSource, bool) {
	cones, exact := conesOf(q.region, q.cover)
	if len(cones) == 0 || len(cones) > maxCones {
		return rowSource{}, false
	}
	var ras, decs, radii []string
	for _, c := range cones {
		// Twelve decimals are far finer than the padding, and keep out numbers so small that radians() underflows.
		ras, decs = append(ras, fmt.Sprintf("%.12f", c.Center.RA.Degrees())), append(decs, fmt.Sprintf("%.12f", c.Center.Dec.Degrees()))
		radii = append(radii, fmt.Sprintf("%.7f", (c.Radius+conePadding).Degrees()))
	}
	var condition string
	if len(cones) <= maxListedCones {
		listed := make([]string, len(cones))
		for i := range cones {
			listed[i] = x.kind.near(x, q.axes, ras[i], decs[i], radii[i])
		}
		condition = "(" + strings.Join(listed, " OR ") + ")"
	} else {
		// Cones may overlap, so the join finds only the addresses of rows, and each is then read once. Partitions
		// share addresses, which brings in extra rows but loses none.
		exact = exact && !q.partitioned
		condition = fmt.Sprintf("ctid = ANY (ARRAY(SELECT found.ctid FROM unnest(%s, %s, %s) AS cone(ra, dec, radius), "+
			"LATERAL (SELECT ctid FROM %s AS star WHERE %s OFFSET 0) AS found))",
			postgresArray("float8", ras), postgresArray("float8", decs), postgresArray("float8", radii),
			from(d, q.relation), x.kind.near(x, q.axes, "cone.ra", "cone.dec", "cone.radius"))
	}
	rows := rowSource{index: x.kind.extension + " index", from: from(d, q.relation), conditions: []string{condition}}
	if !exact {
		// IS TRUE leaves the boxes as a filter, and spares the planner from weighing each.
		rows.conditions = append(rows.conditions, "("+q.axes.within(q.cover, maxBoxes)+") IS TRUE")
	}
	return rows, true
}

// conesOf returns small cones that hold a region. They are exact if they hold nothing else.
func conesOf(region sky.Region, cover []sky.Range) (cones []sky.Circle, exact bool) {
	switch r := region.(type) {
	case sky.Circle:
		if r.Radius <= widestCone {
			return []sky.Circle{r}, true
		}
	case adapters.Targets:
		if centers, radius := r.Cones(); radius <= widestCone {
			for _, center := range centers {
				cones = append(cones, sky.Circle{Center: center, Radius: radius})
			}
			return cones, true
		}
	}
	for _, r := range cover {
		if cones = appendTiles(cones, r); len(cones) > maxCones {
			break
		}
	}
	return cones, false
}

// appendTiles cuts a range into tiles that are about square, and appends a cone around each.
func appendTiles(cones []sky.Circle, r sky.Range) []sky.Circle {
	nearestEquator := max(r.DecMin, min(0, r.DecMax))
	width, height := (r.RAMax-r.RAMin)*sky.Angle(math.Cos(nearestEquator.Radians())), r.DecMax-r.DecMin
	side := min(widestCone, max(min(width, height), max(width, height)/maxTilesAlong, conePadding))
	columns, rows := max(1, int(math.Round(float64(width/side)))), max(1, int(math.Round(float64(height/side))))
	// While a tile spans at most 180 degrees of RA, its farthest point from its centre is a corner.
	if r.RAMax-r.RAMin > 180 {
		columns = max(columns, 2)
	}
	halfRA, halfDec := (r.RAMax-r.RAMin)/sky.Angle(2*columns), height/sky.Angle(2*rows)
	for row := range rows {
		dec := r.DecMin + sky.Angle(2*row+1)*halfDec
		toCorner := func(cornerDec sky.Angle) sky.Angle {
			return sky.Separation(sky.Position{Dec: dec}, sky.Position{RA: halfRA, Dec: cornerDec})
		}
		radius := max(toCorner(dec-halfDec), toCorner(dec+halfDec))
		for column := range columns {
			cones = append(cones, sky.Circle{Center: sky.Position{RA: r.RAMin + sky.Angle(2*column+1)*halfRA, Dec: dec}, Radius: radius})
		}
	}
	return cones
}
