package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/astrometry"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// candidateSigmas is how far a candidate may lie under Probabilities if no radius is given. One true counterpart
// in 270,000 lies farther.
const candidateSigmas = 5

// pairing is the rule by which a row of the primary and one of another catalog are linked.
type pairing struct {
	primary, partner *input
	// radiusOf is the catalog whose rows give the radius. If it is nil, radius holds, which is 0 if there is none.
	radiusOf *input
	radius   sky.Angle
	// weighs is set if both sides have errors, and sigmas, if not 0, bounds the root of a pair's chi-square.
	weighs bool
	sigmas float64
	// moves is set if proper motion applies.
	moves bool
}

// weighs reports whether the result has the chi-square of each tuple.
func (q Query) weighs() bool { return q.Sigma > 0 || q.Probabilities }

// isRowwise reports whether rows differ in how far their counterparts may lie, which the plain match cannot handle.
func (p *plan) isRowwise() bool {
	return p.weighs() || slices.ContainsFunc(p.pairings, func(r *pairing) bool { return !r.isPlain() })
}

func (r *pairing) isPlain() bool { return r.radiusOf == nil && r.radius > 0 && !r.moves }

// resolvePairings works out the rule for each catalog beside the primary, and what must be read for it. given is the
// radius of the query as it was asked.
func (p *plan) resolvePairings(given sky.Angle) error {
	primary := p.primary()
	for i, in := range p.inputs[1:] {
		r := &pairing{primary: primary, partner: in}
		switch own := p.Catalogs[i+1].Radius; {
		case in.RowRadius != "":
			r.radiusOf = in
		case own == 0 && primary.RowRadius != "":
			r.radiusOf = primary
		case own != 0 || given != 0 || p.Catalogs[0].Radius != 0 || !p.weighs():
			r.radius = in.Radius
		}
		p.pairings = append(p.pairings, r)
		if err := cmp.Or(p.resolveWeights(r), p.resolveMotion(r)); err != nil {
			return err
		}
	}
	usesGiven := func(c Catalog) bool { return c.Radius == 0 && c.RowRadius == "" }
	if given != 0 && len(p.inputs) > 1 && usesGiven(p.Catalogs[0]) && !slices.ContainsFunc(p.Catalogs[1:], usesGiven) {
		p.warn("the radius of %v is not used, since each catalog beside the primary is set to have its own", given)
	}
	for _, in := range p.inputs {
		if err := p.resolveMeasures(in, given); err != nil {
			return &CatalogError{Catalog: in.Name(), Err: err, InSettings: true}
		}
	}
	return nil
}

func (p *plan) resolveWeights(r *pairing) error {
	bounded, isDropOut := r.radiusOf != nil || r.radius > 0, r.partner.Role == Without
	if !p.weighs() || isDropOut && bounded && (p.Sigma == 0 || r.partner.Errors.Size == "") {
		return nil
	}
	for _, in := range []*input{r.primary, r.partner} {
		if in.Errors.Size == "" {
			return invalid("sigma and probabilities need the position errors of %s: set %[1]s.error to a constant such as 0.3arcsec, or to columns", in.Name())
		}
	}
	switch r.weighs = true; {
	case p.Sigma > 0 && (isDropOut || !p.Probabilities):
		r.sigmas = p.Sigma
	case !bounded:
		r.sigmas = max(p.Sigma, candidateSigmas)
	}
	return nil
}

func (p *plan) resolveMotion(r *pairing) error {
	sides := []*input{r.primary, r.partner}
	if !r.primary.hasEpoch() || !r.partner.hasEpoch() {
		p.warnOfUnusedEpochs(r.primary, r.partner)
		return nil
	}
	// Motions are looked for only if neither side says which to use, so that those found never displace those set.
	search := !r.primary.namesMotion() && !r.partner.namesMotion()
	var epochs [2]quantity
	var motions [2][]quantity
	for i, in := range sides {
		var epochErr, motionErr error
		epochs[i], epochErr = in.findEpoch()
		motions[i], motionErr = in.findMotion(search)
		if err := cmp.Or(epochErr, motionErr); err != nil {
			return &CatalogError{Catalog: in.Name(), Err: err, InSettings: true}
		}
	}
	switch {
	case epochs[0] == epochs[1]:
	case motions[0] != nil || motions[1] != nil:
		r.moves = true
		for i, in := range sides {
			if in.measures.epoch = epochs[i : i+1]; motions[i] != nil {
				in.measures.motion = motions[i]
			}
		}
	case !r.primary.refusesMotion() && !r.partner.refusesMotion():
		p.warn("%s and %s have epochs, but neither has proper motions, so nothing is moved: set pmra and pmdec", r.primary.Name(), r.partner.Name())
	}
	return nil
}

func (p *plan) warn(format string, args ...any) {
	p.warnings = append(p.warnings, fmt.Sprintf(format, args...))
}

// warnOfUnusedEpochs tells of motion that is not applied, where the settings or the files suggest that it matters.
func (p *plan) warnOfUnusedEpochs(a, b *input) {
	if isNone(a.Motion.Epoch) || isNone(b.Motion.Epoch) {
		return
	}
	var unset []string
	wanted := false
	for _, in := range []*input{a, b} {
		if !in.hasEpoch() {
			unset = append(unset, in.Name()+".epoch")
		}
		wanted = wanted || !in.refusesMotion() && in.Motion != Motion{}
	}
	advice := "proper motion is not applied: set " + unset[0]
	if len(unset) > 1 {
		advice += " and " + unset[1]
	}
	const sameYear = 0.01
	if first, second := a.declaredEpoch(), b.declaredEpoch(); math.Abs(first-second) > sameYear {
		p.warn("%s is of epoch %.6g and %s of %.6g, but %s", a.Name(), first, b.Name(), second, advice)
	} else if wanted {
		p.warn("between %s and %s, %s", a.Name(), b.Name(), advice)
	} else if ours, theirs := a.statedEpoch(), b.statedEpoch(); math.IsNaN(first-second) && ours != "" && theirs != "" && (a.hasMotion() || b.hasMotion()) {
		p.warn("%s states its epoch as %s and %s as %s, but %s", a.Name(), ours, b.Name(), theirs, advice)
	}
}

// statedEpoch returns the catalog's declared epoch or else the column that seems to hold it, as the setting would
// name them. It is empty if there is neither.
func (in *input) statedEpoch() string {
	if year := in.declaredEpoch(); !math.IsNaN(year) {
		return fmt.Sprintf("%.6g", year)
	}
	for _, test := range []columns.Test{
		columns.HasName("ref_epoch", "epoch"), columns.HasUCD("meta.ref;time.epoch", "time.epoch", "time.epoch;obs"), columns.HasName("mjd", "jd"),
	} {
		if i := slices.IndexFunc(in.Fields, func(f table.Field) bool { return f.IsNumber() && test(f) }); i >= 0 {
			return in.Fields[i].Name
		}
	}
	return ""
}

// hasMotion reports whether the catalog has columns that look like proper motions.
func (in *input) hasMotion() bool {
	name, ambiguous := in.motionSetting("pmdec", "", pmDecUCD, pmDecNames()...)
	return !in.refusesMotion() && (name != "" || ambiguous != nil)
}

// declaredEpoch returns the year that the catalog itself gives its positions, or NaN.
func (in *input) declaredEpoch() float64 {
	if year, ok := astrometry.ParseEpoch(cmp.Or(in.Fields[in.coordinates.RA].Frame.Epoch, in.Frame.Epoch)); ok {
		return year
	}
	return math.NaN()
}

func (p *plan) resolveMeasures(in *input, given sky.Angle) error {
	needs := func(test func(*pairing) bool) bool {
		return slices.ContainsFunc(p.pairings, func(r *pairing) bool { return (r.primary == in || r.partner == in) && test(r) })
	}
	if needs(func(r *pairing) bool { return r.radiusOf == in }) {
		if err := in.resolveRadius(); err != nil {
			return err
		}
		if in == p.primary() && given != 0 {
			in.note("the radius of %v is not used, since each row is set to have its own", given)
		}
	} else if in.RowRadius != "" && len(p.inputs) > 1 {
		in.note("its radius is not used, since each other catalog is set to have its own")
	}
	if needs(func(r *pairing) bool { return r.weighs }) {
		if err := in.resolveErrors(); err != nil {
			return err
		}
	}
	if p.Probabilities && in == p.primary() && len(in.Prior) > 0 {
		in.note("its prior is not used: priors tell which row of another catalog is the counterpart")
	} else if p.Probabilities && in.Role != Without {
		if err := in.resolvePriors(); err != nil {
			return err
		}
	}
	if p.isRowwise() || p.FalseMatches {
		in.includeMeasures()
	}
	return nil
}

// other returns the side that in is not.
func (r *pairing) other(in *input) *input {
	if in == r.primary {
		return r.partner
	}
	return r.primary
}

// reach returns the part that a row of in has in how far a linked row may lie, as both catalogs give their
// positions: linked rows are never farther apart than the sum of their reaches. The epochs are those of the other
// side. It is NaN for a row that can have no link.
func (r *pairing) reach(in *input, p *point, epochs span) sky.Angle {
	var reach sky.Angle
	switch {
	case !p.IsValid():
		return sky.Angle(math.NaN())
	case r.radiusOf == in:
		reach = p.radius
	case r.radiusOf != nil:
	case r.radius == 0:
		reach = sky.Angle(r.sigmas*p.majorArcsec) * sky.Arcsecond
	case in == r.primary:
		reach = r.radius
	}
	if r.moves && p.moves() && !math.IsNaN(p.epoch) {
		reach += sky.Angle(math.Hypot(p.pmRA, p.pmDec)*epochs.yearsTo(span{p.epoch, p.epoch})) * sky.Milliarcsecond
	}
	return min(reach, 180)
}

// link is a row that may be the counterpart of another.
type link struct {
	row        int
	separation sky.Angle
	// detection is the partner's row as seen from the primary's, at the same epoch.
	detection astrometry.Detection
	// distance is what best and mutual make least.
	distance float64
}

// roundingOfChi2 keeps a limit inclusive for the numbers that people write, and the reach of a row beyond it.
const roundingOfChi2 = 1e-9

func withinSigmas(chi2, sigmas float64) bool { return chi2 <= sigmas*sigmas*(1+roundingOfChi2) }

// link tests a row of the primary and one of the partner. If both move, the partner's motion is the one used.
func (r *pairing) link(p, c *point) (l link, linked bool) {
	from, to := p.Position, c.Position
	if r.moves && c.moves() {
		to = c.at(p.epoch)
	} else if r.moves && p.moves() {
		from = p.at(c.epoch)
	}
	radius := cmp.Or(r.radius, 180)
	if r.radiusOf == r.primary {
		radius = p.radius
	} else if r.radiusOf != nil {
		radius = c.radius
	}
	if l.separation = sky.Separation(from, to); !(l.separation <= radius+sky.Tolerance) {
		return l, false
	}
	l.separation = min(l.separation, radius)
	if l.distance = l.separation.Degrees(); !r.weighs {
		return l, true
	}
	moved := astrometry.Detection{Covariance: c.covariance}.Carried(c.Position, to)
	l.detection = astrometry.Project(from, to, moved.Covariance).Carried(from, p.Position)
	l.distance = p.fit().With(l.detection).Chi2
	return l, r.sigmas == 0 || withinSigmas(l.distance, r.sigmas)
}

// fit returns that of a tuple which has only this row of the primary.
func (p *point) fit() astrometry.Fit {
	return astrometry.Fit{Detection: astrometry.Detection{Covariance: p.covariance}}
}

// describe returns the rule in words.
func (r *pairing) describe() string {
	text := r.partner.Name()
	switch {
	case r.radiusOf != nil:
		text += fmt.Sprintf(" within %s of %s", r.radiusOf.RowRadius, r.radiusOf.Name())
	case r.radius > 0:
		text += fmt.Sprintf(" within %v", r.radius)
	}
	if r.sigmas > 0 {
		text += fmt.Sprintf(" within %v sigma", r.sigmas)
	}
	if r.moves {
		text += " after proper motion"
	}
	return text
}
