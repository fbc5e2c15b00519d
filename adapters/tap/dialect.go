package tap

import (
	"fmt"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/vosi"
)

// Dialect says where an archive departs from the standards, or from its own capabilities.
type Dialect struct {
	// Geometry is how a cone is written: "standard" with CONTAINS, "q3c" with calls of that extension, or "ranges"
	// with comparisons of RA and Dec. If it is empty, the archive's capabilities decide.
	Geometry string
	// CommaJoins puts the condition of an upload join in WHERE, not in ON.
	CommaJoins bool
	// SingleCones keeps to one cone in a query, for an archive that refuses several joined by OR.
	SingleCones bool
	// NoUploads sends no table, whatever the capabilities offer.
	NoUploads bool
	// QuotedNames delimits the names of the table and of every column.
	QuotedNames bool
}

const (
	standardGeometry = "standard"
	q3cGeometry      = "q3c"
	rangesGeometry   = "ranges"
)

func (d Dialect) check() error {
	switch d.Geometry {
	case "", standardGeometry, q3cGeometry, rangesGeometry:
		return nil
	}
	return fmt.Errorf("geometry %q is unknown: it may be %s, %s or %s", d.Geometry, standardGeometry, q3cGeometry, rangesGeometry)
}

// settled returns the dialect with what it leaves open taken from an archive's capabilities.
func (d Dialect) settled(c vosi.Capabilities) Dialect {
	switch {
	case d.Geometry != "":
	case c.Geometry:
		d.Geometry = standardGeometry
	case c.Q3C:
		d.Geometry = q3cGeometry
	default:
		d.Geometry = rangesGeometry
	}
	d.NoUploads = d.NoUploads || !c.Uploads || d.Geometry == rangesGeometry
	return d
}

func (d Dialect) columnName(name string) string {
	if d.QuotedNames {
		return delimited(name)
	}
	return adql.QuoteIdentifier(name)
}

const identifierPattern = `[A-Za-z][A-Za-z0-9_]*|"(?:[^"]|"")+"`

var (
	identifier    = lazy.Pattern(identifierPattern)
	qualifiedName = lazy.Pattern(`^(?:` + identifierPattern + `)(?:\.(?:` + identifierPattern + `))*$`)
)

// tableName returns a table's name as a query writes it. Parts that come with quotes keep them. A reserved word
// gets none, because HEASARC takes its table "first" only without. What is no qualified name at all, such as
// VizieR's II/246/out, is taken as one identifier.
func (d Dialect) tableName(name string) string {
	if !qualifiedName().MatchString(name) {
		return delimited(name)
	}
	return identifier().ReplaceAllStringFunc(name, func(part string) string {
		if d.QuotedNames && part[0] != '"' {
			return delimited(part)
		}
		return part
	})
}

func delimited(name string) string { return adql.Enclose(name, `"`) }

func stringLiteral(text string) string { return adql.Enclose(text, "'") }
