package cache

import (
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/sky"
)

// Where counting is dear, the level of missing cells is worked out from one estimate, which the caller has usually
// asked for already.

const (
	// leastCellArea, in square degrees, holds a few thousand rows of the densest fields of Gaia. Cells of that size
	// are safe to pull around however small a region.
	leastCellArea = 0.004
	// levelsPerSplit limits what one place's density decides about its surroundings: a split has about 64 parts.
	levelsPerSplit = 3
	// usualTargetRows is the cost of a target where a remote source does not state it.
	usualTargetRows = 100
)

// sample is the estimated rows of a region.
type sample struct {
	region sky.Region
	rows   int64
}

// density returns the rows in a square degree.
func (m sample) density() float64 {
	const squareMilliarcsecond = float64(sky.Milliarcsecond * sky.Milliarcsecond)
	return float64(m.rows) / max(locate.SquareDegrees(m.region), squareMilliarcsecond)
}

// level returns the coarsest level whose cells are not crowded, and do not reach far beyond the region, where
// nothing is known of the density.
func (m sample) level() (level int) {
	if sky.IsAllSky(m.region) && m.rows <= fewRows {
		return 0
	}
	most := min(targetRows/m.density(), max(locate.SquareDegrees(m.region)/4, leastCellArea))
	for level < pyramid.MaxLevel && pyramid.TypicalArea(level) > most {
		level++
	}
	return level
}

func areaOf(cells []pyramid.Patch) (area float64) {
	for _, cell := range cells {
		area += cell.Area()
	}
	return area
}

// toRows rounds down, to no more than sums and small multiples can bear.
func toRows(rows float64) int64 { return int64(min(rows, 1<<56)) }

// foresee returns the cells of the sample's level that pulling would fetch, unless they would hold too many rows.
func (s *scan) foresee(cells []pyramid.Patch, m sample, mostRows int64) (parts []pyramid.Patch, fewEnough bool) {
	level, density, rows := m.level(), m.density(), 0.0
	for _, cell := range cells {
		for part := range cell.Split(level) {
			// The coarser cells on the way down count against the limit too.
			if rows += density * part.Area(); toRows(rows) > mostRows || 2*len(parts) >= s.cellsLeft {
				return nil, false
			}
			parts = append(parts, part)
		}
	}
	return parts, true
}

// pullByDensity is pullIfWorthwhile for the price of one estimate, that of the request itself.
func (s *scan) pullByDensity(ctx context.Context, cells []pyramid.Patch) (left []pyramid.Patch, err error) {
	needed, known := s.expect(ctx, s.request.Region)
	if !known {
		return cells, ctx.Err()
	}
	m, mostRows := sample{s.request.Region, needed}, toRows(fewRows+wasteFactor*float64(needed))
	parts, fewEnough := s.foresee(cells, m, mostRows)
	if !fewEnough {
		return cells, nil
	}
	return s.pullAt(ctx, cells, m.level(), toRows(m.density()*areaOf(parts)), mostRows)
}

// pullIfCheaper pulls the cells if that costs less than sending so many targets. It counts the cells at most
// once, and only if the density makes that seem likely.
func (s *scan) pullIfCheaper(ctx context.Context, cells []pyramid.Patch, t *targets, count int) (left []pyramid.Patch, err error) {
	m, known := s.sampleAround(ctx, t)
	if !known {
		return cells, ctx.Err()
	}
	// A target brings its chance neighbours and most likely a counterpart. One more row favours cells, which serve
	// later queries too.
	rowsPerTarget := m.density()*locate.SquareDegrees(sky.Circle{Radius: t.radius}) + 2
	cost := toRows(float64(count) * (s.targetRows() + rowsPerTarget))
	if cost < min(m.rows, fewRows) {
		return cells, nil // counting would take as long as could be saved
	}
	parts, fewEnough := s.foresee(cells, m, cost)
	if !fewEnough {
		return cells, nil
	}
	rows := m.rows
	if !sky.IsAllSky(m.region) || rows > cost {
		if rows, known = s.expectIn(ctx, parts); !known || rows > cost {
			return cells, ctx.Err()
		}
	}
	return s.pullAt(ctx, cells, m.level(), rows, fewRows+2*cost)
}

func (s *scan) targetRows() float64 {
	if cost := s.table.Describe().TargetRows; cost > 0 {
		return cost
	}
	return usualTargetRows
}

// sampleAround returns what the caller last estimated, if that holds most of the targets, or else the whole sky.
func (s *scan) sampleAround(ctx context.Context, t *targets) (m sample, known bool) {
	if latest, found := s.table.samples.Load(s.keys); found && s.canStore() {
		const tries = 16
		m, inside := latest.(sample), 0
		for i := range tries {
			if m.region == nil || m.region.Contains(t.centers[i*len(t.centers)/tries]) {
				inside++
			}
		}
		if inside > tries/2 {
			return m, true
		}
	}
	m.rows, known = s.expect(ctx, sky.AllSky{})
	return m, known
}

// pullAt goes down to a level and pulls what is missing there, giving up beyond spareRows that are not wanted.
func (s *scan) pullAt(ctx context.Context, cells []pyramid.Patch, level int, rows, spareRows int64) (left []pyramid.Patch, err error) {
	if !s.fits(rows, s.cache.scanBytes) {
		return cells, nil
	}
	next := func(cell pyramid.Cell) int { return min(level, (cell.Level/levelsPerSplit+1)*levelsPerSplit) }
	for slices.ContainsFunc(cells, func(p pyramid.Patch) bool { return p.Level < level }) {
		if cells, err = s.refine(ctx, cells, next); err != nil || s.cellsLeft < 0 || !s.canStore() {
			return cells, err
		}
	}
	s.waste = newWaste(s.request, spareRows)
	return s.pull(ctx, cells, rows)
}

// waste notices when a pull that nobody counted strays into a far denser field, as beside the edge of a survey.
// The zero value notices nothing.
type waste struct {
	region    sky.Region
	spareRows int64
}

func newWaste(request adapters.Request, spareRows int64) waste {
	switch request.Region.(type) {
	case sky.Circle, sky.Range, adapters.Targets:
		return waste{request.Region, spareRows}
	}
	return waste{} // other regions may be slow to test
}

func (w *waste) isExcessive(positions []sky.Position) bool {
	if w.region == nil {
		return false
	}
	for _, p := range positions {
		if w.region.Contains(p) {
			w.spareRows += wasteFactor
		} else {
			w.spareRows--
		}
	}
	return w.spareRows < 0
}
