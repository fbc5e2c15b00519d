package interim

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// view is an open Table.
type view struct{ table *Table }

var _ adapters.Seekable = view{}

func (v view) Describe() adapters.Description {
	return adapters.Description{Header: v.table.header, Identity: v.table.identity, Local: true}
}

func (v view) Store() adapters.Store {
	if v.table.disk != nil {
		return nil
	}
	return adapters.NewStore(v.table.rows)
}

func (view) Close() error { return nil }

// Estimate is exact.
func (v view) Estimate(ctx context.Context, request adapters.Request) (estimate adapters.Estimate, err error) {
	if sky.IsAllSky(request.Region) && request.Where == "" {
		return adapters.Estimate{Rows: v.table.Len()}, nil
	}
	request.Columns, request.Limit = request.Columns[:1], 0
	stats, err := v.Scan(ctx, request, func(batch *table.Batch) error {
		estimate.Rows += int64(batch.Len())
		return nil
	})
	estimate.Unplaced = stats.Unplaced
	return estimate, err
}

var errEnough = errors.New("the limit is reached")

func (v view) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	fields := v.table.header.Fields
	s, err := newSieve(request, fields)
	if err != nil {
		return adapters.Stats{}, err
	}
	batch := table.NewBatch(table.Select(fields, s.read.Columns))
	var handed int64
	err = v.table.each(batch, s.read.Columns, func() error {
		if err := ctx.Err(); err != nil {
			return err
		}
		kept, err := s.keep(batch)
		if err != nil || kept.Len() == 0 {
			return err
		}
		handed += int64(kept.Len())
		if err = consume(kept); err == nil && request.Limit > 0 && handed >= request.Limit {
			return errEnough
		}
		return err
	})
	if err == errEnough { //nolint:errorlint // consume may wrap that of a scan of its own
		err = nil
	}
	return adapters.Stats{Strategy: "interim", Unplaced: s.region.Unplaced}, err
}

// sieve keeps the rows and columns that a request asks for.
type sieve struct {
	read      locate.Projection // the wanted columns, then any others that the tests need
	region    locate.Filter
	condition *adql.Condition

	inside, kept *table.Batch
	passed       []int
}

func newSieve(request adapters.Request, fields []table.Field) (s *sieve, err error) {
	s = &sieve{read: locate.Projection{Columns: slices.Clone(request.Columns)}}
	if !sky.IsAllSky(request.Region) {
		s.read = locate.WithPositions(request.Columns, *request.Coordinates)
		s.region = locate.Filter{Region: request.Region, Coordinates: s.read.Coordinates}
	}
	if request.Where != "" {
		if s.condition, err = adql.ParseCondition(request.Where, fields); err != nil {
			return nil, fmt.Errorf("where: %w", err)
		}
		for _, column := range s.condition.Columns() {
			s.read.Include(column)
		}
	}
	s.inside, s.kept = table.NewBatch(table.Select(fields, s.read.Columns)), table.NewBatch(table.Select(fields, request.Columns))
	return s, nil
}

// keep takes a batch of the columns to read. Its result is valid until the next call.
func (s *sieve) keep(batch *table.Batch) (_ *table.Batch, err error) {
	if s.region.Region != nil {
		s.inside.Reset()
		s.inside.Take(batch, s.region.Rows(batch))
		batch = s.inside
	}
	if s.condition == nil {
		return &table.Batch{Columns: batch.Columns[:len(s.kept.Columns)]}, nil
	}
	if s.passed, err = s.condition.Rows(s.passed[:0], batch, s.read.Columns); err != nil {
		return nil, fmt.Errorf("where: %w", err)
	}
	s.kept.Reset()
	s.kept.Take(batch, s.passed)
	return s.kept, nil
}
