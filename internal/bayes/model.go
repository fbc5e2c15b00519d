package bayes

// Model holds the fitted parameters. It never changes, and is safe for concurrent use.
type Model struct {
	catalogs int
	// shares holds the share of the sources whose counterpart is of each kind, and objects the unrelated objects of
	// each kind among the candidates.
	shares, objects []float64
	// priors holds nil for a catalog that has none.
	priors []*prior

	// views holds what follows from the shares and objects where only some catalogs cover the sky, by those catalogs.
	views []*view
}

// view is the parameters for kinds as they are seen through some of the catalogs.
type view struct {
	shares, objects []float64
	// rows holds the unrelated rows of each catalog.
	rows [MostCatalogs]float64
}

// newView adds up the kinds that look the same through the covering catalogs.
func (m *Model) newView(covered Kind) *view {
	v := &view{shares: make([]float64, len(m.shares)), objects: make([]float64, len(m.shares))}
	for kind := range m.shares {
		seen := Kind(kind) & covered
		v.shares[seen] += m.shares[kind]
		v.objects[seen] += m.objects[kind]
		for catalog := range m.catalogs {
			if seen.Has(catalog) {
				v.rows[catalog] += m.objects[kind]
			}
		}
	}
	return v
}

// fieldShare returns the share of a catalog's unrelated rows that belong to objects of a kind.
func (m *Model) fieldShare(catalog int, kind, covered Kind) float64 {
	if !covered.Has(catalog) {
		return 0
	}
	v := m.views[covered]
	return v.objects[kind] / v.rows[catalog]
}

// Completeness returns the share of the sources that have a counterpart in a catalog, where it covers them.
func (m *Model) Completeness(catalog int) float64 { return m.views[1<<catalog].shares[1<<catalog] }

// HasPrior reports whether a prior could be learned for a catalog.
func (m *Model) HasPrior(catalog int) bool { return m.priors[catalog] != nil }

// Weigher applies a model, for one goroutine.
type Weigher struct {
	model           *Model
	field           field
	evidence, whole []float64
	ratios          []float64
	places          []uint8
}

// Weigher returns a new weigher.
func (m *Model) Weigher() *Weigher { return &Weigher{model: m} }

// Weigh returns the probability of each tuple of a source, valid until the next call, and that of none.
func (w *Weigher) Weigh(s *Source) (tuples []float64, none float64) {
	m := w.model
	w.evidence, w.whole = w.field.appendEvidence(w.evidence[:0], w.whole[:0], m, s)
	w.ratios = w.ratios[:0]
	for _, c := range s.Candidates {
		ratio := 1.0
		if p := m.priors[c.Catalog]; p != nil {
			w.places = p.appendPlaces(w.places[:0], c.Values)
			ratio = p.ratio(w.places)
		}
		w.ratios = append(w.ratios, ratio)
	}
	shares := m.views[s.Covered].shares
	total := shares[0]
	for i := range s.Tuples {
		w.evidence[i] *= shares[s.Tuples[i].Kind] * m.priorRatio(&s.Tuples[i], w.ratios)
		total += w.evidence[i]
	}
	for i := range w.evidence {
		w.evidence[i] /= total
	}
	return w.evidence, shares[0] / total
}

// priorRatio is the mean of the ratios of the members that have one. Their product would count the brightness of an
// object once for each catalog, whereas the mean is a likelihood ratio however the catalogs' columns are correlated.
func (m *Model) priorRatio(t *Tuple, ratios []float64) float64 {
	sum, count := 0.0, 0.0
	for catalog, p := range m.priors {
		if p != nil && t.Kind.Has(catalog) {
			sum, count = sum+ratios[t.Members[catalog]], count+1
		}
	}
	if count == 0 {
		return 1
	}
	return sum / count
}
