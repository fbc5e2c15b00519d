package cache

import (
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

const (
	strategyCache      = "cache"
	strategyPartitions = "partitions"

	// maxCells bounds the cells that one scan walks down to. So many full cells would not fit any cache.
	maxCells = 1 << 16
	// maxQueries bounds the queries whose text is reported.
	maxQueries = 8
)

// scan is one call of Scan. Its steps pass on a list of the cells that are still owed to the consumer; every row
// of the region has either been handed over or lies in exactly one of them.
type scan struct {
	*session
	table   *cachedTable
	fields  []table.Field
	request adapters.Request
	consume func(*table.Batch) error
	stats   adapters.Stats

	// columns lists what to fetch: the request's columns, the position, and the columns of entries that will be
	// replaced, so that queries which want different columns do not evict each other by turns.
	columns []int
	// cellsLeft counts down from maxCells.
	cellsLeft int
	// frugal is set where counting is too dear to be done cell by cell, and cannotCount once it has failed.
	frugal, cannotCount bool
	waste               waste
}

func newScan(t *cachedTable, request adapters.Request, consume func(*table.Batch) error) *scan {
	s := &scan{
		session: t.session(request), table: t, fields: t.Describe().Fields, request: request, consume: consume,
		stats: adapters.Stats{Strategy: strategyCache}, cellsLeft: maxCells, frugal: t.remote,
	}
	s.alsoFetch(s.placedColumns()...)
	return s
}

func (s *scan) alsoFetch(columns ...int) {
	for _, column := range columns {
		if place, listed := slices.BinarySearch(s.columns, column); !listed && column < len(s.fields) {
			s.columns = slices.Insert(s.columns, place, column)
		}
	}
}

// roots returns the coarsest cells of the request.
func (s *scan) roots() []pyramid.Patch {
	if sky.IsAllSky(s.request.Region) {
		return []pyramid.Patch{pyramid.Cell{}.Whole(), {Cell: pyramid.Nowhere}}
	}
	return slices.Collect(pyramid.Cover(s.request.Region.Cover()).Split(0))
}

func (s *scan) run(ctx context.Context) (err error) {
	owed, placed := s.roots(), s.request.Coordinates != nil
	if placed {
		if owed, err = s.serve(ctx, owed); err != nil || len(owed) == 0 {
			return err
		}
		if targets, isTargets := s.request.Region.(adapters.Targets); isTargets {
			return s.readTargets(ctx, targets, owed)
		}
	}
	answerKey := s.keys.answer(s.request.Region)
	answer := s.load(ctx, answerKey)[0]
	if served, err := s.serveAnswer(answer, owed); served {
		return err
	}
	if s.limitMayBite(ctx) {
		return s.readLimited(ctx, answerKey, owed)
	}
	if answer.kind == kindBypass {
		return s.passThrough(ctx, owed)
	}
	if placed {
		if owed, err = s.pullIfWorthwhile(ctx, owed); err != nil || len(owed) == 0 {
			return err
		}
	}
	if s.answerMayFit(ctx) {
		return s.fetchAnswer(ctx, answerKey, owed)
	}
	if s.table.remote && s.canStore() {
		return s.streamAnswer(ctx, answerKey, owed)
	}
	return s.passThrough(ctx, owed)
}

// serve hands over the rows of the cells that are cached, following splits, and returns the cells that are not.
func (s *scan) serve(ctx context.Context, cells []pyramid.Patch) (missing []pyramid.Patch, err error) {
	batch := s.newBatch(s.request.Columns)
	for len(cells) > 0 {
		var finer []pyramid.Patch
		for group := range slices.Chunk(cells, keysPerGet) {
			for i, e := range s.load(ctx, s.keys.cells(group)...) {
				if err := ctx.Err(); err != nil {
					return nil, err
				}
				switch cell := group[i]; {
				case splits(e, cell.Cell):
					if parts, ok := s.split(cell, e.level); ok {
						finer = append(finer, parts...)
					} else {
						missing = append(missing, cell)
					}
				case !s.unpackHit(e, batch, s.request.Columns):
					missing = append(missing, cell)
				case batch.Len() > 0:
					if err := s.consume(batch); err != nil {
						return nil, err
					}
				}
			}
		}
		cells = finer
	}
	return missing, ctx.Err()
}

func splits(e entry, cell pyramid.Cell) bool {
	return e.kind == kindSplit && cell != pyramid.Nowhere && e.level > cell.Level && e.level <= pyramid.MaxLevel
}

// split returns the parts of a cell that the request touches, unless the scan would then have too many.
func (s *scan) split(cell pyramid.Patch, level int) (parts []pyramid.Patch, ok bool) {
	for part := range cell.Split(level) {
		if s.cellsLeft--; s.cellsLeft < 0 {
			return nil, false
		}
		parts = append(parts, part)
	}
	return parts, true
}

// unpackHit fills batch and counts a hit, if the entry has the columns.
func (s *scan) unpackHit(e entry, batch *table.Batch, columns []int) bool {
	if e.kind != kindRows && e.kind != kindTargets || !e.hasColumns(columns) {
		s.alsoFetch(e.columns...)
		return false
	}
	if err := e.unpack(batch, columns); err != nil {
		s.note(err)
		return false
	}
	s.stats.CacheHits++
	if s.stats.CachedAt.IsZero() || e.fetched.Before(s.stats.CachedAt) {
		s.stats.CachedAt = e.fetched
	}
	s.countUnplaced(e.unplaced)
	s.stats.Warnings = appendNew(s.stats.Warnings, e.warnings)
	return true
}

// countUnplaced takes the greatest count rather than the sum, because every fetch leaves out the same rows.
func (s *scan) countUnplaced(rows int64) {
	if !sky.IsAllSky(s.request.Region) {
		s.stats.Unplaced = max(s.stats.Unplaced, rows)
	}
}

// read scans all of a region, whatever the request's limit, since its rows may be stored.
func (s *scan) read(
	ctx context.Context, region sky.Region, columns []int, consume func(*table.Batch) error,
) (adapters.Stats, error) {
	request := s.request
	request.Region, request.Columns, request.Limit = region, columns, 0
	return s.ask(ctx, request, consume)
}

// ask scans the source and adds what that took to the stats.
func (s *scan) ask(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	stats, err := s.table.Table.Scan(ctx, request, consume)
	s.stats.Requests += stats.Requests
	s.stats.Queries = append(s.stats.Queries, stats.Queries[:min(len(stats.Queries), maxQueries-len(s.stats.Queries))]...)
	s.stats.Warnings = appendNew(s.stats.Warnings, stats.Warnings)
	return stats, err
}

func appendNew(warnings, more []string) []string {
	for _, warning := range more {
		if !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

func (s *scan) newBatch(columns []int) *table.Batch {
	return table.NewBatch(table.Select(s.fields, columns))
}
