package tap

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// scan is one call of Scan.
type scan struct {
	*openTable
	phrasing *phrasing
	// fetched lists the columns that are selected, and requested the place among them of each that was asked for.
	fetched, requested []int

	group  *errgroup.Group
	slots  chan struct{} // one for each piece whose reply may be in memory
	pieces atomic.Int64

	statsMutex sync.Mutex
	stats      adapters.Stats

	consumeMutex sync.Mutex
	consume      func(*table.Batch) error
	consumeErr   error
	quota        *quota // nil without a limit
}

func (t *openTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	s := t.newScan(consume)
	return s.finish(ctx, s.fetchAll(ctx, request))
}

func (t *openTable) newScan(consume func(*table.Batch) error) *scan {
	return &scan{openTable: t, consume: consume, slots: make(chan struct{}, max(t.client.Concurrency(), 1))}
}

func (s *scan) finish(ctx context.Context, err error) (adapters.Stats, error) {
	s.stats.Requests, s.stats.Warnings = s.report()
	if s.consumeErr != nil {
		return s.stats, s.consumeErr
	} else if err != nil {
		return s.stats, s.placed(ctx, err)
	}
	return s.stats, ctx.Err()
}

func (s *scan) fetchAll(ctx context.Context, request adapters.Request, cuts ...string) (err error) {
	if len(request.Columns) == 0 {
		return errors.New("no column is asked for")
	}
	if s.phrasing, err = s.phrasingFor(request); err != nil {
		return err
	}
	for _, column := range request.Columns {
		s.requested = append(s.requested, s.fetchColumn(column))
	}
	if c := request.Coordinates; c != nil {
		s.fetchColumn(c.RA)
		s.fetchColumn(c.Dec)
	}
	shapes, strategy, err := s.plan(ctx, request.Region)
	if err != nil {
		return err
	}
	s.stats.Strategy = strategy
	pieces := piece{cuts: cuts}.reshaped(shapes)
	if s.quota = s.newQuota(request); s.quota != nil {
		return s.fetchInRounds(ctx, pieces)
	}
	s.group, ctx = errgroup.WithContext(ctx)
	s.group.Go(func() (err error) {
		defer parallel.Recover(&err)
		return s.start(ctx, pieces)
	})
	return s.group.Wait()
}

func (s *scan) fetchColumn(column int) (place int) {
	if !slices.Contains(s.fetched, column) {
		s.fetched = append(s.fetched, column)
	}
	return slices.Index(s.fetched, column)
}

// admit counts pieces against the most that one scan may have.
func (s *scan) admit(pieces []piece) error {
	if s.pieces.Add(int64(len(pieces))) > s.limits.scanQueries {
		return fmt.Errorf("the rows would take more than %d queries: ask for a smaller region, fewer targets or fewer rows",
			s.limits.scanQueries)
	}
	return nil
}

// start fetches pieces in the background, and then the pieces that they turn out to need.
func (s *scan) start(ctx context.Context, pieces []piece) error {
	if err := s.admit(pieces); err != nil {
		return err
	}
	for _, p := range pieces {
		s.group.Go(func() (err error) {
			defer parallel.Recover(&err)
			select {
			case s.slots <- struct{}{}:
				defer func() { <-s.slots }()
			case <-ctx.Done():
				return ctx.Err()
			}
			instead, err := s.fetch(ctx, p)
			if err != nil {
				return err
			}
			return s.start(ctx, instead)
		})
	}
	return nil
}

func (s *scan) noteQuery(text string) {
	const mostQueries, mostBytes = 3, 2000
	s.statsMutex.Lock()
	defer s.statsMutex.Unlock()
	if len(text) > mostBytes {
		text = fmt.Sprintf("%.*s ...", mostBytes, text)
	}
	if len(s.stats.Queries) < mostQueries && !slices.Contains(s.stats.Queries, text) {
		s.stats.Queries = append(s.stats.Queries, text)
	}
}

func (s *scan) noteStrategy(strategy string) {
	s.statsMutex.Lock()
	defer s.statsMutex.Unlock()
	s.stats.Strategy = strategy
}

// selection returns what a shape's query selects: the fetched columns and, in a join, the target's number.
func (s *scan) selection(of shape) (expressions []string, fields []table.Field) {
	for _, column := range s.fetched {
		expressions = append(expressions, s.phrasing.column(column))
	}
	fields = table.Select(s.phrasing.fields, s.fetched)
	if _, joined := of.(upload); joined {
		expressions, fields = append(expressions, uploadAlias+"."+uploadFields[0].Name), append(fields, uploadFields[0])
	}
	return expressions, fields
}

// positions returns those of a reply's rows. They are all zero if the request names no position columns.
func (s *scan) positions(batch *table.Batch) []sky.Position {
	positions := make([]sky.Position, batch.Len())
	if c := s.phrasing.coordinates; c != nil {
		ra, dec := slices.Index(s.fetched, c.RA), slices.Index(s.fetched, c.Dec)
		positions = c.AppendPositions(positions[:0], &batch.Columns[ra], &batch.Columns[dec])
	}
	return positions
}

// ownedRows lists the rows of a reply that its shape owns.
func (s *scan) ownedRows(of shape, batch *table.Batch) (rows []int, err error) {
	positions := s.positions(batch)
	owns := func(row int) bool { return of.owns(positions[row]) }
	if u, joined := of.(upload); joined {
		column := &batch.Columns[len(s.fetched)]
		numbers := table.Values[int32](column)
		for row, number := range numbers {
			if column.IsNull(row) || int(number) < u.first || int(number) >= u.last {
				return nil, errors.New("the reply names a target that was not uploaded")
			}
		}
		owns = func(row int) bool { return u.owner(positions[row]) == int(numbers[row]) }
	}
	for row := range positions {
		if owns(row) {
			rows = append(rows, row)
		}
	}
	return rows, nil
}

// handOver gives the consumer the rows that a shape owns, from a reply that is known to be whole.
func (s *scan) handOver(ctx context.Context, of shape, batch *table.Batch) error {
	s.consumeMutex.Lock()
	defer s.consumeMutex.Unlock()
	if !s.quota.release(batch) {
		return errEnough
	}
	return s.consumeOwned(ctx, of, batch)
}

// consumeOwned needs consumeMutex to be held.
func (s *scan) consumeOwned(ctx context.Context, of shape, batch *table.Batch) error {
	const batchRows = 16384
	owned, err := s.ownedRows(of, batch)
	if err != nil {
		return err
	}
	batch = batch.Project(s.requested)
	out := table.NewBatch(table.Select(table.Select(s.phrasing.fields, s.fetched), s.requested))
	for rows := range slices.Chunk(owned, batchRows) {
		if s.consumeErr != nil || ctx.Err() != nil {
			break
		}
		out.Reset()
		out.Take(batch, rows)
		s.consumeErr = s.consume(out)
	}
	return errors.Join(s.consumeErr, ctx.Err())
}
