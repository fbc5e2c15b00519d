package cache

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/table"
)

const (
	// crowdedBytes splits a cell of wide rows that crowdedRows would not.
	crowdedBytes = 2 << 20
	// maxRechecks bounds how often a pull starts over because others stored some of its cells meanwhile.
	maxRechecks = 8

	// pieceRows take an archive some seconds, beside which one more request is cheap. Pieces grow rather than become
	// many more than manyPieces.
	pieceRows  = 200_000
	manyPieces = 16
)

// errOverflow stops a fetch that has brought more than memory may hold, or far more than is wanted.
var errOverflow = errors.New("cache: more rows than expected")

// pull fetches, stores and hands over cells that are expected to hold the given rows, in pieces that memory can
// hold and that an interrupted run need not fetch again. It returns the cells that it left because they held far
// more.
func (s *scan) pull(ctx context.Context, cells []pyramid.Patch, rows int64) (left []pyramid.Patch, err error) {
	return s.pullInPieces(ctx, cells, rows, max(pieceRows, rows/manyPieces))
}

func (s *scan) pullInPieces(ctx context.Context, cells []pyramid.Patch, rows, mostRows int64) (left []pyramid.Patch, err error) {
	fitsMemory := s.fits(rows, s.cache.fillBytes/2)
	if len(cells) <= 1 || includesUnplaced(cells) || fitsMemory && rows <= mostRows {
		return s.pullTogether(ctx, cells)
	}
	first, second := cells[:len(cells)/2], cells[len(cells)/2:]
	rowsInFirst := toRows(float64(rows) * areaOf(first) / areaOf(cells))
	if !fitsMemory && !s.frugal {
		var known bool
		if rowsInFirst, known = s.expectIn(ctx, first); !known {
			return cells, ctx.Err()
		}
	}
	if left, err = s.pullInPieces(ctx, first, rowsInFirst, mostRows); err != nil || len(left) > 0 || !s.canStore() {
		return slices.Concat(left, second), err
	}
	return s.pullInPieces(ctx, second, rows-rowsInFirst, mostRows)
}

func (s *scan) pullTogether(ctx context.Context, cells []pyramid.Patch) (left []pyramid.Patch, err error) {
	for rechecks := 0; len(cells) > 0; rechecks++ {
		f, err := s.fillOnce(ctx, cells, rechecks < maxRechecks)
		switch {
		case errors.Is(err, errOverflow):
			return cells, nil
		case err != nil:
			return nil, err
		case f != nil:
			return nil, s.handOver(ctx, f)
		}
		if cells, err = s.serve(ctx, cells); err != nil || s.cellsLeft < 0 || !s.canStore() {
			return cells, err
		}
	}
	return nil, nil
}

// fill is the rows of some cells, gathered from one scan of the source.
type fill struct {
	layout
	cells    []pyramid.Patch
	batches  []*table.Batch // for each cell; nil if it is empty
	fetched  time.Time
	unplaced int64
	warnings []string
}

// fillOnce fetches and stores the cells under a claim. With recheck it returns no fill if, by the time that the
// claim is granted, some of them need no fetching.
func (s *scan) fillOnce(ctx context.Context, cells []pyramid.Patch, recheck bool) (*fill, error) {
	release, err := s.claim(ctx, s.keys.cells(cells)...)
	if err != nil {
		return nil, err
	}
	defer release()
	if recheck && s.anyStored(ctx, cells) {
		return nil, nil
	}
	f, err := s.gather(ctx, cells)
	for i, batch := range f.batches {
		switch cell := cells[i].Cell; {
		case err == nil:
			s.saveCell(ctx, f, cell, batch)
		case errors.Is(err, errOverflow) && isCrowded(cell, batch):
			// The estimate was wrong. The next query here starts from what has been seen.
			s.saveSplit(ctx, cell, finerLevel(cell, int64(batch.Len())))
		}
	}
	s.flush(ctx)
	return f, err
}

func (s *scan) anyStored(ctx context.Context, cells []pyramid.Patch) bool {
	for group := range slices.Chunk(cells, keysPerGet) {
		for i, e := range s.load(ctx, s.keys.cells(group)...) {
			if e.holds(s.request.Columns) || splits(e, group[i].Cell) {
				return true
			}
			s.alsoFetch(e.columns...)
		}
	}
	return false
}

// gather reads the rows of the cells. After an error any of them may be incomplete.
func (s *scan) gather(ctx context.Context, cells []pyramid.Patch) (*fill, error) {
	f := &fill{layout: s.layoutOf(s.columns), cells: cells, batches: make([]*table.Batch, len(cells)), fetched: s.cache.now()}
	set := pyramid.NewSet(cells)
	var bytes int64
	stats, err := s.read(ctx, set.Region(), f.columns, func(batch *table.Batch) error {
		positions := f.positions(batch)
		groups, unplaced := rowsByCell(positions, set)
		f.unplaced += unplaced
		for place, rows := range groups {
			if f.batches[place] == nil {
				f.batches[place] = s.newBatch(f.columns)
			}
			bytes -= f.batches[place].Bytes()
			f.batches[place].Take(batch, rows)
			bytes += f.batches[place].Bytes()
		}
		if bytes > s.cache.fillBytes || s.waste.isExcessive(positions) {
			return errOverflow
		}
		return nil
	})
	f.unplaced, f.warnings = f.unplaced+stats.Unplaced, stats.Warnings
	if err == nil {
		err = ctx.Err()
	}
	return f, err
}

func isCrowded(cell pyramid.Cell, batch *table.Batch) bool {
	return batch != nil && canSplit(cell) && (batch.Len() > crowdedRows || batch.Len() > 1 && batch.Bytes() > crowdedBytes)
}

// saveCell stores all rows of a cell, at finer levels where they are crowded.
func (s *scan) saveCell(ctx context.Context, f *fill, cell pyramid.Cell, batch *table.Batch) {
	if batch == nil {
		batch = &table.Batch{}
	}
	if !isCrowded(cell, batch) {
		if batch.Bytes() <= maxEntryBytes {
			e := rowsEntry(batch, f.columns, f.fetched, f.unplaced)
			e.warnings = f.warnings
			s.save(ctx, s.keys.cell(cell), e)
		}
		return
	}
	level := finerLevel(cell, int64(batch.Len()))
	parts := slices.Collect(cell.Whole().Split(level))
	groups, _ := rowsByCell(f.positions(batch), pyramid.NewSet(parts))
	for place, part := range parts {
		rows := batch
		if len(groups[place]) < batch.Len() {
			rows = s.newBatch(f.columns)
			rows.Take(batch, groups[place])
		}
		s.saveCell(ctx, f, part.Cell, rows)
	}
	s.saveSplit(ctx, cell, level)
}

func (s *scan) handOver(ctx context.Context, f *fill) error {
	s.stats.Strategy = strategyPartitions
	s.stats.CacheMisses += len(f.cells)
	s.countUnplaced(f.unplaced)
	for _, batch := range f.batches {
		if err := ctx.Err(); err != nil {
			return err
		}
		if batch != nil {
			if err := s.consume(batch.Project(f.requested)); err != nil {
				return err
			}
		}
	}
	return nil
}
