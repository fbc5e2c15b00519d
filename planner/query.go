// Package planner runs a query over catalogs: it estimates their sizes, orders them, reads each only where tuples
// survive, and streams the result. It knows no file format, SQL dialect or HTTP.
//
// Every catalog is matched to the primary. The order of the chain, the memory budget, the number of workers and
// the state of any cache never change the rows of a result.
package planner

import (
	"errors"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/bayes"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/sky"
)

// Query is a cross-match of several catalogs or, with just one, a selection of its rows.
type Query struct {
	// Catalogs lists the primary first.
	Catalogs []Catalog
	// Region restricts the primary. Nil is the whole sky.
	Region sky.Region
	// Radius is the greatest separation from the primary, inclusive. If 0, it is one arcsecond or, under
	// Sigma and Probabilities, what the errors call for.
	Radius sky.Angle
	Find   Find
	// Sigma, if not 0, keeps the tuples whose chi-square about their weighted mean position is at most its square.
	Sigma float64
	// Probabilities ranks the tuples of each primary row by their probability, and adds it to the result.
	Probabilities bool
	// FalseMatches repeats the match with shifted positions, and reports how many matches chance gives.
	FalseMatches bool
	// MaxRows limits the result, which then says whether rows were left out. Nil is no limit.
	MaxRows *int64
	// Search, if not nil, searches the one catalog by distance instead of selecting its rows.
	Search Search
	// Warnings are those of whoever made the query. The report and the result repeat them.
	Warnings []string
}

// Catalog is one catalog's part in a query.
type Catalog struct {
	// Name is the prefix of the catalog's columns in the result.
	Name   string
	Source adapters.Source
	Role   Role
	// Radius, if not 0, replaces the query's for this catalog. The primary's replaces it for all that have none.
	Radius sky.Angle
	// RowRadius, a column or an ADQL expression, gives each row a radius of its own in place of Radius. It is in
	// RowRadiusUnit or, if that is 0, in the unit of the column, else in arcseconds.
	RowRadius     string
	RowRadiusUnit sky.Angle
	Errors        Errors
	Motion        Motion
	// Prior lists columns or ADQL expressions, such as magnitudes, from which Probabilities learns a prior.
	Prior []string
	// Footprint, if not nil, is the sky that the catalog covers. A match ignores its rows elsewhere; if it is listed
	// as Without, a match has only primary rows inside it.
	Footprint sky.Region
	// Mask, if not nil, is a table of regions. The rows inside any of them take no part.
	Mask *Catalog
	// Columns lists the columns of the result. Nil is all of them.
	Columns []string
	// Where holds ADQL conditions, all of which a row must meet to take part.
	Where []string
	// MaxRowsRead, if not 0, refuses a query that would pull more rows of the catalog than that.
	MaxRowsRead int64
	// ID names the column that orders the rows of a source which has no order of its own. If empty, it is
	// looked for by UCD and name.
	ID          string
	Coordinates adapters.CoordinateSettings
}

// Errors says how well a catalog's positions are known. Sigma and Probabilities need it.
type Errors struct {
	// Size is one error for both axes, "ra_err,dec_err[,correlation]" or "ellipse(major,minor,angle)". Each term is a
	// constant, a column or an ADQL expression. An error in RA includes cos(dec); the angle is east of north.
	Size string
	// Unit is that of terms which state none. If 0, it is arcseconds.
	Unit sky.Angle
	// Confidence is the share of true positions inside the ellipse. If 0, the errors are 1 sigma along an axis.
	Confidence float64
	// Floor is the least 1-sigma error along any axis, and that of a row which has none.
	Floor sky.Angle
}

// Motion says for when a catalog's positions hold, and how they move. It applies between the primary and another
// catalog if both have an Epoch. Each field is a constant, a column, an ADQL expression or "none".
type Motion struct {
	// Epoch is a Julian year, a Julian Date or a Modified Julian Date.
	Epoch string
	// PMRA includes cos(dec). Both are in the unit of their column, else in mas/yr. If neither catalog of a pair
	// names them, they are looked for by UCD and name. Where both rows of a pair move, the primary's stays put.
	PMRA, PMDec string
}

// Role says whether a catalog must have a counterpart.
type Role string

// The roles. The empty one is Required.
const (
	Required Role = "required"
	Optional Role = "optional" // its columns are null where it has no counterpart
	Without  Role = "without"  // it must have no row within the radius, and adds no columns
)

// Find says which of the rows within the radius are counterparts.
type Find string

// The ways to find counterparts. The empty one is Best.
const (
	Best   Find = "best"   // the nearest in each catalog
	All    Find = "all"    // every combination
	Mutual Find = "mutual" // the nearest, if no other row of the whole primary catalog is nearer to it
)

// Options change how a query runs, never its rows. The zero value suits the machine.
type Options struct {
	// Memory is the bytes that the match may hold. One that needs more runs in stripes through temporary files.
	Memory  int64
	Workers int
	// Order forces the order of the chain. If not empty, it names every catalog.
	Order []string
	// ZoneHeight forces the height of the zones.
	ZoneHeight sky.Angle
	// Progress is called often, from any goroutine. total is an estimate.
	Progress func(stage string, done, total int64)

	explains bool // set for a query that will not run
}

// QueryError is a query that is wrong whatever its catalogs hold.
type QueryError struct {
	Reason string
}

func (e *QueryError) Error() string { return e.Reason }

func invalid(format string, args ...any) error { return &QueryError{fmt.Sprintf(format, args...)} }

// CatalogError is the failure of one catalog.
type CatalogError struct {
	Catalog string
	Err     error
	// InSettings is set if the catalog could be read, but does not have what the query asks of it.
	InSettings bool
}

func (e *CatalogError) Error() string { return fmt.Sprintf("catalog %s: %v", e.Catalog, e.Err) }

func (e *CatalogError) Unwrap() error { return e.Err }

// ErrMemory is found by errors.Is in the refusal of a query that a larger Options.Memory would let run.
var ErrMemory = errors.New("the query needs more memory")

// memoryError is such a refusal, in its own words.
type memoryError struct{ error }

func (memoryError) Is(target error) bool { return target == ErrMemory }

// mostSigmas is far beyond any use, and keeps the square of sigma and the search radius finite.
const mostSigmas = 1_000_000

func (q Query) check(options Options) error {
	switch {
	case len(q.Catalogs) == 0:
		return invalid("the query names no catalog")
	case !slices.Contains([]Find{"", Best, All, Mutual}, q.Find):
		return invalid("find is %q: it must be best, all or mutual%s", q.Find, suggest.Hint(string(q.Find), []string{"best", "all", "mutual"}))
	case q.MaxRows != nil && *q.MaxRows < 0:
		return invalid("the row limit %d is negative", *q.MaxRows)
	case q.Catalogs[0].Role == Optional || q.Catalogs[0].Role == Without:
		return invalid("%s is the primary catalog, so it cannot be listed under %s", q.Catalogs[0].Name, q.Catalogs[0].Role)
	case !(q.Sigma >= 0 && q.Sigma <= mostSigmas):
		return invalid("sigma is %v: it must be above 0 and at most %d", q.Sigma, mostSigmas)
	case (q.Sigma > 0 || q.Probabilities || q.FalseMatches) && len(q.Catalogs) == 1:
		return invalid("sigma, probabilities and false-matches need two or more catalogs")
	case (q.Probabilities || q.FalseMatches) && !slices.ContainsFunc(q.Catalogs[1:], func(c Catalog) bool { return c.Role != Without }):
		return invalid("probabilities and false-matches need a catalog beside the primary that is not listed under without")
	case q.Probabilities && len(q.Catalogs) > 1+bayes.MostCatalogs:
		return invalid("probabilities can weigh at most %d catalogs beside the primary", bayes.MostCatalogs)
	case len(options.Order) != 0 && len(options.Order) != len(q.Catalogs):
		return invalid("a forced order must name every catalog once")
	}
	for i, c := range q.Catalogs {
		switch {
		case c.Name == "" || c.Source == nil:
			return invalid("catalog %d needs a name and a source", i+1)
		case slices.ContainsFunc(q.Catalogs[:i], func(earlier Catalog) bool { return earlier.Name == c.Name }):
			return invalid("two catalogs are named %s", c.Name)
		case !slices.Contains([]Role{"", Required, Optional, Without}, c.Role):
			return invalid("catalog %s has the unknown role %q", c.Name, c.Role)
		case !(q.Radius >= 0 && q.Radius <= 180 && c.Radius >= 0 && c.Radius <= 180):
			return invalid("the radius for catalog %s is not between 0 and 180 degrees", c.Name)
		case c.Mask != nil && c.Mask.Source == nil:
			return invalid("the mask of catalog %s, %q, is not a known catalog", c.Name, c.Mask.Name)
		case !(c.Errors.Confidence >= 0 && c.Errors.Confidence < 1 && c.Errors.Unit >= 0 && c.Errors.Floor >= 0 && c.RowRadiusUnit >= 0):
			return invalid("catalog %s has a negative unit or error floor, or a confidence that is not between 0 and 1", c.Name)
		case len(options.Order) != 0 && !slices.Contains(options.Order, c.Name):
			return invalid("the forced order leaves out %s", c.Name)
		}
	}
	return nil
}
