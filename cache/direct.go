package cache

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/table"
)

// Where cells are not worth pulling, the source is asked for the request's own region. A small answer is kept
// whole, for the same request to find again.

// passThrough reads the cells that are still owed from the source and keeps nothing.
func (s *scan) passThrough(ctx context.Context, owed []pyramid.Patch) error {
	columns, consume := s.request.Columns, s.consume
	if s.stats.CacheHits+s.stats.CacheMisses > 0 {
		columns = s.placedColumns()
		consume = s.consumeOwed(s.layoutOf(columns), owed)
	}
	stats, err := s.read(ctx, s.request.Region, columns, consume)
	s.countDirect(stats)
	return err
}

func (s *scan) countDirect(stats adapters.Stats) {
	if s.stats.Strategy == strategyCache && stats.Strategy != "" {
		s.stats.Strategy = stats.Strategy
	}
	s.countUnplaced(stats.Unplaced)
}

// placedColumns returns the request's columns and the position, if it names one.
func (s *scan) placedColumns() []int {
	columns := slices.Clone(s.request.Columns)
	if c := s.request.Coordinates; c != nil {
		columns = append(columns, c.RA, c.Dec)
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}

// consumeOwed returns a function that hands over only the rows in the given cells, since the consumer has had
// those of the others.
func (s *scan) consumeOwed(l layout, owed []pyramid.Patch) func(*table.Batch) error {
	set, kept := pyramid.NewSet(owed), s.newBatch(s.request.Columns)
	var unplaced int64
	return func(batch *table.Batch) error {
		if batch.Len() == 0 {
			return nil
		}
		if s.request.Coordinates == nil {
			return s.consume(batch.Project(l.requested))
		}
		var rows []int
		for row, p := range l.positions(batch) {
			if _, found := set.Find(p); found {
				rows = append(rows, row)
			} else if !p.IsValid() {
				unplaced++
			}
		}
		s.countUnplaced(unplaced)
		if len(rows) == 0 {
			return nil
		}
		kept.Reset()
		kept.Take(batch.Project(l.requested), rows)
		return s.consume(kept)
	}
}

// serveAnswer hands over what is still owed, if the entry holds the answer.
func (s *scan) serveAnswer(answer entry, owed []pyramid.Patch) (served bool, err error) {
	columns := s.placedColumns()
	batch := s.newBatch(columns)
	if !s.unpackHit(answer, batch, columns) {
		return false, nil
	}
	return true, s.consumeOwed(s.layoutOf(columns), owed)(batch)
}

func (s *scan) answerBytes() int64 { return min(maxEntryBytes, s.cache.fillBytes, s.cache.scanBytes) }

// answerMayFit gives a source that cannot count the benefit of the doubt.
func (s *scan) answerMayFit(ctx context.Context) bool {
	rows, known := s.expect(ctx, s.request.Region)
	return s.canStore() && (!known || s.fits(rows, s.answerBytes()))
}

// fetchAnswer reads the request's region, stores it and hands over what is still owed. If the answer outgrows an
// entry, that fact is stored instead and the rest is streamed.
func (s *scan) fetchAnswer(ctx context.Context, key string, owed []pyramid.Patch) error {
	release, err := s.claim(ctx, key)
	if err != nil {
		return err
	}
	defer release()
	if known := s.load(ctx, key)[0]; known.kind == kindBypass || known.holds(s.placedColumns()) {
		release()
		if served, err := s.serveAnswer(known, owed); served {
			return err
		}
	}
	l, fetched := s.layoutOf(s.columns), s.cache.now()
	consume, gathered := s.consumeOwed(l, owed), s.newBatch(l.columns)
	finish := func(e entry) error {
		s.save(ctx, key, e)
		s.flush(ctx)
		release()
		batch := gathered
		gathered = nil
		return consume(batch)
	}
	stats, err := s.read(ctx, nameable(s.request.Region), l.columns, func(batch *table.Batch) error {
		if gathered == nil {
			return consume(batch)
		}
		if gathered.AppendRange(batch, 0, batch.Len()); gathered.Bytes() > s.answerBytes() {
			return finish(entry{kind: kindBypass, fetched: fetched})
		}
		return nil
	})
	s.countDirect(stats)
	if err == nil {
		err = ctx.Err()
	}
	if err != nil || gathered == nil {
		return err
	}
	s.stats.CacheMisses++
	return finish(answerEntry(gathered, l.columns, fetched, stats))
}

func answerEntry(rows *table.Batch, columns []int, fetched time.Time, stats adapters.Stats) entry {
	e := rowsEntry(rows, columns, fetched, stats.Unplaced)
	e.warnings = stats.Warnings
	return e
}

// streamAnswer hands over a region that is expected to be too large to keep, and keeps it if the estimate was a
// bad guess. It takes no claim, since its pace is the consumer's.
func (s *scan) streamAnswer(ctx context.Context, key string, owed []pyramid.Patch) error {
	request := s.request
	request.Region, request.Limit = nameable(request.Region), 0
	return s.streamAndKeep(ctx, request, key, owed, math.MaxInt64)
}

// streamAndKeep hands over what is owed of a request, and stores its answer if that has fewer than tooMany rows.
func (s *scan) streamAndKeep(ctx context.Context, request adapters.Request, key string, owed []pyramid.Patch, tooMany int64) error {
	l, fetched := s.layoutOf(s.placedColumns()), s.cache.now()
	consume, gathered := s.consumeOwed(l, owed), s.newBatch(l.columns)
	request.Columns = l.columns
	stats, err := s.ask(ctx, request, func(batch *table.Batch) error {
		if gathered != nil {
			if gathered.AppendRange(batch, 0, batch.Len()); int64(gathered.Len()) >= tooMany || gathered.Bytes() > s.answerBytes() {
				gathered = nil
			}
		}
		return consume(batch)
	})
	s.countDirect(stats)
	if err == nil && ctx.Err() == nil && gathered != nil && tooMany > 0 {
		s.save(ctx, key, answerEntry(gathered, l.columns, fetched, stats))
		s.flush(ctx)
	}
	return err
}
