package cache

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// fillPiece gathers t.columns of the rows around the wanted targets under a claim, and stores them. Only targets
// that no stored piece answers go to the source.
func (t *targetScan) fillPiece(ctx context.Context, p piece) (*table.Batch, error) {
	release, err := t.claim(ctx, p.key)
	if err != nil {
		return nil, err
	}
	defer release()
	t.recalled.forget(p.key) // another scan may have stored it meanwhile
	if t.isDivided(ctx, p) {
		return nil, errOverflow
	}
	own := t.recall(ctx, p.key)
	t.alsoFetch(own.columns...)
	g, err := t.gatherPiece(ctx, p)
	switch {
	case errors.Is(err, errOverflow) && len(p.all) > 1:
		t.save(ctx, p.key, entry{kind: kindSplit, fetched: t.cache.now()})
	case err == nil && (g.asked || !t.covers(own, p.wanted, t.columns)):
		e := rowsEntry(g.rows, t.columns, g.fetched, g.unplaced)
		e.kind, e.warnings, e.payload = kindTargets, g.warnings, encodeCones(p.wanted, t.radius)
		t.save(ctx, p.key, e)
		t.listPiece(ctx, p)
		t.storedBytes += g.rows.Bytes() + int64(len(e.payload))
	}
	t.flush(ctx)
	return g.rows, err
}

// gathering is the rows of a piece, each once, from wherever they came.
type gathering struct {
	rows *table.Batch
	// fetched is the time of the oldest, so that copying rows does not prolong their life.
	fetched  time.Time
	unplaced int64
	warnings []string
	asked    bool
}

func (t *targetScan) gatherPiece(ctx context.Context, p piece) (g gathering, err error) {
	g = gathering{rows: t.newBatch(t.columns), fetched: t.cache.now()}
	// An entry must hold every row around its targets, whichever other pieces a later request has beside it.
	within, err := newTerritories(ctx, p.wanted, t.radius)
	if err != nil {
		return g, err
	}
	l := t.layoutOf(t.columns)
	add := func(batch *table.Batch, owners []sky.Position) error {
		if g.rows.Take(batch, within.rowsOf(owners, l.positions(batch))); g.rows.Bytes() > t.answerBytes() {
			return errOverflow
		}
		return nil
	}
	answers, unanswered := t.findAnswers(ctx, p, l.columns)
	for _, a := range answers {
		batch := t.newBatch(l.columns)
		if !t.unpackHit(a.entry, batch, l.columns) {
			unanswered = slices.SortedFunc(slices.Values(slices.Concat(unanswered, a.centers)), comparePositions)
			continue
		}
		if err := add(batch, a.centers); err != nil {
			return g, err
		}
		g.fetched = slices.MinFunc([]time.Time{g.fetched, a.fetched}, time.Time.Compare)
		g.unplaced, g.warnings = max(g.unplaced, a.unplaced), appendNew(g.warnings, a.warnings)
	}
	if len(unanswered) == 0 {
		return g, nil
	}
	region, err := t.subset(ctx, unanswered)
	if err != nil {
		return g, err
	}
	stats, err := t.read(ctx, region, l.columns, func(batch *table.Batch) error { return add(batch, unanswered) })
	t.countDirect(stats)
	t.stats.CacheMisses++
	g.asked, g.unplaced, g.warnings = true, max(g.unplaced, stats.Unplaced), appendNew(g.warnings, stats.Warnings)
	return g, cmp.Or(err, ctx.Err())
}
