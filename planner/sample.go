package planner

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/bayes"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

const (
	// mostSampled is how many sources a model is fitted to. They give a share to better than half a percent.
	mostSampled = 20_000
	// mostSampledTuples ends the sample sooner, where each source has very many combinations.
	mostSampledTuples = 1 << 20
	// fieldSources is how many of them give the unrelated rows that a prior is learned against.
	fieldSources = 2048
)

// sampler picks the sources whose positions have the lowest hashes. So the sample and its order depend on neither
// the order nor the parts in which the rows come, and neither does anything computed from it.
type sampler struct {
	picked []sampled
	// above is a hash that is too high to be picked, or 0.
	above uint64
	// placed and unplaced count all rows.
	placed, unplaced int64
}

type sampled struct {
	point
	hash uint64
	row  int
}

func hashOf(p sky.Position) uint64 {
	mix := func(x uint64) uint64 { // the finaliser of SplitMix64
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		return x ^ x>>31
	}
	return mix(mix(math.Float64bits(p.RA.Degrees()+0)) + math.Float64bits(p.Dec.Degrees()+0))
}

func (s *sampler) add(p *point, row int) {
	if !p.IsValid() {
		s.unplaced++
		return
	}
	s.placed++
	if hash := hashOf(p.Position); s.above == 0 || hash <= s.above {
		s.picked = append(s.picked, sampled{*p, hash, row})
	}
	if len(s.picked) == 2*mostSampled {
		s.above = s.sorted()[mostSampled-1].hash
	}
}

func (s *sampler) sorted() []sampled {
	slices.SortFunc(s.picked, func(a, b sampled) int {
		if a.hash != b.hash {
			return cmp.Compare(a.hash, b.hash)
		}
		return comparePoints(&a.point, &b.point)
	})
	s.picked = s.picked[:min(len(s.picked), mostSampled)]
	return s.picked
}

// sample is some of the sources, and the count of all.
type sample struct {
	points           []point
	placed, unplaced int64
}

// sampleSources reads the primary for its sample, unless that was done before.
func (p *plan) sampleSources(ctx context.Context) (*sample, error) {
	if p.sample != nil {
		return p.sample, nil
	}
	var s sampler
	in := p.primary()
	reader, kept := pointReader{in: in}, []int(nil)
	p.Progress("sampling "+in.Name(), 0, 0)
	err := in.scan(ctx, p.area, func(batch *table.Batch, rows []int) error {
		points, err := reader.ofBatch(batch)
		if err != nil {
			return err
		}
		kept = appendRowsWhere(kept[:0], batch, rows, func(int) bool { return true })
		for _, row := range kept {
			s.add(&points[row], 0)
		}
		return nil
	})
	p.keepSample(&s)
	return p.sample, err
}

func (p *plan) keepSample(s *sampler) {
	p.sample = &sample{placed: s.placed, unplaced: s.unplaced}
	for _, one := range s.sorted() {
		p.sample.points = append(p.sample.points, one.point)
	}
}

// newTrial returns a pass that has joined the other catalogs to some sources of its own. Their number is bounded, so
// it is not held to the memory budget.
func (p *plan) newTrial(ctx context.Context, sources []point) (*rowwisePass, error) {
	r := newRowwisePass(p, false)
	r.isTrial, r.sources = true, &pointSet{rowSet: &rowSet{}, points: sources}
	for _, source := range sources {
		r.sources.positions = append(r.sources.positions, source.Position)
	}
	for _, in := range p.inputs {
		defer func(scope string) { in.step.Scope = scope }(in.step.Scope)
	}
	return r, r.join(ctx, nil)
}

// fitted is what Probabilities learned.
type fitted struct {
	model *bayes.Model
	// sources is how many it was fitted to.
	sources int
}

// fitTo fits the model to a sample of the sources.
func (p *plan) fitTo(ctx context.Context, sample []point) error {
	r, err := p.newTrial(ctx, sample)
	if err != nil {
		return err
	}
	return r.fit(ctx)
}

// fit measures the densities around the pass's sources, and fits the model to a sample of them.
func (r *rowwisePass) fit(ctx context.Context) error {
	var s sampler
	for row := range r.sources.points {
		s.add(&r.sources.points[row], row)
	}
	if !r.isTrial {
		r.keepSample(&s)
	}
	picked, givesField := s.sorted(), make([]bool, len(r.sources.points))
	for _, one := range picked[:min(len(picked), fieldSources)] {
		givesField[one.row] = true
	}
	field, err := r.measureDensities(ctx, givesField)
	if err != nil {
		return err
	}
	r.Progress("fitting probabilities", 0, 0)
	sample, c := bayes.Sample{Field: field}, r.newCombiner()
	for tuples := 0; len(sample.Sources) < len(picked) && tuples < mostSampledTuples; tuples += len(c.source.Tuples) {
		if err := cmp.Or(ctx.Err(), c.describe(picked[len(sample.Sources)].row)); err != nil {
			return err
		}
		source := c.source
		source.Candidates, source.Tuples = slices.Clone(source.Candidates), slices.Clone(source.Tuples)
		sample.Sources = append(sample.Sources, source)
	}
	model, err := bayes.Fit(ctx, sample)
	if err != nil {
		return err
	}
	r.fitted = &fitted{model, len(sample.Sources)}
	for catalog, in := range r.partners() {
		if len(in.measures.priors) > 0 && !model.HasPrior(catalog) {
			in.note("its prior is not used: it takes %d likely counterparts, and as many unrelated rows, to learn one", bayes.FewestCounterparts)
		}
	}
	return nil
}
