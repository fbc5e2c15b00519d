package planner

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
)

// tiers indexes rows apart by their reach, so that the few that reach far widen no search among the rest.
type tiers struct {
	points []point
	list   []tier
	// typical is the median reach.
	typical sky.Angle
}

type tier struct {
	index *zones.Index
	// rows gives the row for each number in the index.
	rows  []int32
	reach sky.Angle // the greatest
}

// newTiers indexes the rows whose reach is not NaN. Those that reach no farther than least, or than twice the median,
// share the first tier, and each further tier reaches four times as far.
func (p *plan) newTiers(ctx context.Context, points []point, reachOf func(row int) sky.Angle, least sky.Angle) (*tiers, error) {
	t := &tiers{points: points, typical: medianReach(len(points), reachOf)}
	base := max(2*t.typical, least, sky.Arcsecond/2)
	var positions [][]sky.Position
	for row := range points {
		reach, level := reachOf(row), 0
		if math.IsNaN(float64(reach)) {
			continue
		}
		for bound := base; reach > bound; bound *= 4 {
			level++
		}
		for len(t.list) <= level {
			t.list, positions = append(t.list, tier{}), append(positions, nil)
		}
		into := &t.list[level]
		if level == 0 && into.rows == nil {
			into.rows, positions[0] = make([]int32, 0, len(points)-row), make([]sky.Position, 0, len(points)-row)
		}
		into.rows, into.reach = append(into.rows, int32(row)), max(into.reach, reach)
		positions[level] = append(positions[level], points[row].Position)
	}
	for level := range t.list {
		var err error
		if len(positions[level]) > 0 {
			t.list[level].index, err = zones.New(ctx, positions[level], zones.Options{Workers: p.Workers, Height: p.ZoneHeight})
		}
		if err != nil {
			return nil, err
		}
	}
	t.list = slices.DeleteFunc(t.list, func(one tier) bool { return one.index == nil })
	return t, nil
}

// medianReach goes by a sample, since it only steers how fast a search is.
func medianReach(rows int, reachOf func(row int) sky.Angle) sky.Angle {
	const sampleSize = 512
	var sample []sky.Angle
	for row := 0; row < rows; row++ {
		if reach := reachOf(row); !math.IsNaN(float64(reach)) {
			sample, row = append(sample, reach), row+rows/sampleSize
		}
	}
	if len(sample) == 0 {
		return 0
	}
	slices.Sort(sample)
	return sample[(len(sample)-1)/2]
}

// apart returns how far a row of the tier may lie from one that has the given reach, and still be linked.
func (t *tier) apart(reach sky.Angle) sky.Angle {
	const roundingOfMotion = 1e-11
	return min((t.reach+reach)*(1+roundingOfChi2)+roundingOfMotion, 180)
}

// finder searches tiers from one goroutine.
type finder struct {
	*tiers
	searchers []zones.Searcher
	matches   []zones.Match
}

func (t *tiers) finder() *finder {
	f := &finder{tiers: t}
	for _, one := range t.list {
		f.searchers = append(f.searchers, one.index.Searcher())
	}
	return f
}

// reaches reports whether any row may be linked to one that has the given position and reach.
func (f *finder) reaches(p sky.Position, reach sky.Angle) bool {
	for i := range f.list {
		if f.searchers[i].Nearest(p, f.list[i].apart(reach)).Found {
			return true
		}
	}
	return false
}

// within returns the rows that lie within the radius that is given for their tier, the nearest of each tier first.
// They are valid until the next call.
func (f *finder) within(p sky.Position, radius func(*tier) sky.Angle) []zones.Match {
	f.matches = f.matches[:0]
	for i := range f.list {
		first := len(f.matches)
		f.matches = f.searchers[i].AppendWithin(f.matches, p, radius(&f.list[i]))
		for j := first; j < len(f.matches); j++ {
			f.matches[j].Row = uint32(f.list[i].rows[f.matches[j].Row])
		}
	}
	return f.matches
}

// linker finds the links of rows of one side of a pairing among rows of the other, for one goroutine.
type linker struct {
	*finder
	rule *pairing
	// from is the side whose rows ask, and epochs are those of the rows that are searched.
	from   *input
	epochs span
	links  []link
}

// find returns the links of a row, the least distant first. They are valid until the next call.
func (k *linker) find(p *point) []link {
	k.links = k.links[:0]
	reach := k.rule.reach(k.from, p, k.epochs)
	if math.IsNaN(float64(reach)) {
		return nil
	}
	for _, match := range k.within(p.Position, func(t *tier) sky.Angle { return t.apart(reach) }) {
		primary, partner := p, &k.points[match.Row]
		if k.from != k.rule.primary {
			primary, partner = partner, primary
		}
		if l, linked := k.rule.link(primary, partner); linked {
			l.row = int(match.Row)
			k.links = append(k.links, l)
		}
	}
	if len(k.links) > 1 {
		slices.SortFunc(k.links, func(a, b link) int {
			if a.distance != b.distance {
				return cmp.Compare(a.distance, b.distance)
			}
			return cmp.Or(comparePoints(&k.points[a.row], &k.points[b.row]), a.row-b.row)
		})
	}
	return k.links
}

// comparePoints is the order in which ties break. Rows that it cannot tell apart have the same reach, so they are
// read together and keep the order of their catalog.
func comparePoints(a, b *point) int {
	return cmp.Or(cmp.Compare(a.Dec, b.Dec), cmp.Compare(a.RA, b.RA), cmp.Compare(a.majorArcsec, b.majorArcsec), cmp.Compare(a.radius, b.radius),
		cmp.Compare(a.pmRA, b.pmRA), cmp.Compare(a.pmDec, b.pmDec), cmp.Compare(a.epoch, b.epoch))
}

// target is rows of one side of a pairing, indexed to be searched by rows of the other.
type target struct {
	*pointSet
	rule   *pairing
	in     *input
	tiers  *tiers
	epochs span
}

// newTarget indexes a set of rows of in, given the rows that will search it.
func (p *plan) newTarget(ctx context.Context, rule *pairing, in *input, set *pointSet, seekers []point) (_ *target, err error) {
	t, theirs := &target{pointSet: set, rule: rule, in: in, epochs: epochsOf(set.points)}, epochsOf(seekers)
	least := medianReach(len(seekers), func(row int) sky.Angle { return rule.reach(rule.other(in), &seekers[row], t.epochs) })
	t.tiers, err = p.newTiers(ctx, set.points, func(row int) sky.Angle { return rule.reach(in, &set.points[row], theirs) }, least)
	return t, err
}

func (t *target) linker() *linker {
	return &linker{finder: t.tiers.finder(), rule: t.rule, from: t.rule.other(t.in), epochs: t.epochs}
}
