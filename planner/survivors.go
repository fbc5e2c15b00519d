package planner

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
)

// survivors is where tuples may still form: at rows of the primary or, until that is read, near rows of the first
// required catalog.
type survivors struct {
	// positions holds sky.Nowhere for a row that is no longer alive.
	positions []sky.Position
	alive     []bool
	count     int64
	// toPrimary is how far from one of the positions the tuple's primary row may lie.
	toPrimary sky.Angle
	index     *zones.Index // nil if out of date
}

func newSurvivors(positions []sky.Position, toPrimary sky.Angle, index *zones.Index) *survivors {
	return &survivors{positions, slices.Repeat([]bool{true}, len(positions)), int64(len(positions)), toPrimary, index}
}

// keep drops the rows for which survives, called from any goroutine, is false.
func (s *survivors) keep(ctx context.Context, workers int, survives func(row int) bool) error {
	const rowsPerTask = 1 << 15
	var dropped atomic.Int64
	err := parallel.Ranges(ctx, workers, len(s.alive), rowsPerTask, func(_, from, to int) error {
		var count int64
		for row := from; row < to; row++ {
			if s.alive[row] && !survives(row) {
				s.alive[row], s.positions[row] = false, sky.Nowhere()
				count++
			}
		}
		dropped.Add(count)
		return nil
	})
	if s.count -= dropped.Load(); dropped.Load() > 0 {
		s.index = nil
	}
	return err
}
