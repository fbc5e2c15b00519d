package planner_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/astrometry"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
)

// definition answers a row-wise query by trying every combination.
type definition struct {
	planner.Query
	rows [][]measured
}

// pair returns a row of a catalog as seen from a primary row, and whether it lies within the radius.
func (d definition) pair(p measured, catalog, row int) (astrometry.Detection, bool) {
	c, settings := d.rows[catalog][row], d.Catalogs[catalog]
	move := func(m measured, year float64) sky.Position {
		return astrometry.Propagate(astrometry.Star{Position: m.Position, PMRAMasPerYear: m.pmRA, PMDecMasPerYear: m.pmDec}, year-m.year)
	}
	from, to := p.Position, c.Position
	switch {
	case settings.Motion.Epoch == "" || d.Catalogs[0].Motion.Epoch == "" || math.IsNaN(p.year+c.year):
	case !math.IsNaN(c.pmRA):
		to = move(c, p.year)
	default:
		from = move(p, c.year)
	}
	radius := d.Radius.Arcseconds()
	switch {
	case settings.RowRadius != "":
		radius = c.radius
	case d.Catalogs[0].RowRadius != "":
		radius = p.radius
	case radius == 0:
		radius = math.Inf(1)
	}
	moved := astrometry.Detection{Covariance: astrometry.Ellipse(c.major, c.minor, sky.Angle(c.angle))}.Carried(c.Position, to)
	return astrometry.Project(from, to, moved.Covariance).Carried(from, p.Position), sky.Separation(from, to).Arcseconds() <= radius
}

// chiSquare solves the normal equations for the mean, and sums the residuals about it.
func chiSquare(p measured, others ...astrometry.Detection) (chi2 float64) {
	all := append([]astrometry.Detection{{Covariance: astrometry.Ellipse(p.major, p.minor, sky.Angle(p.angle))}}, others...)
	inverse := func(c astrometry.Covariance) astrometry.Covariance {
		determinant := c.East*c.North - c.Cross*c.Cross
		return astrometry.Covariance{East: c.North / determinant, North: c.East / determinant, Cross: -c.Cross / determinant}
	}
	var (
		sum  astrometry.Covariance
		x, y float64
	)
	for _, d := range all {
		w := inverse(d.Covariance)
		sum = astrometry.Covariance{East: sum.East + w.East, North: sum.North + w.North, Cross: sum.Cross + w.Cross}
		x, y = x+w.East*d.East+w.Cross*d.North, y+w.Cross*d.East+w.North*d.North
	}
	mean := inverse(sum)
	for _, d := range all {
		w, dx, dy := inverse(d.Covariance), d.East-mean.East*x-mean.Cross*y, d.North-mean.Cross*x-mean.North*y
		chi2 += w.East*dx*dx + 2*w.Cross*dx*dy + w.North*dy*dy
	}
	return chi2
}

// distance returns what best and mutual go by, or infinity for rows that are not linked.
func (d definition) distance(p measured, catalog, row int) float64 {
	detection, within := d.pair(p, catalog, row)
	switch chi2 := chiSquare(p, detection); {
	case !within || d.Sigma > 0 && chi2 > d.Sigma*d.Sigma:
		return math.Inf(1)
	case d.Sigma > 0:
		return chi2
	}
	return math.Hypot(detection.East, detection.North)
}

func (d definition) candidates(p measured, catalog int) (rows []int) {
	for row := range d.rows[catalog] {
		if !math.IsInf(d.distance(p, catalog, row), 1) {
			rows = append(rows, row)
		}
	}
	slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(d.distance(p, catalog, a), d.distance(p, catalog, b)) })
	if len(rows) == 0 || d.Find == planner.All || d.Catalogs[catalog].Role == planner.Without || d.Find == planner.Best && d.Sigma > 0 {
		return rows
	}
	if d.Find == planner.Mutual && slices.ContainsFunc(d.rows[0], func(rival measured) bool {
		return d.distance(rival, catalog, rows[0]) < d.distance(p, catalog, rows[0])
	}) {
		return nil
	}
	return rows[:1]
}

type definedTuple struct {
	ids               []string
	members, required []astrometry.Detection
	absent            []int
}

func (d definition) tuplesOf(row int) []definedTuple {
	p := d.rows[0][row]
	tuples := []definedTuple{{ids: []string{fmt.Sprint(row)}}}
	candidates := make([][]int, len(d.rows))
	fits := func(members []astrometry.Detection) bool {
		return d.Sigma == 0 || chiSquare(p, members...) <= d.Sigma*d.Sigma
	}
	canJoin := func(members []astrometry.Detection, catalog int) bool {
		return slices.ContainsFunc(candidates[catalog], func(other int) bool {
			detection, _ := d.pair(p, catalog, other)
			return fits(append(slices.Clone(members), detection))
		})
	}
	for catalog := 1; catalog < len(d.rows); catalog++ {
		role := d.Catalogs[catalog].Role
		if candidates[catalog] = d.candidates(p, catalog); role == planner.Without {
			continue
		}
		var longer []definedTuple
		for _, t := range tuples {
			for _, other := range candidates[catalog] {
				detection, _ := d.pair(p, catalog, other)
				next := definedTuple{append(slices.Clone(t.ids), fmt.Sprint(other)), append(slices.Clone(t.members), detection), t.required, t.absent}
				if role != planner.Optional {
					next.required = append(slices.Clone(t.required), detection)
				}
				longer = append(longer, next)
			}
			if role == planner.Optional {
				longer = append(longer, definedTuple{append(slices.Clone(t.ids), "null"), t.members, t.required, append(slices.Clone(t.absent), catalog)})
			}
		}
		tuples = longer
	}
	tuples = slices.DeleteFunc(tuples, func(t definedTuple) bool {
		for catalog, c := range d.Catalogs {
			unknown := c.RowRadius == "" && d.Catalogs[0].RowRadius != "" && math.IsNaN(p.radius) || !p.IsValid()
			if c.Role == planner.Without && (unknown || canJoin(t.required, catalog)) || slices.Contains(t.absent, catalog) && canJoin(t.members, catalog) {
				return true
			}
		}
		return !fits(t.members)
	})
	if d.Sigma > 0 {
		slices.SortFunc(tuples, func(a, b definedTuple) int {
			return cmp.Or(len(b.members)-len(a.members), cmp.Compare(chiSquare(p, a.members...), chiSquare(p, b.members...)))
		})
	}
	if d.Find != planner.All {
		return tuples[:min(len(tuples), 1)]
	}
	return tuples
}

func (d definition) answer() (rows []string, chi2 []float64) {
	for row, p := range d.rows[0] {
		if d.Region != nil && !d.Region.Contains(p.Position) {
			continue
		}
		for _, t := range d.tuplesOf(row) {
			rows, chi2 = append(rows, strings.Join(t.ids, "|")), append(chi2, chiSquare(p, t.members...))
		}
	}
	return rows, chi2
}

// randomMeasured returns rows of which a few reach a hundred times as far as the rest, and a few lack something.
func randomMeasured(random *rand.Rand, field skytest.Field) []measured {
	rows := make([]measured, []int{5, 25, 40}[random.IntN(3)])
	size := func() float64 {
		return skytest.LogUniform(random, field.Size/100, field.Size/10).Arcseconds() * []float64{1, 30}[random.IntN(15)/14]
	}
	for i := range rows {
		m := measured{field.Position(random), 3 * size(), size(), size(), 360 * random.Float64(), 1990 + 30*random.Float64(),
			100 * size() * random.NormFloat64(), 100 * size() * random.NormFloat64()}
		switch kind := random.IntN(30); {
		case kind == 0:
			m.Position = sky.Nowhere()
		case kind == 1:
			m.radius = math.NaN()
		case kind == 2:
			m.year = math.NaN()
		case kind < 15:
			m.pmRA, m.pmDec = math.NaN(), math.NaN()
		}
		rows[i] = m
	}
	return rows
}

func randomDefinition(random *rand.Rand) definition {
	field := skytest.AwkwardField(random)
	field.Size = skytest.LogUniform(random, sky.Arcsecond, sky.Degree)
	d := definition{Query: planner.Query{Find: []planner.Find{planner.Best, planner.All, planner.Mutual}[random.IntN(3)]}}
	if d.Sigma = []float64{0, 2, 3.5}[random.IntN(3)]; d.Sigma == 0 || random.IntN(3) == 0 {
		d.Radius = field.Size / 4
	}
	if random.IntN(3) == 0 {
		d.Region = sky.Circle{Center: field.Position(random), Radius: field.Size}
	}
	for i := range 2 + random.IntN(3) {
		rows := randomMeasured(random, field)
		var motion planner.Motion
		if motion.Epoch = []string{"", "jyear", "jyear", fmt.Sprint(2000 + i)}[random.IntN(4)]; motion.Epoch != "jyear" {
			for j := range rows {
				rows[j].year = float64(2000 + i)
			}
		}
		c := measuredCatalog(string(rune('a'+i)), rows...)
		c.Errors.Size, c.Motion, c.RowRadius = "ellipse(major,minor,angle)", motion, []string{"", "", "r"}[random.IntN(3)]
		if i > 0 {
			c.Role = []planner.Role{"", "", planner.Optional, planner.Optional, planner.Without}[random.IntN(5)]
		}
		d.rows, d.Catalogs = append(d.rows, rows), append(d.Catalogs, c)
	}
	return d
}

func TestRowwiseMatchesEqualBruteForceHoweverTheyRun(t *testing.T) {
	rowsSeen, stripesSeen := 0, 0
	for seed := range 300 {
		random := skytest.NewRand(seed)
		d := randomDefinition(random)
		want, wantChi2 := d.answer()
		rowsSeen += len(want)
		orders := permutations([]string{"a", "b", "c", "d"}[:len(d.Catalogs)])
		for run := range 4 {
			query, options := d.Query, planner.Options{Order: orders[random.IntN(len(orders))], Workers: 1 + run%3}
			query.Catalogs = slices.Clone(d.Catalogs)
			for i := range query.Catalogs {
				if c := &query.Catalogs[i]; run > 0 && random.IntN(3) > 0 {
					c.Source = &distant{Source: c.Source}
				}
			}
			if run == 3 {
				options.Memory = 6000
			}
			result, report := mustRun(t, query, options)
			got, want := ids(result), slices.Clone(want)
			if stripesSeen += report.Stripes; report.Stripes > 0 {
				slices.Sort(got)
				slices.Sort(want)
			}
			if !slices.Equal(got, want) {
				t.Fatalf("seed %d, %+v, %+v:\n got %v\nwant %v", seed, query, options, got, want)
			}
			for row := 0; row < len(want) && d.Sigma > 0 && report.Stripes == 0; row++ {
				if chi2 := numbersOf(result, "chi2")[row]; math.Abs(chi2-wantChi2[row]) > 1e-6 {
					t.Fatalf("seed %d, tuple %s: chi2 is %v, want %v", seed, want[row], chi2, wantChi2[row])
				}
			}
		}
	}
	if rowsSeen < 3000 || stripesSeen < 500 {
		t.Errorf("the queries gave only %d rows and %d stripes, too few to prove much", rowsSeen, stripesSeen)
	}
}
