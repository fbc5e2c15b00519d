package planner

import (
	"context"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/split"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
)

// pass runs the chain once, in memory: over the whole region, or over one stripe of it.
type pass struct {
	*plan
	stripe *stripe // nil for the whole region
	held   int64   // bytes
	sets   map[*input]*rowSet

	// survivors is nil until a required catalog is read.
	survivors *survivors
	// rivals indexes all the primary's rows, alive or not, for a mutual match.
	rivals *zones.Index

	// rowwise is the pass that this is part of, if any. unlimited lifts its memory budget.
	rowwise   *rowwisePass
	unlimited bool

	// In a stripe of a split match, span describes the sources, and numbers holds the place of each among them.
	span    split.Run
	numbers []uint32
}

func newPass(p *plan, stripe *stripe) *pass {
	return &pass{plan: p, stripe: stripe, sets: map[*input]*rowSet{}}
}

func (p *pass) run(ctx context.Context, out *result) error {
	for _, in := range p.order {
		if p.survivors != nil && p.survivors.count == 0 {
			return nil
		}
		started := time.Now()
		if err := p.step(ctx, in); err != nil {
			return err
		}
		in.step.ran = true
		in.step.Seconds += time.Since(started).Seconds()
		if p.survivors != nil {
			in.step.TuplesOut += p.survivors.count
		}
	}
	return p.emit(ctx, out)
}

func (p *pass) step(ctx context.Context, in *input) error {
	set, err := p.load(ctx, in)
	if err != nil {
		return err
	}
	p.sets[in] = set
	p.Progress("matching "+in.Name(), 0, 0)
	if in == p.primary() {
		return p.admitPrimary(ctx, set)
	}
	if set.index, err = p.newIndex(ctx, set.positions); err != nil {
		return err
	}
	positions := set.positions
	set.positions = nil
	switch {
	case p.sets[p.primary()] != nil:
		return p.join(ctx, in)
	case in.Role != Required:
		return nil
	case p.survivors == nil:
		p.survivors = newSurvivors(positions, in.Radius, set.index)
		return p.survivors.keep(ctx, p.Workers, func(row int) bool { return positions[row].IsValid() })
	}
	// Two rows that share a primary row lie within the sum of their radii of each other.
	matches, err := p.matchSurvivors(ctx, set.index, p.survivors.toPrimary+in.Radius+2*sky.Tolerance)
	if err != nil {
		return err
	}
	return p.survivors.keep(ctx, p.Workers, func(row int) bool { return matches[row].Found })
}

// admitPrimary starts a tuple from each primary row in the region, and joins the catalogs that were read before.
func (p *pass) admitPrimary(ctx context.Context, set *rowSet) (err error) {
	if p.Find == Mutual {
		if p.rivals, err = p.newIndex(ctx, set.positions); err != nil {
			return err
		}
	}
	p.survivors = newSurvivors(set.positions, 0, p.rivals)
	wholeSky, keepsUnplaced := sky.IsAllSky(p.area), p.keepsUnplaced()
	err = p.survivors.keep(ctx, p.Workers, func(row int) bool {
		position := set.positions[row]
		inRegion := wholeSky && (keepsUnplaced || position.IsValid()) || !wholeSky && p.area.Contains(position)
		return inRegion && (p.stripe == nil || p.stripe.owns(position))
	})
	if set.positions = nil; err != nil {
		return err
	}
	p.beginRun()
	for _, earlier := range p.order[:slices.Index(p.order, p.primary())] {
		if err := p.join(ctx, earlier); err != nil {
			return err
		}
	}
	return nil
}

// keepsUnplaced reports whether a primary row with no usable position stays in the result. It does where the
// result is the whole primary with optional columns added. It is never a drop-out: nobody looked for its counterpart.
func (p *plan) keepsUnplaced() bool {
	return sky.IsAllSky(p.area) && !slices.ContainsFunc(p.inputs[1:], func(in *input) bool { return in.Role != Optional })
}

// join finds the nearest row of a catalog for each surviving primary row, and drops those that its role rules out.
func (p *pass) join(ctx context.Context, in *input) (err error) {
	set := p.sets[in]
	if set.nearest, err = p.matchSurvivors(ctx, set.index, in.Radius); err != nil {
		return err
	}
	if p.Find == Mutual && in.Role != Without {
		if err := p.keepMutual(ctx, set, in.Radius); err != nil {
			return err
		}
	}
	if p.Find != All {
		set.index = nil
	}
	if in.Role == Optional {
		return nil
	}
	wanted := in.Role == Required
	return p.survivors.keep(ctx, p.Workers, func(row int) bool {
		return set.nearest[row].Found == wanted && (wanted || !in.mask.touches(p.survivors.positions[row], in.Radius))
	})
}

func (p *pass) keepMutual(ctx context.Context, set *rowSet, radius sky.Angle) error {
	back, err := zones.Join(ctx, set.index, p.rivals, radius, p.Workers)
	if err != nil {
		return err
	}
	for row, match := range set.nearest {
		if match.Found && int(back[match.Row].Row) != row {
			set.nearest[row] = zones.Match{}
		}
	}
	return nil
}

func (p *pass) matchSurvivors(ctx context.Context, targets *zones.Index, radius sky.Angle) ([]zones.Match, error) {
	probes, err := p.survivorIndex(ctx)
	if err != nil {
		return nil, err
	}
	return zones.Join(ctx, probes, targets, min(radius, 180), p.Workers)
}

func (p *pass) survivorIndex(ctx context.Context) (_ *zones.Index, err error) {
	if p.survivors.index == nil {
		p.survivors.index, err = p.newIndex(ctx, p.survivors.positions)
	}
	return p.survivors.index, err
}

func (p *pass) newIndex(ctx context.Context, positions []sky.Position) (*zones.Index, error) {
	return zones.New(ctx, positions, zones.Options{Workers: p.Workers, Height: p.ZoneHeight})
}
