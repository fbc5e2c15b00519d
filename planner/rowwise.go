package planner

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/sky"
)

// rowwisePass is a pass in which each row has its own reach, from its radius, its error or its motion. It keeps no
// pairs: the links of a primary row are found again wherever they are needed.
type rowwisePass struct {
	*pass
	sources *pointSet
	// targets holds the rows of the other catalog of each pairing.
	targets []*target
	// rivals holds, for each pairing of a mutual match, the sources and then any other rows of the primary.
	rivals [][]*target
	// densities holds, for each pairing under Probabilities, the unrelated rows in a square arcsecond around each source.
	densities [][]float32
	// isTrial is set if the pass only serves to fit or to estimate, and gives no rows.
	isTrial bool
}

// newRowwisePass returns a pass that fails with errOverBudget if it is limited and holds too much.
func newRowwisePass(p *plan, limited bool) *rowwisePass {
	r := &rowwisePass{pass: newPass(p, nil), targets: make([]*target, len(p.pairings))}
	r.rowwise, r.unlimited = r, !limited
	return r
}

// startsWithPartner reports whether the primary is read only near the rows of the first catalog in the order. That
// catalog must then be read whole, since any of its rows may be linked to a primary row that reaches far. It is not
// done where the primary rows without a counterpart matter too.
func (p *plan) startsWithPartner() bool {
	first := p.order[0]
	return first != p.primary() && first.Role == Required && !p.primary().Local && sky.IsAllSky(p.Region) &&
		!p.Probabilities && p.Find != Mutual
}

// orderRowwise moves the primary to the front, or just behind the catalog that it is read near.
func (p *plan) orderRowwise() {
	place := 0
	if p.startsWithPartner() {
		place = 1
	}
	p.order = slices.Insert(slices.DeleteFunc(p.order, func(in *input) bool { return in == p.primary() }), place, p.primary())
}

func (p *plan) pairingOf(in *input) int { return slices.Index(p.inputs, in) - 1 }

// timed does part of a catalog's step.
func (r *rowwisePass) timed(in *input, do func() error) error {
	started := time.Now()
	err := do()
	in.step.ran = true
	in.step.Seconds += time.Since(started).Seconds()
	return err
}

// readWhole reads and joins every catalog for the whole region.
func (r *rowwisePass) readWhole(ctx context.Context) error {
	primary, first := r.primary(), r.order[0]
	if first == primary {
		return r.readPart(ctx, r.area, nil)
	}
	var seed *pointSet
	err := r.timed(first, func() (err error) {
		seed, err = r.newFetch(first).inRegion(ctx, sky.AllSky{})
		return err
	})
	if err != nil {
		return err
	}
	first.step.TuplesOut, primary.step.Scope = int64(len(seed.points)), scopeSurvivors
	err = r.timed(primary, func() (err error) {
		f := r.newFetch(primary)
		f.wanted = r.area.Contains
		r.sources, err = f.near(ctx, r.pairings[r.pairingOf(first)], seed.points, func(int) bool { return true })
		return err
	})
	if err != nil {
		return err
	}
	return r.join(ctx, map[*input]*pointSet{first: seed})
}

// readPart reads the primary's rows in a region that wanted, if not nil, accepts, and joins the other catalogs.
func (r *rowwisePass) readPart(ctx context.Context, region sky.Region, wanted func(sky.Position) bool) error {
	err := r.timed(r.primary(), func() (err error) {
		f := r.newFetch(r.primary())
		f.wanted, r.primary().step.Scope = wanted, scopeRegion
		r.sources, err = f.inRegion(ctx, region)
		return err
	})
	if err == nil {
		err = r.join(ctx, nil)
	}
	if err != nil || r.Find != Mutual || r.survivors.count == 0 {
		return err
	}
	return r.timed(r.primary(), func() error {
		return r.readRivals(ctx, func(p sky.Position) bool { return !region.Contains(p) || wanted != nil && !wanted(p) })
	})
}

// join admits the sources, and reads each other catalog near those that survive unless its rows are given.
func (r *rowwisePass) join(ctx context.Context, given map[*input]*pointSet) error {
	if err := r.admit(ctx); err != nil {
		return err
	}
	// A model is fitted to all sources, so their neighbours are needed even once they cannot be in the result.
	probes := r.survivors.alive
	if r.Probabilities {
		probes = slices.Clone(probes)
	}
	for _, in := range r.order {
		if in == r.primary() {
			continue
		}
		count := r.survivors.count
		if r.Probabilities {
			count = int64(len(probes))
		}
		if count == 0 {
			return nil
		}
		if err := r.timed(in, func() error { return r.joinOne(ctx, in, given[in], probes, count) }); err != nil {
			return err
		}
		if !r.isTrial && given[in] == nil {
			in.step.TuplesOut += r.survivors.count
		}
	}
	return nil
}

func (r *rowwisePass) admit(ctx context.Context) error {
	primary, points := r.primary(), r.sources.points
	r.sets[primary] = r.sources.rowSet
	r.survivors = newSurvivors(r.sources.positions, 0, nil)
	keepsUnplaced := r.keepsUnplaced()
	if err := r.survivors.keep(ctx, r.Workers, func(row int) bool { return keepsUnplaced || points[row].IsValid() }); err != nil {
		return err
	}
	if !r.isTrial {
		r.beginRun()
		primary.step.TuplesOut += r.survivors.count
	}
	for i := 0; i < len(points) && r.weighs(); i++ {
		if points[i].IsValid() && points[i].majorArcsec == 0 {
			return primary.lacksError(&points[i])
		}
	}
	return nil
}

func (in *input) lacksError(p *point) error {
	return &CatalogError{Catalog: in.Name(), InSettings: true, Err: fmt.Errorf(
		"the row at RA %.7g, Dec %.7g has no usable position error: %s is zero, negative or null there, or is out of range, as a correlation beyond 1 is. "+
			"Set %s.error_floor for errors that are missing, or leave such rows out with %[4]s.where",
		p.RA.Degrees(), p.Dec.Degrees(), in.Errors.Size, in.Name())}
}

func (r *rowwisePass) joinOne(ctx context.Context, in *input, set *pointSet, probes []bool, count int64) (err error) {
	i := r.pairingOf(in)
	rule := r.pairings[i]
	switch {
	case set != nil:
	case r.isWorthHoldingWhole(in, count):
		in.step.Scope = scopeRegion
		set, err = r.newFetch(in).inRegion(ctx, sky.AllSky{})
	default:
		in.step.Scope = scopeSurvivors
		set, err = r.newFetch(in).near(ctx, rule, r.sources.points, func(row int) bool { return probes[row] })
	}
	if err != nil {
		return err
	}
	r.Progress("matching "+in.Name(), 0, 0)
	r.sets[in], set.positions = set.rowSet, nil
	if r.targets[i], err = r.newTarget(ctx, rule, in, set, r.sources.points); err != nil {
		return err
	}
	// Under sigma, whether a row makes a tuple drop out depends on the tuple's other rows.
	if in.Role == Optional || in.Role == Without && rule.weighs {
		return nil
	}
	keeps := make([]bool, len(r.sources.points))
	err = r.eachSource(ctx, func() func(row int) {
		k := r.targets[i].linker()
		return func(row int) {
			p := &r.sources.points[row]
			keeps[row] = r.survivors.alive[row] && (len(k.find(p)) > 0) == (in.Role == Required)
		}
	})
	if err != nil {
		return err
	}
	return r.survivors.keep(ctx, r.Workers, func(row int) bool { return keeps[row] })
}

// isWorthHoldingWhole reports whether to read all of a file rather than sift it. Densities take a second and wider
// sifting, which a whole file spares.
func (r *rowwisePass) isWorthHoldingWhole(in *input, probes int64) bool {
	if r.Probabilities && in.Role != Without {
		probes *= densityRows
	}
	return sky.IsAllSky(in.region) && !r.unlimited && r.bands == 0 && !in.isWorthNarrowing(probes)
}

// eachSource visits every source, from several goroutines. Each makes a visitor of its own.
func (r *rowwisePass) eachSource(ctx context.Context, newVisitor func() func(row int)) error {
	const rowsPerTask = 256
	visitors := make([]func(int), r.Workers)
	return parallel.Ranges(ctx, r.Workers, len(r.sources.points), rowsPerTask, func(worker, from, to int) error {
		if visitors[worker] == nil {
			visitors[worker] = newVisitor()
		}
		for row := from; row < to; row++ {
			visitors[worker](row)
		}
		return nil
	})
}

// readRivals indexes the rows of the primary that may be linked to the rows that were read of the other catalogs.
func (r *rowwisePass) readRivals(ctx context.Context, isElsewhere func(sky.Position) bool) error {
	r.rivals = make([][]*target, len(r.pairings))
	for i, rule := range r.pairings {
		if rule.partner.Role == Without {
			continue
		}
		sets, partners := []*pointSet{r.sources}, r.targets[i].points
		if !r.sources.isWhole {
			f := r.newFetch(r.primary())
			f.wanted = isElsewhere
			others, err := f.near(ctx, rule, partners, func(int) bool { return true })
			if err != nil {
				return err
			}
			sets = append(sets, others)
		}
		for _, set := range sets {
			rivals, err := r.newTarget(ctx, rule, r.primary(), set, partners)
			if err != nil {
				return err
			}
			r.rivals[i] = append(r.rivals[i], rivals)
		}
	}
	return nil
}

// canMiss reports whether a source can be said to lack a counterpart: only if one was looked for, and no mask may
// have removed it.
func (r *pairing) canMiss(p *point) bool {
	reach := r.reach(r.primary, p, r.partner.epochs())
	return !math.IsNaN(float64(reach)) && !r.partner.mask.touches(p.Position, reach)
}
