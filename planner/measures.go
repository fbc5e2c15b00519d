package planner

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/astrometry"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// measures is those settings of a catalog that the query needs for each row. The others are empty.
type measures struct {
	// radius has one item, in arcseconds.
	radius []quantity
	// errors has one item for both axes, two for RA and Dec, or a third for their correlation or an ellipse's angle.
	// All but the correlation are in arcseconds, the axes at 1 sigma.
	errors    []quantity
	isEllipse bool
	// epoch has one item, and motion two in mas/yr.
	epoch, motion []quantity
	priors        []quantity

	// columns lists the fields that they read, and at least one.
	columns []int
}

func (m *measures) all() []quantity {
	return slices.Concat(m.radius, m.errors, m.epoch, m.motion, m.priors)
}

// axes returns the errors that are lengths.
func (m *measures) axes() []quantity { return m.errors[:min(len(m.errors), 2)] }

func varies(quantities []quantity) bool {
	return slices.ContainsFunc(quantities, func(q quantity) bool { return q.number != nil })
}

// includeMeasures adds the columns of the measures to those that are read.
func (in *input) includeMeasures() {
	m := &in.measures
	m.columns = []int{in.coordinates.RA}
	for _, q := range m.all() {
		if q.number != nil {
			m.columns = append(m.columns, q.number.Columns()...)
		}
	}
	slices.Sort(m.columns)
	m.columns = slices.Compact(m.columns)
	for _, column := range m.columns {
		if place := in.read.Include(column); in.orderBy != nil {
			in.orderBy = append(in.orderBy, place)
		}
	}
}

func (in *input) resolveRadius() error {
	if in.RowRadiusUnit == 0 {
		q, err := in.parseAngle("radius", in.RowRadius, 0, sky.Arcsecond)
		in.measures.radius = []quantity{q}
		return err
	}
	q, err := parseQuantity(in.RowRadius, in.Fields)
	if err != nil {
		return fmt.Errorf("radius: %w", err)
	}
	in.measures.radius = []quantity{q.times(in.RowRadiusUnit.Arcseconds())}
	return nil
}

func (in *input) resolveErrors() error {
	m, text := &in.measures, strings.TrimSpace(in.Errors.Size)
	if name, terms, isCall := strings.Cut(text, "("); isCall && strings.EqualFold(strings.TrimSpace(name), "ellipse") {
		text, m.isEllipse = strings.TrimSuffix(terms, ")"), true
	}
	terms := columns.SplitExpressions(text)
	if len(terms) > 3 || m.isEllipse && len(terms) != 3 || slices.Contains(terms, "") {
		return fmt.Errorf("error: %q is not one error, ra_err,dec_err[,corr] or ellipse(major,minor,angle)", in.Errors.Size)
	}
	toSigma := 1.0
	if in.Errors.Confidence > 0 {
		toSigma /= astrometry.SigmasWithin(in.Errors.Confidence)
	}
	for i, term := range terms {
		var (
			q   quantity
			err error
		)
		switch {
		case i < 2:
			q, err = in.parseAngle("error", term, in.Errors.Unit, sky.Arcsecond)
			q = q.times(toSigma)
		case m.isEllipse:
			q, err = in.parseAngle("error", term, 0, sky.Degree)
		default:
			if q, err = parseQuantity(term, in.Fields); err != nil {
				err = fmt.Errorf("error: %w", err)
			}
		}
		if err != nil {
			return err
		}
		m.errors = append(m.errors, q)
	}
	return nil
}

func isNone(setting string) bool { return strings.EqualFold(setting, "none") }

func (in *input) hasEpoch() bool { return in.Motion.Epoch != "" && !isNone(in.Motion.Epoch) }

// findEpoch returns the epoch as a year if it is constant, and else as the rows state it.
func (in *input) findEpoch() (quantity, error) {
	if year, ok := astrometry.ParseEpoch(in.Motion.Epoch); ok {
		return quantity{scale: year}, nil
	}
	q, err := parseQuantity(in.Motion.Epoch, in.Fields)
	if err == nil && q.number == nil {
		return q, fmt.Errorf("epoch: %s is not a year, a Julian Date or a Modified Julian Date", in.Motion.Epoch)
	}
	if err != nil {
		return q, fmt.Errorf("epoch: %w", err)
	}
	return q, nil
}

func (in *input) refusesMotion() bool { return isNone(in.Motion.PMRA) || isNone(in.Motion.PMDec) }

func (in *input) namesMotion() bool {
	return in.Motion.PMRA+in.Motion.PMDec != "" && !in.refusesMotion()
}

const pmDecUCD = "pos.pm;pos.eq.dec"

func pmDecNames() []string { return []string{"pmdec", "pmde", "pm_dec"} }

// findMotion returns the proper motions in RA and Dec, or nil if the catalog has none. With search set, it looks for
// them even if neither is named.
func (in *input) findMotion(search bool) (motion []quantity, err error) {
	if in.refusesMotion() || !search && !in.namesMotion() {
		return nil, nil
	}
	ra, raErr := in.motionSetting("pmra", in.Motion.PMRA, "pos.pm;pos.eq.ra", "pmra", "pm_ra", "pm_ra_cosdec", "pmracosdec")
	dec, decErr := in.motionSetting("pmdec", in.Motion.PMDec, pmDecUCD, pmDecNames()...)
	switch err := cmp.Or(raErr, decErr); {
	case err != nil || ra == "" && dec == "":
		return nil, err
	case ra == "" || dec == "":
		return nil, fmt.Errorf("pmra and pmdec go together, and only %s is known: set both, or either to none", ra+dec)
	}
	for i, text := range []string{ra, dec} {
		key := []string{"pmra", "pmdec"}[i]
		q, err := parseQuantity(text, in.Fields)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		if f, _ := q.field(in.Fields); strings.Trim(f.Unit, "- ") != "" {
			unit, known := columns.ParseMotionUnit(f.Unit)
			if !known {
				return nil, fmt.Errorf("%s: %s is in %q, which is not an angle in a year: write an expression that gives mas/yr", key, f.Name, f.Unit)
			}
			q = q.times(float64(unit / sky.Milliarcsecond))
		}
		if _, bare := q.field(in.Fields); !bare && q.number != nil {
			in.noteMotionUnits(key, text, q.number.Columns())
		}
		motion = append(motion, q)
	}
	in.step.PMRA, in.step.PMDec = ra, dec
	return motion, nil
}

// noteMotionUnits warns of an expression that reads a motion in another unit than it is taken to give.
func (in *input) noteMotionUnits(key, expression string, read []int) {
	for _, f := range table.Select(in.Fields, read) {
		if unit, known := columns.ParseMotionUnit(f.Unit); known && unit != sky.Milliarcsecond {
			in.note("%s: the expression %s is taken to give mas/yr, though %s is in %s", key, expression, f.Name, f.Unit)
		}
	}
}

// motionSetting returns a setting or, if it is empty, the name of the column that it most likely is.
func (in *input) motionSetting(key, setting, ucd string, names ...string) (string, error) {
	if setting != "" {
		return setting, nil
	}
	var found []string
	for _, column := range columns.Best(in.Fields, columns.HasUCD(ucd, ucd+";meta.main"), columns.HasName(names...)) {
		found = append(found, in.Fields[column].Name)
	}
	if len(found) > 1 {
		return "", fmt.Errorf("%s: it could be any of %s: set it to one, or to none", key, strings.Join(found, ", "))
	}
	return strings.Join(found, ""), nil
}

func (in *input) resolvePriors() error {
	for _, text := range in.Prior {
		q, err := parseQuantity(text, in.Fields)
		if err != nil {
			return fmt.Errorf("prior: %w", err)
		}
		in.measures.priors = append(in.measures.priors, q)
	}
	return nil
}
