package files

import (
	"context"
	"runtime"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Estimate is exact.
func (s *snapshot) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	if err := s.prepare(ctx, request.Coordinates); err != nil {
		return adapters.Estimate{}, s.named(err)
	}
	store := s.Store()
	if store != nil && sky.IsAllSky(request.Region) && request.Where == "" {
		return adapters.Estimate{Rows: int64(store.Len()), Warnings: s.warnings()}, nil
	}
	if index := s.indexFor(request); index != nil && request.Where == "" {
		rows, err := index.RowsIn(ctx, request.Region)
		return adapters.Estimate{Rows: int64(len(rows)), Unplaced: int64(store.Len() - index.Len())}, err
	}
	var estimate adapters.Estimate
	request.Columns = request.Columns[:1]
	stats, err := s.Scan(ctx, request, func(batch *table.Batch) error {
		estimate.Rows += int64(batch.Len())
		return nil
	})
	estimate.Unplaced, estimate.Warnings = stats.Unplaced, stats.Warnings
	return estimate, err
}

// Scan hands over exactly the rows in the region that meet the condition, in the order of the file. Rows
// without a position are counted whether or not they meet it.
func (s *snapshot) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	var consumeErr error
	stats, err := s.scan(ctx, request, func(batch *table.Batch) error {
		if batch.Len() > 0 {
			consumeErr = consume(batch)
		}
		return consumeErr
	})
	if consumeErr != nil {
		return stats, consumeErr
	}
	return stats, s.named(err)
}

func (s *snapshot) scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	where, err := newSieve(request, s.description.Fields)
	if err != nil {
		return adapters.Stats{}, err
	}
	if s.options.Resident {
		if err := s.prepare(ctx, request.Coordinates); err != nil {
			return adapters.Stats{}, err
		}
	}
	stats := adapters.Stats{Strategy: "file", Warnings: s.warnings()}
	switch store, index := s.Store(), s.indexFor(request); {
	case store == nil:
		err = s.scanStream(ctx, request, where, consume, &stats)
	case index == nil:
		err = s.scanStore(ctx, store, request, where, consume, &stats)
	default:
		stats.Strategy, stats.Unplaced = "index", int64(store.Len()-index.Len())
		err = s.scanIndex(ctx, store, index, request, where, consume)
	}
	return stats, err
}

func (s *snapshot) indexFor(request adapters.Request) *positionIndex {
	if index := s.index.Load(); index != nil && !sky.IsAllSky(request.Region) && index.coordinates == *request.Coordinates {
		return index
	}
	return nil
}

// rowsPerBatch keeps a batch of the given fields near the size of a core's cache.
func (s *snapshot) rowsPerBatch(store adapters.Store, fields []table.Field) int {
	const batchBytes = 512 << 10
	size, _ := store.Size() // which shows text that is longer than its field suggests
	stored := int(size/int64(max(store.Len(), 1))) * len(fields) / len(s.description.Fields)
	return max(1, min(batchBytes/max(table.RowBytes(fields), stored), 8192))
}

func (s *snapshot) scanIndex(ctx context.Context, store adapters.Store, index *positionIndex, request adapters.Request,
	where sieve, consume func(*table.Batch) error,
) error {
	rows, err := index.RowsIn(ctx, request.Region)
	if err != nil {
		return err
	}
	fields := table.Select(s.description.Fields, request.Columns)
	batch := table.NewBatch(fields)
	for some := range slices.Chunk(rows, s.rowsPerBatch(store, slices.Concat(fields, where.fields))) {
		batch.Reset()
		if err := ctx.Err(); err != nil {
			return err
		}
		if some, err = where.keep(store, some); err != nil {
			return err
		}
		if err := store.Take(batch, request.Columns, some); err != nil {
			return err
		}
		if err := consume(batch); err != nil {
			return err
		}
	}
	return nil
}

// block is a run of rows on its way through scanStore.
type block struct {
	from, to  int
	reader    *locate.Reader
	where     sieve
	positions []sky.Position
	inside    []int
	unplaced  int64
	batch     *table.Batch
}

func (b *block) findInside(store adapters.Store, fields []table.Field, request adapters.Request) (err error) {
	if sky.IsAllSky(request.Region) {
		b.inside = locate.AppendRange(b.inside[:0], b.from, b.to)
		return nil
	}
	if b.reader == nil {
		b.reader = locate.NewReader(store, fields, *request.Coordinates)
	}
	if b.positions, err = b.reader.Append(b.positions[:0], b.from, b.to); err != nil {
		return err
	}
	b.inside, b.unplaced = locate.Inside(b.inside[:0], b.positions, b.from, request.Region)
	return nil
}

// scanStore looks at positions first, then at the condition's columns, and decodes the others only for rows that pass.
func (s *snapshot) scanStore(ctx context.Context, store adapters.Store, request adapters.Request,
	where sieve, consume func(*table.Batch) error, stats *adapters.Stats,
) error {
	fields := table.Select(s.description.Fields, request.Columns)
	next, step := 0, s.rowsPerBatch(store, slices.Concat(fields, where.fields))
	return parallel.Pipeline[block]{
		Workers: min(runtime.GOMAXPROCS(0), store.Len()/step+1),
		Produce: func(b *block) (bool, error) {
			b.from, b.to = next, min(next+step, store.Len())
			next = b.to
			return b.from < b.to, nil
		},
		Process: func(b *block) (err error) {
			if b.batch == nil {
				b.batch, b.where = table.NewBatch(fields), where
			}
			b.batch.Reset()
			if sky.IsAllSky(request.Region) && where.condition == nil {
				return store.Range(b.batch, request.Columns, b.from, b.to)
			}
			if err := b.findInside(store, s.description.Fields, request); err != nil {
				return err
			}
			if b.inside, err = b.where.keep(store, b.inside); err != nil {
				return err
			}
			return store.Take(b.batch, request.Columns, b.inside)
		},
		Consume: func(b *block) error {
			stats.Unplaced += b.unplaced
			return consume(b.batch)
		},
	}.Run(ctx)
}

func (s *snapshot) scanStream(ctx context.Context, request adapters.Request,
	where sieve, consume func(*table.Batch) error, stats *adapters.Stats,
) (err error) {
	allSky := sky.IsAllSky(request.Region)
	if allSky && where.condition == nil {
		stats.Warnings, err = s.parsed.stream(ctx, request.Columns, consume)
		return err
	}
	read := locate.Projection{Columns: slices.Clone(request.Columns)}
	if !allSky {
		read = locate.WithPositions(request.Columns, *request.Coordinates)
	}
	places := make([]int, len(where.columns))
	for i, column := range where.columns {
		places[i] = read.Include(column)
	}
	filter := locate.Filter{Region: request.Region, Coordinates: read.Coordinates}
	kept := table.NewBatch(table.Select(s.description.Fields, request.Columns))
	var rows []int
	stats.Warnings, err = s.parsed.stream(ctx, read.Columns, func(batch *table.Batch) (err error) {
		if allSky {
			rows = locate.AppendRange(rows[:0], 0, batch.Len())
		} else {
			rows = filter.Rows(batch)
		}
		if rows, err = where.keepAt(adapters.NewStore(batch), places, rows); err != nil {
			return err
		}
		kept.Reset()
		kept.Take(batch, rows) // the wanted columns come first
		return consume(kept)
	})
	stats.Unplaced = filter.Unplaced
	return err
}
