package planner

import (
	"context"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/memory"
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
	// alive tells which rows of the primary are still in the result. It is nil until the primary is read.
	alive []bool
	// rivals indexes all the primary's rows, alive or not, for a mutual match.
	rivals *zones.Index
}

// survivors is where tuples may still form: at rows of the primary or, until that is read, near rows of the first
// required catalog. A row that has dropped out has the position sky.Nowhere.
type survivors struct {
	positions []sky.Position
	count     int64
	// toPrimary is how far from one of the positions the tuple's primary row may lie.
	toPrimary sky.Angle
	index     *zones.Index // nil if out of date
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
	case p.alive != nil:
		return p.join(ctx, in)
	case in.Role != Required:
		return nil
	case p.survivors == nil:
		p.survivors = &survivors{positions, int64(set.index.Len()), in.Radius, set.index}
		return nil
	}
	// Two rows that share a primary row lie within the sum of their radii of each other.
	matches, err := p.matchSurvivors(ctx, set.index, p.survivors.toPrimary+in.Radius+2*sky.Tolerance)
	for row, match := range matches {
		if !match.Found && p.survivors.positions[row].IsValid() {
			p.survivors.drop(row)
		}
	}
	return err
}

func (s *survivors) drop(row int) {
	s.positions[row], s.index = sky.Nowhere(), nil
	s.count--
}

// admitPrimary starts a tuple from each primary row in the region, and joins the catalogs that were read before.
func (p *pass) admitPrimary(ctx context.Context, set *rowSet) (err error) {
	p.survivors = &survivors{positions: set.positions, count: int64(len(set.positions))}
	if p.Find == Mutual {
		if p.rivals, err = p.newIndex(ctx, set.positions); err != nil {
			return err
		}
		p.survivors.index = p.rivals
	}
	p.alive = make([]bool, len(set.positions))
	wholeSky, keepsUnplaced := sky.IsAllSky(p.Region), p.keepsUnplaced()
	for row, position := range set.positions {
		inRegion := wholeSky && (keepsUnplaced || position.IsValid()) || !wholeSky && p.Region.Contains(position)
		if p.alive[row] = inRegion && (p.stripe == nil || p.stripe.owns(position)); !p.alive[row] {
			p.survivors.drop(row)
		}
	}
	set.positions = nil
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
	return sky.IsAllSky(p.Region) && !slices.ContainsFunc(p.inputs[1:], func(in *input) bool { return in.Role != Optional })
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
	for row := range set.nearest {
		if set.nearest[row].Found != wanted && p.alive[row] {
			p.alive[row] = false
			p.survivors.drop(row)
		}
	}
	return nil
}

func (p *pass) keepMutual(ctx context.Context, set *rowSet, radius sky.Angle) error {
	back := memory.Make[zones.Match](set.store.Len())
	if err := zones.Join(ctx, set.index, p.rivals, radius, p.Workers, back); err != nil {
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
	matches := memory.Make[zones.Match](len(p.survivors.positions))
	return matches, zones.Join(ctx, probes, targets, min(radius, 180), p.Workers, matches)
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
