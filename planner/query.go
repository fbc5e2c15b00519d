// Package planner runs a query over catalogs: it estimates their sizes, orders them, reads each only where tuples
// survive, and streams the result. It knows no file format, SQL dialect or HTTP.
//
// Every catalog is matched to the primary. The order of the chain, the memory budget, the number of workers and
// the state of any cache never change the rows of a result.
package planner

import (
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
)

// Query is a cross-match of several catalogs or, with just one, a selection of its rows.
type Query struct {
	// Catalogs lists the primary first.
	Catalogs []Catalog
	// Region restricts the primary. Nil is the whole sky.
	Region sky.Region
	// Radius is the greatest separation from the primary, inclusive. If 0, it is one arcsecond.
	Radius sky.Angle
	Find   Find
	// MaxRows limits the result, which then says whether rows were left out. Nil is no limit.
	MaxRows *int64
}

// Catalog is one catalog's part in a query.
type Catalog struct {
	// Name is the prefix of the catalog's columns in the result.
	Name   string
	Source adapters.Source
	Role   Role
	// Radius, if not 0, replaces the query's for this catalog. The primary's replaces it for all that have none.
	Radius sky.Angle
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

func (q Query) check(options Options) error {
	switch {
	case len(q.Catalogs) == 0:
		return invalid("the query names no catalog")
	case !slices.Contains([]Find{"", Best, All, Mutual}, q.Find):
		return invalid("find is %q: it must be best, all or mutual", q.Find)
	case q.MaxRows != nil && *q.MaxRows < 0:
		return invalid("the row limit %d is negative", *q.MaxRows)
	case q.Catalogs[0].Role == Optional || q.Catalogs[0].Role == Without:
		return invalid("%s is the primary catalog, so it cannot be listed under %s", q.Catalogs[0].Name, q.Catalogs[0].Role)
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
		case len(options.Order) != 0 && !slices.Contains(options.Order, c.Name):
			return invalid("the forced order leaves out %s", c.Name)
		}
	}
	return nil
}
