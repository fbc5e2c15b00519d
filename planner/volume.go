package planner

import (
	"fmt"
	"math"

	"github.com/dustin/go-humanize"

	"github.com/skyquery-go/skyquery/sky"
)

// mayPullTooMuch reports whether a selection must be sized before it runs.
func (q Query) mayPullTooMuch() bool {
	most, limit := q.Catalogs[0].MaxRowsRead, q.sourceLimit()
	return most > 0 && (limit == 0 || limit > most)
}

// sourceLimit returns as many rows as a selection can use, or 0 if there is no telling. One beyond MaxRows shows
// that rows were left out.
func (q Query) sourceLimit() int64 {
	if len(q.Catalogs) > 1 || q.Catalogs[0].Mask != nil || q.MaxRows == nil || *q.MaxRows == math.MaxInt64 {
		return 0
	}
	return *q.MaxRows + 1
}

// checkVolumes refuses, before a row is moved, a plan that would pull more from a catalog than its limit allows.
func (p *plan) checkVolumes() error {
	err := p.checkPlannedRows()
	for i := 0; i < len(p.order) && err == nil && p.stripes > 0; i++ {
		err = p.checkWholeRegion(p.order[i])
	}
	return err
}

func (p *plan) checkPlannedRows() error {
	for _, in := range p.order {
		if in.MaxRowsRead > 0 && in.plannedRows > in.MaxRowsRead && (len(p.inputs) > 1 || p.mayPullTooMuch()) {
			return in.tooMany(fmt.Sprintf("would pull about %s rows", humanize.Comma(in.plannedRows)))
		}
	}
	return nil
}

// checkWholeRegion is for a catalog that must be read in all its region, since the match does not fit in memory.
func (p *plan) checkWholeRegion(in *input) error {
	if in.MaxRowsRead == 0 || in.estimate.Rows <= in.MaxRowsRead {
		return nil
	}
	refusal := in.tooMany(fmt.Sprintf("needs more than its memory budget of %s, and without a larger one would pull all %s rows of its region",
		humanize.IBytes(uint64(p.Memory)), humanize.Comma(in.estimate.Rows)))
	refusal.Err = memoryError{refusal.Err}
	return refusal
}

func (in *input) tooMany(what string) *CatalogError {
	return &CatalogError{Catalog: in.Name(), InSettings: true, Err: fmt.Errorf(
		"the query %s, and the limit is %s: give a smaller region or radius, a where condition or a shorter "+
			"required catalog, or raise limits.rows", what, humanize.Comma(in.MaxRowsRead))}
}

// rowsNear predicts how many rows of a catalog lie within reach of that many tuples: a counterpart or so for each,
// and those that are there by chance if the catalog is spread evenly over its region.
func (in *input) rowsNear(tuples int64, reach sky.Angle) int64 {
	const counterparts = 2
	area := sky.Ranges(in.region.Cover()).SquareDegrees()
	circle := sky.Range{RAMax: 360, DecMin: 90 - min(reach, 180), DecMax: 90}.SquareDegrees()
	chance := float64(in.estimate.Rows) * circle / max(area, circle, 1e-30)
	return int64(min(float64(in.estimate.Rows), float64(tuples)*(counterparts+chance)))
}
