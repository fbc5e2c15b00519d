package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// input is an open catalog, with its settings resolved to columns.
type input struct {
	Catalog
	table adapters.Table
	adapters.Description

	// coordinates is nil for a selection of every row, which needs none.
	coordinates *adapters.Coordinates
	// output lists the columns that go into the result.
	output []int
	// read begins with output, and adds what matching needs.
	read locate.Projection
	// orderBy lists the places in read by which rows are put in order. It is nil if the source has an order.
	orderBy []int
	// keyLength is how many of them lead up to and include the position.
	keyLength int
	// isConverted is set if the positions are computed here, so that the source can hardly search by them.
	isConverted bool
	// isNumbered is set if its rows are counted off in order, so that none in the area may be left unread.
	isNumbered bool
	// stripeLimit, if not 0, is the part of MaxRowsRead that this stripe of a split match may pull.
	stripeLimit int64
	// where is all the conditions as one.
	where string
	// limit, if not 0, is as many rows as the result can use.
	limit int64

	mask     *mask // nil if there is none
	measures measures
	gaps     gaps
	// notes are warnings about the settings.
	notes []string

	// region holds every row that can matter to the query.
	region   sky.Region
	estimate adapters.Estimate
	// plannedRows is how many of them should have to be read.
	plannedRows int64
	step        *Step
	unplaced    int64
	warnings    []string
}

func (in *input) open(ctx context.Context, needsPositions bool) (err error) {
	if in.table, err = in.Source.Open(ctx); err != nil {
		return in.failed(ctx, err)
	}
	in.Description = in.table.Describe()
	if err := cmp.Or(in.resolveColumns(needsPositions), in.resolveWhere()); err != nil {
		return &CatalogError{Catalog: in.Name(), Err: err, InSettings: true}
	}
	return nil
}

// failed names the catalog in an error of its source.
func (in *input) failed(ctx context.Context, err error) error {
	if err == nil || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), err)
	}
	return &CatalogError{Catalog: in.Name(), Err: err}
}

// Name returns the catalog's name in the query, which need not be that of its table.
func (in *input) Name() string { return in.Catalog.Name }

func (in *input) resolveColumns(needsPositions bool) error {
	for _, name := range in.Columns {
		column, err := columns.Find(in.Fields, name)
		if err != nil {
			return fmt.Errorf("columns: %w", err)
		}
		if slices.Contains(in.output, column) {
			return fmt.Errorf("columns: %s is listed twice", name)
		}
		in.output = append(in.output, column)
	}
	if len(in.Columns) == 0 {
		in.output = locate.AppendRange(nil, 0, len(in.Fields))
	}
	if in.Role == Without {
		in.output = nil
	}
	id, hasID, err := in.findID()
	if err != nil {
		return err
	}
	in.read.Columns = in.output
	if !needsPositions && in.Coordinates.RA == "" && in.Coordinates.Dec == "" {
		return nil
	}
	placed, coordinates, err := locate.Positions(in.table, in.Coordinates)
	if err != nil {
		return err
	}
	in.isConverted = coordinates.RA >= len(in.Fields)
	in.table, in.Description = placed, placed.Describe()
	in.coordinates, in.read = &coordinates, locate.WithPositions(in.output, coordinates)
	if !in.Local && in.Role != Without {
		if hasID {
			in.orderBy = append(in.orderBy, in.read.Include(id))
		}
		in.orderBy = append(in.orderBy, in.read.Coordinates.Dec, in.read.Coordinates.RA)
		in.keyLength = len(in.orderBy)
		in.orderBy = locate.AppendRange(in.orderBy, 0, len(in.output))
	}
	return nil
}

// resolveWhere parses each condition by itself, so that none can reach into another and undo it.
func (in *input) resolveWhere() error {
	var conditions []string
	for _, text := range in.Where {
		condition, err := adql.ParseCondition(text, in.Fields)
		if err != nil {
			return fmt.Errorf("where: %w", err)
		}
		conditions = append(conditions, condition.String())
	}
	if in.where = strings.Join(conditions, ") AND ("); len(conditions) > 1 {
		in.where = "(" + in.where + ")"
	}
	return nil
}

func (in *input) findID() (column int, found bool, err error) {
	if in.ID == "" {
		column, found = columns.FindID(in.Fields)
		return column, found, nil
	}
	if column, err = columns.Find(in.Fields, in.ID); err != nil {
		return 0, false, fmt.Errorf("id: %w", err)
	}
	return column, true, nil
}

func (in *input) readFields() []table.Field { return table.Select(in.Fields, in.read.Columns) }

func (in *input) request(region sky.Region) adapters.Request {
	return adapters.Request{Columns: in.read.Columns, Region: region, Coordinates: in.coordinates, Where: in.where, Limit: in.limit}
}

// store returns the catalog's rows by number, or nil if they can only be scanned.
func (in *input) store() adapters.Store { return locate.StoreOf(in.table) }

// scan hands consume the rows of each batch that lie in the region, and records what the source did. rows is nil
// if all do.
func (in *input) scan(ctx context.Context, region sky.Region, consume func(batch *table.Batch, rows []int) error) error {
	filter := locate.Filter{Region: region, Coordinates: in.read.Coordinates}
	var consumeErr error
	stats, err := in.table.Scan(ctx, in.request(region), func(batch *table.Batch) error {
		if in.step.RowsRead += int64(batch.Len()); in.MaxRowsRead > 0 && in.step.RowsRead > in.MaxRowsRead {
			consumeErr = in.tooMany("pulls more rows than was estimated")
		} else if in.stripeLimit > 0 && in.step.RowsRead > in.stripeLimit {
			consumeErr = in.tooMany(fmt.Sprintf("pulls over %d times its share of the limit in one stripe", mostShares))
		} else if sky.IsAllSky(region) || in.Local {
			consumeErr = consume(batch, nil)
		} else if rows := filter.Rows(batch); len(rows) > 0 {
			consumeErr = consume(batch, rows)
		}
		return consumeErr
	})
	in.step.record(stats)
	in.unplaced = max(in.unplaced, stats.Unplaced+filter.Unplaced)
	in.warnings = append(in.warnings, stats.Warnings...)
	if consumeErr != nil && errors.Is(err, consumeErr) {
		return consumeErr
	}
	return in.failed(ctx, err)
}

// appendRows appends what scan handed over.
func appendRows(dst, batch *table.Batch, rows []int) {
	if rows == nil {
		dst.AppendRange(batch, 0, batch.Len())
	} else {
		dst.Take(batch, rows)
	}
}
