package cache

import (
	"context"
	"errors"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Targets whose cells are not cached go to the source in pieces, each stored when it is complete. Circles overlap,
// so a row may come with several pieces; it is handed over only with the piece of the nearest target.

const (
	// A piece costs about as much as pulling pieceRows, within these bounds on its targets.
	fewestPieceTargets = 100
	mostPieceTargets   = 10_000
	// partsPerPiece divides a piece whose rows outgrew an entry.
	partsPerPiece = 8
)

// piece is a run of the targets. Its bounds and its key do not depend on which cells are cached.
type piece struct {
	key string
	all []sky.Position
	// wanted lists those whose rows are still owed.
	wanted []sky.Position
}

// divide cuts a run into pieces of a size, and leaves out those of which nothing is wanted.
func (s *scan) divide(all, wanted []sky.Position, size int) (pieces []piece) {
	for run := range slices.Chunk(all, size) {
		count, found := slices.BinarySearchFunc(wanted, run[len(run)-1], comparePositions)
		if found {
			count++
		}
		if count > 0 {
			pieces = append(pieces, piece{s.keys.piece(run), run, wanted[:count]})
		}
		wanted = wanted[count:]
	}
	return pieces
}

func (s *scan) partsOf(p piece) []piece {
	return s.divide(p.all, p.wanted, (len(p.all)+partsPerPiece-1)/partsPerPiece)
}

// targetScan is the part of a scan that reads targets in cells which are not cached.
type targetScan struct {
	*scan
	*targets
	territories territories
	// consumeOwed takes batches of placedColumns.
	consumeOwed func(*table.Batch) error
	recalled    recalled
	storedBytes int64
}

func (s *scan) readTargets(ctx context.Context, region adapters.Targets, owed []pyramid.Patch) (err error) {
	t := &targetScan{scan: s, targets: newTargets(region)}
	size := int(max(fewestPieceTargets, min(pieceRows/s.targetRows(), mostPieceTargets)))
	if !s.table.remote && s.table.Describe().TargetRows == 0 {
		size = mostPieceTargets
	}
	wanted := t.touching(owed)
	pieces := s.divide(t.centers, wanted, size)
	if unanswered := t.countUnanswered(ctx, pieces); unanswered > 0 {
		if s.table.remote || s.table.Describe().TargetRows > 0 {
			owed, err = s.pullIfCheaper(ctx, owed, t.targets, unanswered)
		} else {
			owed, err = s.pullIfWorthwhile(ctx, owed)
		}
		if err != nil || len(owed) == 0 {
			return err
		}
		wanted = t.touching(owed)
		pieces = s.divide(t.centers, wanted, size)
	}
	if t.territories, err = newTerritories(ctx, wanted, t.radius); err != nil {
		return err
	}
	t.consumeOwed = s.consumeOwed(s.layoutOf(s.placedColumns()), owed)
	return t.readPieces(ctx, pieces)
}

func (t *targetScan) countUnanswered(ctx context.Context, pieces []piece) (count int) {
	for _, p := range pieces {
		if t.isDivided(ctx, p) {
			count += t.countUnanswered(ctx, t.partsOf(p))
		} else {
			_, unanswered := t.findAnswers(ctx, p, t.placedColumns())
			count += len(unanswered)
		}
	}
	return count
}

func (t *targetScan) isDivided(ctx context.Context, p piece) bool {
	return len(p.all) > 1 && t.recall(ctx, p.key).kind == kindSplit
}

func (t *targetScan) readPieces(ctx context.Context, pieces []piece) error {
	for _, p := range pieces {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := t.readPiece(ctx, p); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (t *targetScan) readPiece(ctx context.Context, p piece) error {
	if t.isDivided(ctx, p) {
		return t.readPieces(ctx, t.partsOf(p))
	}
	placed := t.placedColumns()
	if own := t.recall(ctx, p.key); t.covers(own, p.wanted, placed) {
		if batch := t.newBatch(placed); t.unpackHit(own.entry, batch, placed) {
			return t.handOverOwned(p, batch, placed)
		}
	}
	if t.storedBytes > t.cache.scanBytes || !t.canStore() {
		return t.stream(ctx, p)
	}
	batch, err := t.fillPiece(ctx, p)
	switch {
	case errors.Is(err, errOverflow) && len(p.all) > 1:
		return t.readPieces(ctx, t.partsOf(p))
	case errors.Is(err, errOverflow):
		return t.stream(ctx, p)
	case err != nil:
		return err
	}
	return t.handOverOwned(p, batch, t.columns)
}

// stream reads a piece from the source and keeps nothing.
func (t *targetScan) stream(ctx context.Context, p piece) error {
	region, err := t.subset(ctx, p.wanted)
	if err != nil {
		return err
	}
	placed := t.placedColumns()
	stats, err := t.read(ctx, region, placed, func(batch *table.Batch) error { return t.handOverOwned(p, batch, placed) })
	t.countDirect(stats)
	return err
}

func (t *targetScan) handOverOwned(p piece, batch *table.Batch, held []int) error {
	placed := t.placedColumns()
	owned := t.newBatch(placed)
	owned.Take(batch.Project(columns.Places(placed, held)), t.territories.rowsOf(p.wanted, t.layoutOf(held).positions(batch)))
	return t.consumeOwed(owned)
}
