package planner

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/internal/astrometry"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
)

const (
	// densityRows is how many rows a density is measured from. Its error is one over the root of that.
	densityRows = 32
	// counterpartSigmas is how far from a source the rows are not counted, since one may be its counterpart.
	counterpartSigmas = 4
	// widestCandidateArcsec bounds the part that a candidate's error has in that, if it exceeds the source's. One row
	// with a huge error is a candidate of every source, and would push all their rings out of the survey. A
	// counterpart that is counted instead adds only one row to the count.
	widestCandidateArcsec = 4
	// firstRing is the radius that a search for those rows begins with.
	firstRing = 30 * sky.Arcsecond
)

// ring is where the density around a source is measured: from an inner radius out to the row that completes the
// count. It depends on the rows of the catalog alone, and not on how they are read.
type ring struct {
	source int
	// place orders rings along strips of declination.
	place float32
	// outer is how far to look next.
	inner, outer sky.Angle
}

// census measures the densities of one catalog.
type census struct {
	*rowwisePass
	in        *input
	densities []float32
	// givesField, if not nil, marks the sources whose counted rows go into field.
	givesField []bool

	mutex   sync.Mutex
	field   [][]float32
	isShort bool
}

// measureDensities measures each catalog's density around the sources that have a candidate in it. It returns, for
// each catalog, the prior values of the rows that it counted for the marked sources.
func (r *rowwisePass) measureDensities(ctx context.Context, givesField []bool) (field [][][]float32, err error) {
	r.densities = make([][]float32, len(r.pairings))
	for _, in := range r.partners() {
		i := r.pairingOf(in)
		r.densities[i] = make([]float32, len(r.sources.points))
		c := &census{rowwisePass: r, in: in, densities: r.densities[i], givesField: givesField}
		if r.targets[i] != nil {
			r.Progress("measuring the density of "+in.Name(), 0, 0)
			if err := r.timed(in, func() error { return c.take(ctx, r.targets[i]) }); err != nil {
				return nil, err
			}
		}
		if field = append(field, c.field); c.isShort {
			in.note("it has too few rows to tell their density on the sky, so the probabilities are rough")
		}
	}
	return field, nil
}

func (c *census) take(ctx context.Context, t *target) error {
	rings := make([]ring, len(c.sources.points))
	err := c.eachSource(ctx, func() func(int) {
		k := t.linker()
		return func(row int) {
			p := &c.sources.points[row]
			if links := k.find(p); len(links) > 0 {
				theirs := min(t.points[links[0].row].majorArcsec, max(p.majorArcsec, widestCandidateArcsec))
				inner := sky.Angle(counterpartSigmas*math.Hypot(p.majorArcsec, theirs)) * sky.Arcsecond
				inner = min(inner, cmp.Or(t.rule.radius, 90), 90)
				rings[row] = ring{row, float32(360*math.Floor(p.Dec.Degrees()) + p.RA.Degrees()), inner, ringAbove(1.5 * inner)}
			}
		}
	})
	if err != nil {
		return err
	}
	rings = slices.DeleteFunc(rings, func(r ring) bool { return r.outer == 0 })
	if t.isWhole {
		// Neighbours are measured together: they search the same memory, and need about the same radius.
		slices.SortFunc(rings, func(a, b ring) int { return cmp.Compare(a.place, b.place) })
		_, err := c.count(ctx, rings, t.pointSet, t.tiers)
		return err
	}
	const fewestAtOnce, bytesPerRing = 2048, 4 * densityRows * 2 * pointBytes
	for some := range slices.Chunk(rings, max(fewestAtOnce, int(c.budget/int64(bytesPerRing)))) {
		if err := c.readAndCount(ctx, some); err != nil {
			return err
		}
	}
	return nil
}

// ringAbove rounds a radius up to one of a few, so that many sources share each read.
func ringAbove(radius sky.Angle) sky.Angle {
	outer := firstRing
	for outer < radius {
		outer *= 2
	}
	return min(outer, 180)
}

// readAndCount reads every row in the rings, the smallest rings first, and widens those that hold too few.
func (c *census) readAndCount(ctx context.Context, rings []ring) error {
	thin := *c.in
	thin.output, thin.orderBy, thin.warnings = nil, nil, nil
	thin.read, thin.measures = locate.WithPositions(nil, *thin.coordinates), measures{priors: thin.measures.priors}
	thin.includeMeasures()
	waiting := map[sky.Angle][]ring{}
	for {
		for _, r := range rings {
			r.outer = ringAbove(r.outer)
			waiting[r.outer] = append(waiting[r.outer], r)
		}
		if len(waiting) == 0 {
			c.in.warnings = append(c.in.warnings, thin.warnings...)
			return nil
		}
		outer := slices.Min(slices.Collect(maps.Keys(waiting)))
		rings = waiting[outer]
		delete(waiting, outer)
		centers := make([]sky.Position, len(rings))
		for i, r := range rings {
			centers[i] = c.sources.points[r.source].Position
		}
		index, err := c.newIndex(ctx, centers)
		if err != nil {
			return err
		}
		set, err := newRowwisePass(c.plan, false).newFetch(&thin).inRegion(ctx, index.Neighborhood(outer))
		if err != nil {
			return err
		}
		indexed, err := c.newTiers(ctx, set.points, func(int) sky.Angle { return 0 }, 0)
		if err != nil {
			return err
		}
		if rings, err = c.count(ctx, rings, set, indexed); err != nil {
			return err
		}
	}
}

// count measures the rings among some rows. Unless those are the whole catalog, it returns the rings that must be
// wider.
func (c *census) count(ctx context.Context, rings []ring, set *pointSet, indexed *tiers) ([]ring, error) {
	const ringsPerTask = 128
	err := parallel.Ranges(ctx, c.Workers, len(rings), ringsPerTask, func(_, from, to int) error {
		f, guess := indexed.finder(), sky.Angle(0)
		for i := from; i < to; i++ {
			r := &rings[i]
			if set.isWhole && guess > r.inner {
				r.outer = guess
			}
			for c.measure(r, f, set); set.isWhole && r.outer > 0; {
				c.measure(r, f, set)
			}
			const surplus = 1.5
			guess = min(sky.Angle(math.Sqrt(surplus*densityRows/(math.Pi*float64(c.densities[r.source]))))*sky.Arcsecond, 180)
		}
		return nil
	})
	return slices.DeleteFunc(rings, func(r ring) bool { return r.outer == 0 }), err
}

// measure sets the density of a ring and its outer radius to 0, or else widens it.
func (c *census) measure(r *ring, f *finder, set *pointSet) {
	found := f.within(c.sources.points[r.source].Position, func(*tier) sky.Angle { return r.outer })
	if len(f.list) > 1 {
		slices.SortFunc(found, func(a, b zones.Match) int { return cmp.Compare(a.Separation, b.Separation) })
	}
	all := len(found)
	found = slices.DeleteFunc(found, func(m zones.Match) bool { return m.Separation <= r.inner })
	switch {
	case len(found) >= densityRows:
		// Odds go with the inverse of the density, of which the area out to the last row over the count is unbiased.
		last := found[densityRows-1].Separation
		c.densities[r.source] = float32(densityRows / (capArcsec2(last) - capArcsec2(r.inner)))
		c.keepField(r.source, slices.DeleteFunc(found, func(m zones.Match) bool { return m.Separation >= last }), set)
	case r.outer < 180:
		const surplus, mostGrowth = 1.4, 8
		r.outer = min(r.outer*sky.Angle(min(math.Sqrt(surplus*densityRows/float64(len(found))), mostGrowth)), 180)
		return
	default:
		// All the rows of the catalog are taken to fill the circle that holds them.
		last := max(r.inner, sky.Arcminute)
		if len(found) > 0 {
			last = max(last, found[len(found)-1].Separation)
		}
		c.densities[r.source] = float32(float64(max(all, 1)) / capArcsec2(last))
		c.mutex.Lock()
		c.isShort = true
		c.mutex.Unlock()
	}
	r.outer = 0
}

func (c *census) keepField(source int, counted []zones.Match, set *pointSet) {
	if len(set.priors) == 0 || c.givesField == nil || !c.givesField[source] {
		return
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, m := range counted {
		c.field = append(c.field, set.priorsOf(int(m.Row)))
	}
}

func capArcsec2(radius sky.Angle) float64 {
	sine := math.Sin(radius.Radians() / 2)
	return astrometry.SkyArcsec2 * sine * sine
}
