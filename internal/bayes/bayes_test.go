package bayes

import (
	"math"
	"math/rand/v2"
	"testing"
)

// everyTuple returns a source with two candidates in each of three catalogs, and all their combinations.
func everyTuple(random *rand.Rand) *Source {
	s := &Source{Covered: 7, Densities: [MostCatalogs]float64{0.01, 0.02, 0.005}}
	for candidate := range 6 {
		s.Candidates = append(s.Candidates, Candidate{Catalog: candidate / 2})
	}
	for choices := 1; choices < 27; choices++ {
		t := Tuple{Likelihood: random.Float64() / 20, Coherence: 1}
		for catalog, left := 0, choices; left > 0; catalog, left = catalog+1, left/3 {
			if left%3 > 0 {
				t.Kind, t.Members[catalog] = t.Kind|1<<catalog, int32(2*catalog+left%3-1)
			}
		}
		if t.Kind.size() > 1 {
			t.Coherence = 0.01 + random.Float64()
		}
		s.Tuples = append(s.Tuples, t)
	}
	return s
}

// divisions sums the Poisson weight of every way to divide the candidates that are not taken into objects, using the
// tuples from the given one on.
func divisions(m *Model, s *Source, taken uint, from int) (sum float64) {
	if taken == 1<<len(s.Candidates)-1 {
		return 1
	}
	for i := from; i < len(s.Tuples); i++ {
		if t := &s.Tuples[i]; maskOf(t)&taken == 0 {
			sum += m.density(s, t.Kind) * t.Coherence * divisions(m, s, taken|maskOf(t), i+1)
		}
	}
	return sum
}

func maskOf(t *Tuple) (mask uint) {
	for candidate := range t.members {
		mask |= 1 << candidate
	}
	return mask
}

func TestProbabilitiesEqualASumOverEveryDivisionIntoObjects(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := everyTuple(random)
		m, err := Fit(t.Context(), Sample{Sources: []Source{*everyTuple(random), {Covered: 7}}, Field: make([][][]float32, 3)})
		if err != nil {
			t.Fatal(err)
		}
		got, none := m.Weigher().Weigh(s)
		for i := range s.Tuples {
			tuple := &s.Tuples[i]
			odds := m.shares[tuple.Kind] * tuple.Likelihood * tuple.Coherence * divisions(m, s, maskOf(tuple), 0) / (m.shares[0] * divisions(m, s, 0, 0))
			if !(math.Abs(got[i]/none/odds-1) < 1e-9) {
				t.Fatalf("seed %d, tuple %d: the odds are %v, want %v", seed, i, got[i]/none, odds)
			}
		}
	}
}

// learnedRatio fits a prior to secure counterparts whose first column is normal about -1, where that of unrelated
// rows is normal about 0. columns makes all columns from the first.
func learnedRatio(t *testing.T, columns func(value float32, random *rand.Rand) []float32) func(value float32) float64 {
	random := rand.New(rand.NewPCG(1, 0))
	sample := Sample{Field: make([][][]float32, 1)}
	for range 5000 {
		sample.Sources = append(sample.Sources, Source{
			Covered: 1, Densities: [MostCatalogs]float64{1e-6}, Tuples: []Tuple{{Kind: 1, Likelihood: 1, Coherence: 1}},
			Candidates: []Candidate{{Values: columns(float32(random.NormFloat64()-1), random)}},
		})
		for range 10 {
			sample.Field[0] = append(sample.Field[0], columns(float32(random.NormFloat64()), random))
		}
	}
	m, err := Fit(t.Context(), sample)
	if err != nil || !m.HasPrior(0) {
		t.Fatalf("no prior was learned: %v", err)
	}
	return func(value float32) float64 {
		return m.priors[0].ratio(m.priors[0].appendPlaces(nil, columns(value, random)))
	}
}

func TestAPriorIsTheLikelihoodRatioWhateverOtherColumnsRepeatOrLack(t *testing.T) {
	for name, columns := range map[string]func(float32, *rand.Rand) []float32{
		"alone":    func(x float32, _ *rand.Rand) []float32 { return []float32{x} },
		"repeated": func(x float32, _ *rand.Rand) []float32 { return []float32{x, 2*x + 1} },
		"useless": func(x float32, r *rand.Rand) []float32 {
			return []float32{x, float32(r.IntN(3)), float32(math.NaN()), 7}
		},
	} {
		ratio := learnedRatio(t, columns)
		for _, value := range []float32{-2, -1, 0, 0.5} {
			if got, want := ratio(value), math.Exp(-float64(value)-0.5); !(math.Abs(got/want-1) < 0.25) {
				t.Errorf("%s: the ratio at %v is %v, want %v", name, value, got, want)
			}
		}
	}
}
