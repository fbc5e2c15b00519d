package bayes

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

const (
	// FewestCounterparts is how many a catalog must be expected to hold, for a prior to be learned from them.
	FewestCounterparts = 20
	mostKnots          = 20
	// A value is known by its place: so many steps from each knot to the next.
	stepsPerKnot = 8
	nullPlace    = math.MaxUint8
)

// prior is how much more often the values of some columns occur among counterparts than among unrelated rows. It is a
// product of one curve for each column. These are fitted together, so that correlated columns do not count twice.
type prior struct {
	curves []curve
}

// curve is a function of one column that is straight between knots, and constant beyond them.
type curve struct {
	knots []float32
	// heights holds one for each knot, and then one for null.
	heights []float64
	byPlace [nullPlace + 1]float64
}

func (c *curve) place(value float32) uint8 {
	next, exact := slices.BinarySearch(c.knots, value)
	switch {
	case !isFinite(value) || len(c.knots) == 0:
		return nullPlace
	case exact || next == 0:
		return uint8(next * stepsPerKnot)
	case next == len(c.knots):
		return uint8((next - 1) * stepsPerKnot)
	}
	low, high := float64(c.knots[next-1]), float64(c.knots[next])
	return uint8((next-1)*stepsPerKnot + int(stepsPerKnot*(float64(value)-low)/(high-low)+0.5))
}

func isFinite(value float32) bool { return math.Abs(float64(value)) <= math.MaxFloat32 }

// eachKnot visits the one or two knots that make up the curve at each place, with their weights.
func (c *curve) eachKnot(visit func(place, knot int, weight float64)) {
	visit(nullPlace, len(c.knots), 1)
	for place := 0; place <= (len(c.knots)-1)*stepsPerKnot; place++ {
		knot, beyond := place/stepsPerKnot, float64(place%stepsPerKnot)/stepsPerKnot
		if visit(place, knot, 1-beyond); beyond > 0 {
			visit(place, knot+1, beyond)
		}
	}
}

func (c *curve) tabulate() {
	clear(c.byPlace[:])
	c.eachKnot(func(place, knot int, weight float64) { c.byPlace[place] += weight * c.heights[knot] })
}

// deal returns the share of a histogram of places that each knot accounts for.
func (c *curve) deal(histogram *[nullPlace + 1]float64) []float64 {
	shares, total := make([]float64, len(c.heights)), 0.0
	c.eachKnot(func(place, knot int, weight float64) {
		part := histogram[place] * weight * c.heights[knot] / c.byPlace[place]
		shares[knot], total = shares[knot]+part, total+part
	})
	for knot := range shares {
		shares[knot] /= total
	}
	return shares
}

func (p *prior) appendPlaces(dst []uint8, values []float32) []uint8 {
	for column, value := range values {
		dst = append(dst, p.curves[column].place(value))
	}
	return dst
}

func (p *prior) ratio(places []uint8) float64 {
	ratio := 1.0
	for column, place := range places {
		ratio *= p.curves[column].byPlace[place]
	}
	return ratio
}

// observation is the values of one candidate of the sample.
type observation struct {
	candidate int
	values    []float32
}

// learner fits a prior by iterative scaling: each curve in turn is scaled until the unrelated rows, weighted by the
// prior, are distributed over its knots as the counterparts are.
type learner struct {
	prior
	seen []observation
	// places holds those of each observation, one after another.
	places []uint8
	// patterns holds the distinct places of the unrelated rows, and counts how often each occurs.
	patterns [][]uint8
	counts   []float64
}

// newLearner returns nil if there is too little to learn from.
func newLearner(seen []observation, unrelated [][]float32, posteriors []float64) *learner {
	counterparts := 0.0
	for _, o := range seen {
		counterparts += posteriors[o.candidate]
	}
	if counterparts < FewestCounterparts || len(unrelated) < FewestCounterparts {
		return nil
	}
	l := &learner{seen: seen}
	for column := range seen[0].values {
		c := curve{knots: chooseKnots(column, seen, unrelated, posteriors, counterparts)}
		c.heights = slices.Repeat([]float64{1}, len(c.knots)+1)
		c.tabulate()
		l.curves = append(l.curves, c)
	}
	// The counterparts join the unrelated rows with the weight of a few, so that no ratio is infinite.
	const fewRows = 10
	counts := map[string]float64{}
	var places []uint8
	for _, values := range unrelated {
		places = l.appendPlaces(places[:0], values)
		counts[string(places)]++
	}
	for _, o := range seen {
		l.places = l.appendPlaces(l.places, o.values)
		counts[string(l.places[len(l.places)-len(o.values):])] += fewRows * posteriors[o.candidate] / counterparts
	}
	for _, pattern := range slices.Sorted(maps.Keys(counts)) {
		l.patterns, l.counts = append(l.patterns, []uint8(pattern)), append(l.counts, counts[pattern])
	}
	return l
}

// chooseKnots returns quantiles of counterparts and unrelated rows mixed equally, which resolve both however far
// apart they lie. Their number grows as the cube root of the counterparts, as that of a histogram's bins should.
func chooseKnots(column int, seen []observation, unrelated [][]float32, posteriors []float64, counterparts float64) (knots []float32) {
	type mass struct {
		value  float32
		weight float64
	}
	var (
		masses []mass
		field  []float32
	)
	for _, o := range seen {
		if weight := posteriors[o.candidate]; weight > negligibleOdds && isFinite(o.values[column]) {
			masses = append(masses, mass{o.values[column], weight / counterparts})
		}
	}
	for _, values := range unrelated {
		if isFinite(values[column]) {
			field = append(field, values[column])
		}
	}
	const fieldQuantiles = 1000
	slices.Sort(field)
	for some := range slices.Chunk(field, len(field)/fieldQuantiles+1) {
		masses = append(masses, mass{some[len(some)/2], float64(len(some)) / float64(len(unrelated))})
	}
	slices.SortStableFunc(masses, func(a, b mass) int { return cmp.Compare(a.value, b.value) })
	total, below := 0.0, 0.0
	for _, m := range masses {
		total += m.weight
	}
	count := math.Round(min(math.Cbrt(counterparts), mostKnots))
	for _, m := range masses {
		below += m.weight
		for float64(len(knots)) < count && below >= total*(float64(len(knots))+0.5)/count {
			knots = append(knots, m.value)
		}
	}
	return slices.Compact(knots)
}

// step scales each curve once, updates the ratios of the candidates, and returns the greatest change in the share of
// a knot.
func (l *learner) step(posteriors, ratios []float64) (change float64) {
	rows := 0.0
	for _, count := range l.counts {
		rows += count
	}
	for column := range l.curves {
		c := &l.curves[column]
		// A few counterparts are added that look like unrelated rows, so that no ratio is 0.
		const doubt = 2
		var observed, expected [nullPlace + 1]float64
		for i, o := range l.seen {
			observed[l.places[i*len(l.curves)+column]] += posteriors[o.candidate]
		}
		for i, pattern := range l.patterns {
			observed[pattern[column]] += doubt * l.counts[i] / rows
			expected[pattern[column]] += l.counts[i] * l.ratio(pattern)
		}
		want, have := c.deal(&observed), c.deal(&expected)
		for knot := range c.heights {
			if have[knot] > 0 && want[knot] > 0 {
				c.heights[knot] *= want[knot] / have[knot]
				change = max(change, math.Abs(want[knot]-have[knot]))
			}
		}
		c.tabulate()
	}
	l.normalise(rows)
	for i, o := range l.seen {
		ratios[o.candidate] = l.ratio(l.places[i*len(l.curves):][:len(l.curves)])
	}
	return change
}

// normalise makes the mean ratio of the unrelated rows 1.
func (l *learner) normalise(rows float64) {
	mean := 0.0
	for i, pattern := range l.patterns {
		mean += l.counts[i] / rows * l.ratio(pattern)
	}
	first := &l.curves[0]
	for knot := range first.heights {
		first.heights[knot] /= mean
	}
	first.tabulate()
}
