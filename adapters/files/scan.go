package files

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/findings"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Estimate is exact, but for a HATS catalog.
func (s *snapshot) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	estimate, err := s.estimate(ctx, request)
	return estimate, s.named(err)
}

func (s *snapshot) estimate(ctx context.Context, request adapters.Request) (estimate adapters.Estimate, err error) {
	if err := s.prepare(ctx, request.Coordinates); err != nil {
		return estimate, err
	}
	store, index := s.Store(), s.indexFor(request)
	request.Columns, request.Limit, estimate.Warnings = request.Columns[:1], 0, s.warnings()
	switch {
	case store == nil && s.parsed.set != nil:
		return s.parsed.set.Estimate(ctx, request)
	case store != nil && sky.IsAllSky(request.Region) && request.Where == "":
		estimate.Rows = int64(store.Len())
	case store != nil && index == nil:
		estimate.Rows, estimate.Unplaced, err = s.find(ctx, store, request)
	case index != nil && request.Where == "":
		rows, err := index.RowsIn(ctx, request.Region)
		estimate.Rows, estimate.Unplaced = int64(len(rows)), int64(store.Len()-index.Len())
		return estimate, err
	default:
		stats, err := s.scan(ctx, request, func(batch *table.Batch) error {
			estimate.Rows += int64(batch.Len())
			return nil
		})
		estimate.Unplaced, estimate.Warnings = stats.Unplaced, stats.Warnings
		return estimate, err
	}
	return estimate, err
}

// find counts the rows of a store that a request wants, and remembers which they are for the Scan that follows.
func (s *snapshot) find(ctx context.Context, store adapters.Store, request adapters.Request) (rows, unplaced int64, err error) {
	where, err := newSieve(request, s.description.Fields)
	if err != nil {
		return 0, 0, err
	}
	all, keys := new(found), request
	keys.Columns = nil
	err = s.scanStore(ctx, store, keys, where, func(b *block) error {
		if rows, all.unplaced = rows+int64(len(b.inside)), all.unplaced+b.unplaced; rows <= findings.MaxRows {
			all.rows = append(all.rows, b.inside...)
		}
		return nil
	})
	if err == nil && rows <= findings.MaxRows {
		s.memo.Put(request, all)
	}
	return rows, all.unplaced, err
}

var errEnough = errors.New("the limit is reached")

// Scan hands over exactly the rows in the region that meet the condition, in the order of the file. Rows
// without a position are counted whether or not they meet it.
func (s *snapshot) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	var (
		consumeErr error
		handed     int64
	)
	stats, err := s.scan(ctx, request, func(batch *table.Batch) error {
		if batch.Len() == 0 {
			return nil
		}
		handed += int64(batch.Len())
		if consumeErr = consume(batch); consumeErr == nil && request.Limit > 0 && handed >= request.Limit {
			return errEnough
		}
		return consumeErr
	})
	if consumeErr != nil || errors.Is(err, errEnough) {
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
	switch store, index, known := s.Store(), s.indexFor(request), s.memo.Get(request); {
	case store == nil && s.parsed.set != nil:
		return s.parsed.set.Scan(ctx, request, consume)
	case store == nil:
		err = s.scanStream(ctx, request, where, consume, &stats)
	case known != nil:
		stats.Unplaced = known.unplaced
		err = s.scanRows(ctx, store, known.rows, request.Columns, sieve{}, consume)
	case index == nil:
		err = s.scanStore(ctx, store, request, where, func(b *block) error {
			stats.Unplaced += b.unplaced
			return consume(b.batch)
		})
	default:
		stats.Strategy, stats.Unplaced = "index", int64(store.Len()-index.Len())
		var rows []int
		if rows, err = index.RowsIn(ctx, request.Region); err == nil {
			err = s.scanRows(ctx, store, rows, request.Columns, where, consume)
		}
	}
	return stats, err
}

func (s *snapshot) indexFor(request adapters.Request) *positionIndex {
	if index := s.index.Load(); index != nil && !sky.IsAllSky(request.Region) && index.coordinates == *request.Coordinates {
		return index
	}
	return nil
}

// batchBytes is about the size of a core's cache.
const batchBytes = 512 << 10

func (s *snapshot) rowsPerBatch(store adapters.Store, fields []table.Field) int {
	size, _ := store.Size() // which shows text that is longer than its field suggests
	stored := int(size/int64(max(store.Len(), 1))) * len(fields) / len(s.description.Fields)
	return max(1, min(batchBytes/max(table.RowBytes(fields), stored), 8192))
}

// scanRows reads those of the listed rows that meet the condition. If there is one, it overwrites the list.
func (s *snapshot) scanRows(ctx context.Context, store adapters.Store, rows, columns []int, where sieve, consume func(*table.Batch) error) error {
	fields := table.Select(s.description.Fields, columns)
	step := s.rowsPerBatch(store, slices.Concat(fields, where.fields))
	return parallel.Pipeline[block]{
		Workers: min(runtime.GOMAXPROCS(0), len(rows)/step+1),
		Produce: func(b *block) (bool, error) {
			count := min(step, len(rows))
			b.inside, rows = rows[:count], rows[count:]
			return count > 0, nil
		},
		Process: func(b *block) error {
			b.begin(fields, where)
			return b.take(store, columns)
		},
		Consume: func(b *block) error { return consume(b.batch) },
	}.Run(ctx)
}

// block is a run of rows on its way through a worker.
type block struct {
	from, to  int
	reader    *locate.Reader
	where     sieve
	positions []sky.Position
	inside    []int
	unplaced  int64
	batch     *table.Batch
}

func (b *block) begin(fields []table.Field, where sieve) {
	if b.batch == nil {
		b.batch, b.where = table.NewBatch(fields), where
	}
	b.batch.Reset()
}

// take narrows the rows inside to those that meet the condition, and reads them.
func (b *block) take(store adapters.Store, columns []int) (err error) {
	if b.inside, err = b.where.keep(store, b.inside); err != nil || len(columns) == 0 {
		return err
	}
	return store.Take(b.batch, columns, b.inside)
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
func (s *snapshot) scanStore(ctx context.Context, store adapters.Store, request adapters.Request, where sieve, consume func(*block) error) error {
	fields := table.Select(s.description.Fields, request.Columns)
	next, step := 0, s.rowsPerBatch(store, slices.Concat(fields, where.fields))
	return parallel.Pipeline[block]{
		Workers: min(runtime.GOMAXPROCS(0), store.Len()/step+1),
		Produce: func(b *block) (bool, error) {
			b.from, b.to = next, min(next+step, store.Len())
			next = b.to
			return b.from < b.to, nil
		},
		Process: func(b *block) error {
			b.begin(fields, where)
			if sky.IsAllSky(request.Region) && where.condition == nil {
				return store.Range(b.batch, request.Columns, b.from, b.to)
			}
			if err := b.findInside(store, s.description.Fields, request); err != nil {
				return err
			}
			return b.take(store, request.Columns)
		},
		Consume: consume,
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
