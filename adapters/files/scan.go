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
	if store != nil && sky.IsAllSky(request.Region) {
		return adapters.Estimate{Rows: int64(store.Len()), Warnings: s.warnings()}, nil
	}
	if index := s.indexFor(request); index != nil {
		rows, err := index.RowsIn(ctx, request.Region)
		return adapters.Estimate{Rows: int64(len(rows)), Unplaced: int64(store.Len() - index.Len())}, err
	}
	var estimate adapters.Estimate
	request.Columns = request.Columns[:1]
	stats, err := s.Scan(ctx, request, func(batch *table.Batch) error {
		estimate.Rows += int64(batch.Len())
		return nil
	})
	estimate.Unplaced = stats.Unplaced
	return estimate, err
}

// Scan hands over exactly the rows in the region, in the order of the file.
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
	if s.options.Resident {
		if err := s.prepare(ctx, request.Coordinates); err != nil {
			return adapters.Stats{}, err
		}
	}
	stats := adapters.Stats{Strategy: "file", Warnings: s.warnings()}
	var err error
	switch store, index := s.Store(), s.indexFor(request); {
	case store == nil:
		err = s.scanStream(ctx, request, consume, &stats)
	case index == nil:
		err = s.scanStore(ctx, store, request, consume, &stats)
	default:
		stats.Strategy, stats.Unplaced = "index", int64(store.Len()-index.Len())
		err = s.scanIndex(ctx, store, index, request, consume)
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
func rowsPerBatch(fields []table.Field) int {
	const batchBytes = 512 << 10
	return max(1, min(batchBytes/table.RowBytes(fields), 8192))
}

func (s *snapshot) scanIndex(ctx context.Context, store adapters.Store, index *positionIndex, request adapters.Request,
	consume func(*table.Batch) error,
) error {
	rows, err := index.RowsIn(ctx, request.Region)
	if err != nil {
		return err
	}
	fields := table.Select(s.description.Fields, request.Columns)
	batch := table.NewBatch(fields)
	for some := range slices.Chunk(rows, rowsPerBatch(fields)) {
		batch.Reset()
		if err := ctx.Err(); err != nil {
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
	positions []sky.Position
	inside    []int
	unplaced  int64
	batch     *table.Batch
}

// scanStore looks at positions first, and decodes the other columns only for rows in the region.
func (s *snapshot) scanStore(ctx context.Context, store adapters.Store, request adapters.Request,
	consume func(*table.Batch) error, stats *adapters.Stats,
) error {
	fields := table.Select(s.description.Fields, request.Columns)
	next, step := 0, rowsPerBatch(fields)
	return parallel.Pipeline[block]{
		Workers: min(runtime.GOMAXPROCS(0), store.Len()/step+1),
		Produce: func(b *block) (bool, error) {
			b.from, b.to = next, min(next+step, store.Len())
			next = b.to
			return b.from < b.to, nil
		},
		Process: func(b *block) (err error) {
			if b.batch == nil {
				b.batch = table.NewBatch(fields)
			}
			b.batch.Reset()
			if sky.IsAllSky(request.Region) {
				return store.Range(b.batch, request.Columns, b.from, b.to)
			}
			if b.reader == nil {
				b.reader = locate.NewReader(store, s.description.Fields, *request.Coordinates)
			}
			if b.positions, err = b.reader.Append(b.positions[:0], b.from, b.to); err != nil {
				return err
			}
			b.inside, b.unplaced = locate.Inside(b.inside[:0], b.positions, b.from, request.Region)
			return store.Take(b.batch, request.Columns, b.inside)
		},
		Consume: func(b *block) error {
			stats.Unplaced += b.unplaced
			return consume(b.batch)
		},
	}.Run(ctx)
}

func (s *snapshot) scanStream(ctx context.Context, request adapters.Request, consume func(*table.Batch) error, stats *adapters.Stats) (err error) {
	if sky.IsAllSky(request.Region) {
		stats.Warnings, err = s.parsed.stream(ctx, request.Columns, consume)
		return err
	}
	read := locate.WithPositions(request.Columns, *request.Coordinates)
	filter := locate.Filter{Region: request.Region, Coordinates: read.Coordinates}
	kept := table.NewBatch(table.Select(s.description.Fields, request.Columns))
	stats.Warnings, err = s.parsed.stream(ctx, read.Columns, func(batch *table.Batch) error {
		kept.Reset()
		kept.Take(batch, filter.Rows(batch)) // the wanted columns come first
		return consume(kept)
	})
	stats.Unplaced = filter.Unplaced
	return err
}
