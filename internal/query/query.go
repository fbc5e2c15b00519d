// Package query plans and runs ADQL statements.
//
// A statement is checked into relational algebra by package adql. Each operator here is then asked for some columns
// of the rows that meet some terms, and passes as much of that demand to its inputs as it can, down to the sources.
// Scans and positional joins go to the planner, and stream through filters and projections in parallel. What is purely
// relational goes to an embedded SQLite, which sees only values that are already computed: every expression has one
// evaluator, and so one meaning.
package query

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/workspace"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// CatalogSchema is the schema of the catalogs. A query may leave it out.
const CatalogSchema = "catalogs"

// Table is a table that a query can name. It has all the columns of its source, and the rows that its Where and Mask
// let through. Its other settings serve only XMATCH and a bare REGION.
type Table struct {
	// Schema is empty for a catalog.
	Schema string
	planner.Catalog
}

// Request is a query and what it can read.
type Request struct {
	Text string
	// Tables are opened only if the query names them.
	Tables []Table
	// MaxRows limits the result after TOP, which then says whether rows were left out. Nil is no limit.
	MaxRows *int64
	Options planner.Options
}

// Run runs a query and streams its result to w. If it fails before the first row is known, w is not touched.
// Otherwise w is told of the failure through its End method. The faults of the query are of type *adql.Error or
// *planner.QueryError.
func Run(ctx context.Context, request Request, w table.Writer) (*planner.Report, error) {
	e := newExecution(request)
	defer e.close()
	if err := e.prepare(ctx); err != nil {
		return nil, err
	}
	out := &result{Writer: w}
	out.begin = sync.OnceValue(func() error {
		out.begun = true
		return w.Begin(e.header())
	})
	overflow, err := e.runRoot(ctx, out)
	if err == nil {
		err = out.begin()
	}
	if !out.begun {
		return nil, err
	}
	e.report.Totals = &planner.Totals{Rows: out.rows, Overflow: overflow, Seconds: time.Since(e.started).Seconds(), CacheAgeSeconds: e.cacheAge}
	if err = cmp.Or(err, w.End(table.Trailer{Infos: e.report.Infos(), Overflow: overflow, Err: err})); err != nil {
		return nil, err
	}
	return e.report, nil
}

// Explain returns the plan of a query without running it. To estimate, it reads files and asks archives for counts.
// A step that reads the result of another is planned as if that had no rows.
func Explain(ctx context.Context, request Request) (*planner.Report, error) {
	e := newExecution(request)
	defer e.close()
	e.explaining = true
	err := e.prepare(ctx)
	if err == nil {
		_, err = e.runRoot(ctx, new(counter))
	}
	if err != nil {
		return nil, err
	}
	return e.report, nil
}

// execution is one run of a query. Its operators run one at a time, apart from the sinks that they stream into.
type execution struct {
	Request
	statement  *adql.Statement
	plan       *adql.Plan
	explaining bool
	started    time.Time

	sources  []*source
	database *workspace.Workspace // nil until it is needed
	staged   int                  // tables made in it

	report   *planner.Report
	cacheAge *float64
}

func newExecution(request Request) *execution {
	if request.Options.Memory <= 0 {
		request.Options.Memory = memory.DefaultBudget()
	}
	report := &planner.Report{Catalogs: []string{}, Region: sky.AllSky{}.String(), Steps: []planner.Step{}}
	return &execution{Request: request, started: time.Now(), report: report}
}

func (e *execution) prepare(ctx context.Context) (err error) {
	if e.MaxRows != nil && *e.MaxRows < 0 {
		return &planner.QueryError{Reason: fmt.Sprintf("the row limit %d is negative", *e.MaxRows)}
	}
	if e.statement, err = adql.Parse(e.Text); err != nil {
		return err
	}
	if e.plan, err = e.statement.Check(func(name adql.TableName) (adql.Table, error) { return e.open(ctx, name) }); err != nil {
		return err
	}
	e.report.Warnings = slices.Clone(e.plan.Warnings)
	return nil
}

func (e *execution) close() {
	for _, s := range e.sources {
		_ = s.table.Close() // it was only read
	}
	if e.database != nil {
		_ = e.database.Close() // and this is not kept
	}
}

// runRoot asks for one row more than MaxRows, to learn whether there is one.
func (e *execution) runRoot(ctx context.Context, out sink) (overflow bool, err error) {
	d := all(e.plan.Output)
	switch {
	case e.MaxRows == nil || *e.MaxRows == adql.Unlimited:
		return false, e.run(ctx, e.plan.Root, d, out)
	case *e.MaxRows == 0:
		return true, nil // DALI's way to ask for the metadata
	}
	d.limit = *e.MaxRows + 1
	w := &window{next: out, fields: e.plan.Result, left: *e.MaxRows, looksAhead: true}
	if err = e.run(ctx, e.plan.Root, d, w); w.overflowed && errors.Is(err, planner.ErrEnough) {
		return true, nil
	}
	return false, err
}

func (e *execution) header() table.Header {
	header := table.Header{Name: "result", Fields: e.plan.Result, Infos: []table.Info{
		{Name: "creator", Value: "skyquery"},
		{Name: "request_date", Value: e.started.UTC().Format(time.RFC3339)},
		{Name: "query", Value: e.statement.String()},
	}}
	if len(e.sources) == 1 {
		header.Name, header.Description, header.Frame = e.sources[0].Name(), e.sources[0].Header.Description, e.sources[0].Frame
	}
	return header
}

// result begins the table when its first rows come.
type result struct {
	table.Writer
	begin func() error
	begun bool
	rows  int64
}

func (r *result) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	if err := r.begin(); err != nil {
		return dst, err
	}
	return r.Writer.Encode(dst, batch)
}

func (r *result) Commit(encoded []byte, rows int) error {
	r.rows += int64(rows)
	return r.Writer.Commit(encoded, rows)
}
