package bayes

import (
	"context"
	"math"
	"slices"
)

const (
	// rounds is how often the unrelated objects are counted anew. Each round starts from the counts of the last.
	rounds = 4
	// A fit of the shares ends after mostSteps, or once no share and no prior changes by more than settled.
	mostSteps = 200
	settled   = 1e-4
	// negligibleEvidence, against the greater of 1 and a source's best, leaves a tuple out of the fit.
	negligibleEvidence = 1e-7
)

// Sample is what a model is fitted to.
type Sample struct {
	// Sources includes those without candidates. Their order changes the fit only by rounding.
	Sources []Source
	// Field holds, for each catalog, the prior columns of unrelated rows: a slice for each row, in any order.
	Field [][][]float32
}

// fitter is the state of a fit.
type fitter struct {
	*Model
	Sample
	// terms holds the tuples that matter, source after source, and ends where those of each source end.
	terms []term
	ends  []int
	// covers lists the sets of covering catalogs that occur.
	covers []Kind
	// learners holds nil for a catalog that has no prior.
	learners []*learner
	// ratios holds the prior ratio of each candidate, source after source, and firsts where those of each begin.
	ratios []float64
	firsts []int
	// posteriors holds for each candidate the probability that it is part of the counterpart.
	posteriors []float64
}

type term struct {
	*Tuple
	evidence, whole, posterior float64
}

// Fit returns the model that explains a sample best. It has a catalog for each slice of Sample.Field.
func Fit(ctx context.Context, sample Sample) (*Model, error) {
	f := newFitter(sample)
	for round := range rounds {
		// With one catalog there is one kind of object, and nothing to count.
		if round == 0 || f.catalogs > 1 {
			f.countObjects(round > 0)
			if err := f.settle(ctx); err != nil {
				return nil, err
			}
		}
		if round == rounds/2-1 && f.startLearning() && f.catalogs == 1 {
			if err := f.settle(ctx); err != nil {
				return nil, err
			}
		}
	}
	for covered := range f.views {
		f.views[covered] = f.newView(Kind(covered))
	}
	return f.Model, nil
}

func newFitter(sample Sample) *fitter {
	catalogs := len(sample.Field)
	f := &fitter{Sample: sample, learners: make([]*learner, catalogs), Model: &Model{
		catalogs: catalogs, priors: make([]*prior, catalogs), views: make([]*view, 1<<catalogs),
		shares: make([]float64, 1<<catalogs), objects: slices.Repeat([]float64{1}, 1<<catalogs),
	}}
	candidates := 0
	for i := range sample.Sources {
		s := &sample.Sources[i]
		f.firsts, candidates = append(f.firsts, candidates), candidates+len(s.Candidates)
		if !slices.Contains(f.covers, s.Covered) {
			f.covers = append(f.covers, s.Covered)
		}
	}
	f.ratios, f.posteriors = slices.Repeat([]float64{1}, candidates), make([]float64, candidates)
	f.setShares(make([]float64, len(f.shares)))
	return f
}

// setShares takes the expected sources of each kind. It adds one without a counterpart and one with, so that no
// share is 0 or 1 however few the sources are. It returns the greatest change.
func (f *fitter) setShares(counts []float64) (change float64) {
	total := 2.0
	for _, count := range counts {
		total += count
	}
	for kind, count := range counts {
		added := 1 / float64(len(counts)-1)
		if kind == 0 {
			added = 1
		}
		share := (count + added) / total
		change, f.shares[kind] = max(change, math.Abs(share-f.shares[kind])), share
	}
	f.refreshViews()
	return change
}

func (f *fitter) refreshViews() {
	for _, covered := range f.covers {
		f.views[covered] = f.newView(covered)
	}
}

// countObjects counts the unrelated objects of each kind, if there are probabilities to go by, and then weighs the
// evidence for each tuple.
func (f *fitter) countObjects(weighed bool) {
	if weighed {
		counts := f.newCounts()
		f.eachSource(func(s *Source, _ int, terms []term) {
			for _, t := range terms {
				counts[s.Covered][t.Kind] += max(t.whole-t.posterior, 0)
			}
		})
		for kind, count := range f.complete(counts, f.objects, func(v *view) []float64 { return v.objects }, 1) {
			f.objects[kind] = count + 1
		}
		f.refreshViews()
	}
	var (
		buffers         field
		evidence, whole []float64
	)
	f.terms, f.ends = f.terms[:0], f.ends[:0]
	for i := range f.Sources {
		s := &f.Sources[i]
		evidence, whole = buffers.appendEvidence(evidence[:0], whole[:0], f.Model, s)
		// The tuples that can be the counterpart come first, so that a step can stop at the first that cannot.
		least := negligibleEvidence * slices.Max(append(evidence, 1))
		for j := range s.Tuples {
			if evidence[j] >= least {
				f.terms = append(f.terms, term{Tuple: &s.Tuples[j], evidence: evidence[j], whole: whole[j]})
			}
		}
		for j := range s.Tuples {
			if evidence[j] < least && f.catalogs > 1 && whole[j] > negligibleOdds {
				f.terms = append(f.terms, term{Tuple: &s.Tuples[j], whole: whole[j]})
			}
		}
		f.ends = append(f.ends, len(f.terms))
	}
}

func (f *fitter) eachSource(visit func(s *Source, firstCandidate int, terms []term)) {
	start := 0
	for i, end := range f.ends {
		visit(&f.Sources[i], f.firsts[i], f.terms[start:end])
		start = end
	}
}

// newCounts returns a count for each kind as it is seen, by the covering catalogs.
func (f *fitter) newCounts() [][]float64 {
	counts := make([][]float64, len(f.shares))
	for _, covered := range f.covers {
		counts[covered] = make([]float64, len(f.shares))
	}
	return counts
}

// complete deals what was seen through some catalogs to the kinds that look like it, in their present proportions.
// Kinds that look like less than the least are not dealt to.
func (f *fitter) complete(counts [][]float64, present []float64, seen func(*view) []float64, least Kind) []float64 {
	completed := make([]float64, len(present))
	for _, covered := range f.covers {
		for kind := range completed {
			if looks := Kind(kind) & covered; covered != 0 && looks >= least {
				completed[kind] += counts[covered][looks] * present[kind] / seen(f.views[covered])[looks]
			}
		}
	}
	return completed
}

func (f *fitter) settle(ctx context.Context) error {
	for range mostSteps {
		if f.step() < settled || ctx.Err() != nil {
			break
		}
	}
	return ctx.Err()
}

// step is one of expectation and maximisation. It returns the greatest change in a share.
func (f *fitter) step() float64 {
	counts := f.newCounts()
	clear(f.posteriors)
	f.eachSource(func(s *Source, first int, terms []term) {
		shares := f.views[s.Covered].shares
		total := shares[0]
		for i := range terms {
			t := &terms[i]
			if t.evidence == 0 {
				terms = terms[:i]
				break
			}
			t.posterior = t.evidence * shares[t.Kind] * f.priorRatio(t.Tuple, f.ratios[first:])
			total += t.posterior
		}
		counts[s.Covered][0] += shares[0] / total
		for i := range terms {
			t := &terms[i]
			t.posterior /= total
			counts[s.Covered][t.Kind] += t.posterior
			for candidate := range t.members {
				f.posteriors[first+int(candidate)] += t.posterior
			}
		}
	})
	change := f.setShares(f.complete(counts, f.shares, func(v *view) []float64 { return v.shares }, 0))
	for _, l := range f.learners {
		if l != nil {
			change = max(change, l.step(f.posteriors, f.ratios))
		}
	}
	return change
}

// startLearning starts a prior for each catalog that has prior columns and enough counterparts, and reports whether
// there is one.
func (f *fitter) startLearning() (started bool) {
	for catalog, unrelated := range f.Field {
		var seen []observation
		for i := range f.Sources {
			for j, c := range f.Sources[i].Candidates {
				if c.Catalog == catalog && len(c.Values) > 0 {
					seen = append(seen, observation{f.firsts[i] + j, c.Values})
				}
			}
		}
		if l := newLearner(seen, unrelated, f.posteriors); l != nil {
			f.learners[catalog], f.priors[catalog], started = l, &l.prior, true
		}
	}
	return started
}
