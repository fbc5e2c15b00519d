// Package bayes gives the probability that a combination of rows is the counterpart of a source.
//
// The model is that of Budavari and Szalay (2008), with the priors of Salvato et al. (2018): local densities, a share
// of sources with a counterpart, and likelihood ratios of columns such as magnitudes. It differs in two ways. All its
// parameters are fitted to the sources, by expectation maximisation. And the unrelated objects around a source may
// be seen by several catalogs too, so rows that agree with each other are no evidence for a source near them.
//
// An object's kind is the set of catalogs that see it. The odds of a tuple of kind T against no counterpart are
//
//	share(T) / share(none) * Likelihood / density(T) * P(its rows are one whole object) * prior ratio
//
// which for one catalog is c / (1 - c) * Likelihood / density.
package bayes

import "math/bits"

// MostCatalogs is how many catalogs beside the primary a model can have. Each set of them has its own parameters.
const MostCatalogs = 8

// Kind is a set of catalogs, with a bit for each.
type Kind uint8

// Has reports whether the set holds a catalog.
func (k Kind) Has(catalog int) bool { return k>>catalog&1 != 0 }

func (k Kind) size() int { return bits.OnesCount8(uint8(k)) }

// Source is a row of the primary catalog, with the rows of the others that lie around it.
type Source struct {
	// Covered holds the catalogs that could have seen it, which include those of its candidates.
	Covered Kind
	// Densities holds the unrelated rows in a square arcsecond around it, for each catalog that has a candidate.
	Densities  [MostCatalogs]float64
	Candidates []Candidate
	// Tuples lists the combinations of candidates that may be its counterpart, each candidate alone among them.
	Tuples []Tuple
}

// Candidate is a row that may be a counterpart.
type Candidate struct {
	Catalog int
	// Values holds those of the catalog's prior columns, with NaN for null.
	Values []float32
}

// Tuple is at most one candidate from each catalog, and at least one in all.
type Tuple struct {
	Kind Kind
	// Members holds a position in Source.Candidates for each catalog of Kind.
	Members [MostCatalogs]int32
	// Likelihood is the probability density of the source's position, in a square arcsecond, if it is this object.
	Likelihood float64
	// Coherence is the probability density of the members' offsets from each other, if they are one object: in a
	// square arcsecond for each member after the first.
	Coherence float64
}

// members yields the candidates of a tuple.
func (t *Tuple) members(yield func(candidate int32) bool) {
	for left := uint8(t.Kind); left != 0; left &= left - 1 {
		if !yield(t.Members[bits.TrailingZeros8(left)]) {
			return
		}
	}
}
