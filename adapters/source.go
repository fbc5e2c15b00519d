// Package adapters defines the one interface through which skyquery reads a catalog, wherever it lives. Its
// subpackages implement it for files and databases, and one contract test holds them all to the laws stated here.
package adapters

import (
	"context"
	"time"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Source is where a catalog lives. Making one touches nothing; it is long-lived and safe for concurrent use.
//
// Errors name the cause and the place, never a password. The caller adds the catalog's name.
type Source interface {
	// Open returns the catalog as it is now, for one query.
	Open(ctx context.Context) (Table, error)
	// Close releases connections and memory. Every Table must be closed first.
	Close() error
}

// Remote is a Source for which even Open costs requests, and which cannot tell when its rows change. A cache
// remembers its Description, and opens it only when it needs rows.
type Remote interface {
	Source
	// Identity returns what Description.Identity will be, without asking the archive.
	Identity() string
}

// Table is an open catalog. It is safe for concurrent use, and its methods stop soon after their context ends.
type Table interface {
	// Describe returns the columns and traits of the catalog. The caller must not change them.
	Describe() Description
	// Estimate tells how many rows lie in the request's region. It only steers the plan, so it may be wrong.
	Estimate(ctx context.Context, request Request) (Estimate, error)
	// Scan hands every row in the request's region to consume exactly once, and may hand over rows outside it.
	// It returns nil only if none was left out, and returns an error from consume as it is.
	//
	// Calls of consume never overlap. A batch is never empty, and belongs to the Table again when consume returns.
	Scan(ctx context.Context, request Request, consume func(*table.Batch) error) (Stats, error)
	// Close ends the query's use of the catalog.
	Close() error
}

// Description is what is known about a catalog without reading its rows.
type Description struct {
	table.Header
	// Identity differs between any two catalogs that may hold different rows. It holds no password.
	Identity string
	// Version changes when the rows do, as far as the source can tell. It is empty if it cannot.
	Version string
	// Local is set where rows are read in place. Such a table is not worth caching, hands over no row outside
	// the region, and keeps its rows in the same order every time.
	Local bool
	// TargetRows is set where a Scan of Targets moves hardly a row beyond those in the circles. It is what each
	// target costs, as the number of rows that could be pulled in the same time: about 1 for an upload join, and
	// hundreds where each takes a request.
	TargetRows float64
	// WhereIsLocal is set where a condition is applied only after the rows were fetched, so that it saves no traffic.
	WhereIsLocal bool
}

// Request says which rows and columns are wanted.
type Request struct {
	// Columns lists at least one position in Description.Fields. Batches hold those columns in that order.
	Columns []int
	// Region holds the rows that are wanted. Nil or sky.AllSky asks for every row, with a position or without.
	Region sky.Region
	// Coordinates names the position columns. It may be nil if every row is wanted.
	Coordinates *Coordinates
	// Where is an ADQL condition on the catalog's own columns, or empty. No row for which it is false or unknown
	// is handed over or counted. A source prints its own query from the parsed condition, never from this text.
	Where string
	// Limit, if not 0, lets Scan stop once it has handed over that many rows that lie in the region. Which
	// rows those are is not defined. Estimate and Count ignore it.
	Limit int64
	// WantsCachedShare asks Estimate for its CachedShare, which takes as long as reading from the cache.
	WantsCachedShare bool
}

// Targets is a Region made of circles of one radius, such as those around the tuples that survive in a match. A
// source may send the centres to its archive to be joined there.
type Targets interface {
	sky.Region
	// Cones returns the centres, in an order that depends only on their positions, and the radius.
	Cones() (centers []sky.Position, radius sky.Angle)
}

// Estimate is the expected outcome of a Scan.
type Estimate struct {
	Rows int64
	// Unplaced counts the rows of the whole catalog that have no usable position, if the source happens to know.
	Unplaced int64
	// Requests counts the queries sent to the archive to find this out.
	Requests int
	// CachedShare is the share, from 0 to 1, of the region's partitions that a cache holds with the wanted columns.
	// It is nil if there is no cache, or it was not asked for.
	CachedShare *float64
	// Warnings are as in Stats. A Seekable table gives them here too, since it may never be scanned.
	Warnings []string
}

// Stats tells what a Scan did.
type Stats struct {
	// Strategy names how the rows were read, in one lower-case word such as "file", "query" or "partitions".
	Strategy string
	// Unplaced counts the rows that were left out because they have no usable position.
	Unplaced int64
	// Requests counts the queries sent to the archive, and Queries holds the text of the first few.
	Requests int
	Queries  []string
	// CacheHits and CacheMisses count partitions.
	CacheHits, CacheMisses int
	// CachedAt is when the oldest rows that came from a cache were fetched. It is zero if none did.
	CachedAt time.Time
	// Warnings are for the user. They never mean that rows are missing.
	Warnings []string
}

// Counter is a Table that may be able to count rows without moving them.
type Counter interface {
	Table
	// Count returns exactly how many rows lie in the request's region and meet its condition. If the table cannot
	// tell for this request, the error is or wraps errors.ErrUnsupported, and the rows must be scanned.
	Count(ctx context.Context, request Request) (int64, Stats, error)
}

// Seekable is a Table that may be able to give rows by number. The planner then matches on positions alone and
// fetches the other columns only for the rows of the result.
type Seekable interface {
	Table
	// Store returns the rows by number, or nil if they can only be scanned.
	Store() Store
}

// Store gives the rows of a table by number. Take and Range are safe for concurrent use.
type Store interface {
	// Len returns the number of rows.
	Len() int
	// Range appends the given columns of the rows from up to, but not including, to.
	Range(dst *table.Batch, columns []int, from, to int) error
	// Take appends the given columns of the listed rows. Unless they ascend, it is slow before Load.
	Take(dst *table.Batch, columns, rows []int) error
	// Load brings the rows into memory, if they are not there yet.
	Load(ctx context.Context) error
	// Size returns the bytes of memory that the rows take once loaded, and whether they are.
	Size() (bytes int64, loaded bool)
}
