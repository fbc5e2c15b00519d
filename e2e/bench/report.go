package main

import "slices"

// report is everything measured.
type report struct {
	results  []*result
	services []service
	stripes  []stripeCost
	targets  []target
	versions map[string]string // by peer
	failures []error
}

// result is one row of figures.
type result struct {
	title string
	outcome
	rivals   []rival
	verdicts []verdict
}

// rival is a peer's measurement of the same job.
type rival struct {
	name string
	measurement
}

// verdict says how skyquery's answer compares with that of a witness.
type verdict struct{ witness, text string }

// target is a figure that the project aims for. Missing one is no failure, since times depend on the machine.
type target struct {
	claim           string
	measured, limit float64
	unit            string
	isMinimum       bool
}

func (t target) met() bool {
	if t.isMinimum {
		return t.measured >= t.limit
	}
	return t.measured <= t.limit
}

func (r *report) add(title string, o outcome) *result {
	added := &result{title: title, outcome: o}
	r.results = append(r.results, added)
	return added
}

func (r *result) rival(p peer) (measurement, bool) {
	if i := slices.IndexFunc(r.rivals, func(other rival) bool { return other.name == p.name }); i >= 0 {
		return r.rivals[i].measurement, true
	}
	return measurement{}, false
}

func (r *report) wantAtLeast(claim string, ratio, limit float64) {
	r.targets = append(r.targets, target{claim, ratio, limit, "x", true})
}

func (r *report) wantAtMost(claim string, measured, limit float64, unit string) {
	r.targets = append(r.targets, target{claim, measured, limit, unit, false})
}

// wantSpeedup adds a target unless the peer is missing.
func (r *report) wantSpeedup(of *result, p peer, speedup float64) {
	if theirs, ok := of.rival(p); ok {
		r.wantAtLeast(of.title+": speed over "+p.name, theirs.over(of.measurement), speedup)
	}
}
