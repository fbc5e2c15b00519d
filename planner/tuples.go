package planner

import (
	"math"

	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/table"
)

// tuples turns a run of primary rows into the row numbers of result rows, a bounded number at a time. One primary
// row can have more combinations than fit in memory, so it can stop in the middle of one.
type tuples struct {
	pass     *pass
	partners []partner
	// next and end bound the primary rows that are left.
	next, end int
	// midRow is set while the partners' choices belong to row next.
	midRow bool

	primaryRows []int

	// combiner is set in a row-wise pass, and scores then holds the cells of each of the query's scoreFields.
	combiner *combiner
	scores   [][]float64
}

// partner is the part that one catalog other than the primary has in the tuples.
type partner struct {
	*input
	set      *rowSet
	searcher zones.Searcher
	choices  []zones.Match
	chosen   int

	rows       []int // table.NoRow where it has no counterpart
	arcseconds []float64
}

func newTuples(p *pass) *tuples {
	t := &tuples{pass: p}
	if p.rowwise != nil {
		t.combiner, t.scores = p.rowwise.newCombiner(), make([][]float64, len(p.scoreFields()))
	}
	for _, in := range p.partners() {
		t.partners = append(t.partners, partner{input: in, set: p.sets[in], searcher: p.sets[in].index.Searcher()})
	}
	return t
}

// partners returns the catalogs that add columns to those of the primary.
func (p *plan) partners() (partners []*input) {
	for _, in := range p.inputs[1:] {
		if in.Role != Without {
			partners = append(partners, in)
		}
	}
	return partners
}

func (t *tuples) done() bool { return t.next == t.end }

// fill replaces the tuples with the next ones, at most limit of them.
func (t *tuples) fill(limit int) error {
	t.primaryRows = t.primaryRows[:0]
	for i := range t.partners {
		t.partners[i].rows, t.partners[i].arcseconds = t.partners[i].rows[:0], t.partners[i].arcseconds[:0]
	}
	for i := range t.scores {
		t.scores[i] = t.scores[i][:0]
	}
	if t.combiner != nil {
		return t.fillRowwise(limit)
	}
	if t.pass.Find == All {
		t.fillCombinations(limit)
		return nil
	}
	for alive := t.pass.survivors.alive; t.next < t.end && len(t.primaryRows) < limit; t.next++ {
		if alive[t.next] {
			t.primaryRows = append(t.primaryRows, t.next)
		}
	}
	for i := range t.partners {
		partner := &t.partners[i]
		for _, row := range t.primaryRows {
			partner.add(partner.set.nearest[row])
		}
	}
	return nil
}

func (p *partner) add(match zones.Match) {
	row, arcseconds := table.NoRow, math.NaN()
	if match.Found {
		row, arcseconds = int(match.Row), match.Separation.Arcseconds()
	}
	p.rows, p.arcseconds = append(p.rows, row), append(p.arcseconds, arcseconds)
}

func (t *tuples) fillCombinations(limit int) {
	for t.next < t.end && len(t.primaryRows) < limit {
		if !t.pass.survivors.alive[t.next] {
			t.next++
			continue
		}
		if !t.midRow {
			t.findChoices()
		}
		t.primaryRows = append(t.primaryRows, t.next)
		for i := range t.partners {
			partner := &t.partners[i]
			partner.add(partner.choices[partner.chosen])
		}
		if t.midRow = t.advance(); !t.midRow {
			t.next++
		}
	}
}

func (t *tuples) findChoices() {
	for i := range t.partners {
		partner := &t.partners[i]
		if nearest := partner.set.nearest[t.next]; nearest.Sole || !nearest.Found {
			partner.choices = append(partner.choices[:0], nearest)
		} else {
			partner.choices = partner.searcher.AppendWithin(partner.choices[:0], t.pass.survivors.positions[t.next], partner.Radius)
		}
	}
}

// advance moves to the next combination as an odometer does, and reports whether there is one.
func (t *tuples) advance() bool {
	for i := len(t.partners) - 1; i >= 0; i-- {
		partner := &t.partners[i]
		if partner.chosen++; partner.chosen < len(partner.choices) {
			return true
		}
		partner.chosen = 0
	}
	return false
}
