package bayes

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

const (
	// largestClump is the most candidates whose every division into objects is summed. In a larger clump, the least
	// likely combinations are each weighed against the rest alone.
	largestClump = 10
	// negligibleOdds is where a combination stops mattering to the others that share its members.
	negligibleOdds = 1e-4
)

// field works out how the candidates of a source divide into objects, if all are unrelated to it. It holds buffers,
// and is for one goroutine.
type field struct {
	// odds holds, for each tuple, the weight of its members as one object against each being alone.
	odds  []float64
	bonds []bond
	// loose marks the tuples that would have made a clump too large.
	loose   []bool
	clumpOf []int32
	bitOf   []uint16
	clumps  []clump
}

// bond is a tuple of several members.
type bond struct {
	tuple int
	odds  float64
	mask  uint16 // of its members within their clump
}

// clump is candidates that bonds connect.
type clump struct {
	members []int32
	bonds   []bond
	// sums holds, for each subset of the members, the weight of all its divisions into objects.
	sums []float64
}

// density returns the unrelated objects of a kind in a square arcsecond. Each of its catalogs gives an estimate.
func (m *Model) density(s *Source, kind Kind) float64 {
	product := 1.0
	for catalog := range m.catalogs {
		if kind.Has(catalog) {
			product *= s.Densities[catalog] * m.fieldShare(catalog, kind, s.Covered)
		}
	}
	switch kind.size() {
	case 1:
		return product
	case 2:
		return math.Sqrt(product)
	}
	return math.Pow(product, 1/float64(kind.size()))
}

// appendEvidence appends for each tuple its Likelihood / density * P(its rows are one whole object), and that
// probability to whole.
func (f *field) appendEvidence(evidence, whole []float64, m *Model, s *Source) (_, _ []float64) {
	var alone [MostCatalogs]float64
	for catalog := range m.catalogs {
		alone[catalog] = m.density(s, 1<<catalog)
	}
	first := len(evidence)
	f.odds, f.bonds = f.odds[:0], f.bonds[:0]
	for i := range s.Tuples {
		t := &s.Tuples[i]
		weight := t.Coherence
		for candidate := range t.members {
			weight /= alone[s.Candidates[candidate].Catalog]
		}
		odds := 1.0
		if t.Kind.size() > 1 {
			if odds = weight * m.density(s, t.Kind); odds > negligibleOdds {
				f.bonds = append(f.bonds, bond{tuple: i, odds: odds})
			}
		}
		evidence, f.odds = append(evidence, t.Likelihood*weight), append(f.odds, odds)
	}
	f.gather(s)
	for i := range s.Tuples {
		free := f.freedom(&s.Tuples[i])
		if f.loose[i] {
			free /= 1 + f.odds[i]*free
		}
		evidence[first+i] *= free
		whole = append(whole, min(f.odds[i]*free, 1))
	}
	return evidence, whole
}

// gather joins the candidates into clumps, the strongest bonds first.
func (f *field) gather(s *Source) {
	const none = -1
	f.clumpOf, f.clumps = f.clumpOf[:0], f.clumps[:0]
	for range s.Candidates {
		f.clumpOf = append(f.clumpOf, none)
	}
	f.bitOf = slices.Grow(f.bitOf[:0], len(s.Candidates))[:len(s.Candidates)]
	f.loose = append(f.loose[:0], make([]bool, len(s.Tuples))...)
	slices.SortStableFunc(f.bonds, func(a, b bond) int { return cmp.Compare(b.odds, a.odds) })
	for _, b := range f.bonds {
		var buffer [MostCatalogs]int32
		touched, size := buffer[:0], 0
		for candidate := range s.Tuples[b.tuple].members {
			if f.clumpOf[candidate] == none {
				f.clumpOf[candidate] = f.newClump(candidate)
			}
			if c := f.clumpOf[candidate]; !slices.Contains(touched, c) {
				touched, size = append(touched, c), size+len(f.clumps[c].members)
			}
		}
		if size <= largestClump {
			f.merge(touched, b)
		} else {
			f.loose[b.tuple] = true
		}
	}
	for i := range f.clumps {
		if len(f.clumps[i].members) > 0 {
			f.sum(&f.clumps[i], s)
		}
	}
}

func (f *field) newClump(candidate int32) int32 {
	f.clumps = slices.Grow(f.clumps, 1)[:len(f.clumps)+1]
	c := &f.clumps[len(f.clumps)-1]
	c.members, c.bonds = append(c.members[:0], candidate), c.bonds[:0]
	return int32(len(f.clumps) - 1)
}

func (f *field) merge(touched []int32, b bond) {
	into := &f.clumps[touched[0]]
	for _, other := range touched[1:] {
		from := &f.clumps[other]
		for _, candidate := range from.members {
			f.clumpOf[candidate] = touched[0]
		}
		into.members, into.bonds = append(into.members, from.members...), append(into.bonds, from.bonds...)
		from.members, from.bonds = from.members[:0], from.bonds[:0]
	}
	into.bonds = append(into.bonds, b)
}

// sum fills in the sums of a clump. The first member of a subset is either alone or in one of its bonds.
func (f *field) sum(c *clump, s *Source) {
	for i, candidate := range c.members {
		f.bitOf[candidate] = 1 << i
	}
	for i := range c.bonds {
		for candidate := range s.Tuples[c.bonds[i].tuple].members {
			c.bonds[i].mask |= f.bitOf[candidate]
		}
	}
	c.sums = append(c.sums[:0], 1)
	for subset := uint16(1); subset < 1<<len(c.members); subset++ {
		lowest := uint16(1) << bits.TrailingZeros16(subset)
		total := c.sums[subset^lowest]
		for _, b := range c.bonds {
			if b.mask&lowest != 0 && b.mask&^subset == 0 {
				total += b.odds * c.sums[subset^b.mask]
			}
		}
		c.sums = append(c.sums, total)
	}
}

// freedom returns the weight of the divisions of the candidates without a tuple's members, over that of all.
func (f *field) freedom(t *Tuple) float64 {
	var (
		clumps [MostCatalogs]int32
		taken  [MostCatalogs]uint16
		count  int
	)
	for candidate := range t.members {
		if c := f.clumpOf[candidate]; c >= 0 {
			i := slices.Index(clumps[:count], c)
			if i < 0 {
				i, clumps[count], count = count, c, count+1
			}
			taken[i] |= f.bitOf[candidate]
		}
	}
	free := 1.0
	for i, c := range clumps[:count] {
		sums := f.clumps[c].sums
		free *= sums[(len(sums)-1)^int(taken[i])] / sums[len(sums)-1]
	}
	return free
}
