package planner

import (
	"math"

	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/table"
)

// scoreFields returns the columns that Sigma and Probabilities add to a result.
func (q Query) scoreFields() (fields []table.Field) {
	if !q.weighs() {
		return nil
	}
	icrs := table.Frame{System: "ICRS"}
	fields = []table.Field{
		{Name: "match_ra", Unit: "deg", UCD: "pos.eq.ra;stat.mean", Frame: icrs, Description: "RA of the weighted mean position"},
		{Name: "match_dec", Unit: "deg", UCD: "pos.eq.dec;stat.mean", Frame: icrs, Description: "Dec of the weighted mean position"},
		{Name: "chi2", UCD: "stat.fit.chi2", Description: "Chi-square of the n positions about their mean, with 2(n-1) degrees of freedom"},
		{Name: "log10_bayes", UCD: "stat.likelihood", Description: "Log10 of the Bayes factor for one object against n, from positions alone"},
	}
	if q.Probabilities {
		fields = append(fields,
			table.Field{Name: "p_any", UCD: "stat.probability", Description: "Probability that the primary row has a counterpart"},
			table.Field{Name: "p_match", UCD: "stat.probability", Description: "Probability that this very combination is right"})
	}
	for i := range fields {
		fields[i].Type = table.Float64
	}
	return fields
}

// fillRowwise is fill for a row-wise pass. It never stops in the middle of a source, so it may exceed the limit.
func (t *tuples) fillRowwise(limit int) error {
	c := t.combiner
	for ; t.next < t.end && len(t.primaryRows) < limit; t.next++ {
		if !c.survivors.alive[t.next] {
			continue
		}
		chosen, err := c.choose(t.next, c.Find)
		if err != nil {
			return err
		}
		for i := range chosen {
			t.primaryRows = append(t.primaryRows, t.next)
			for j, member := range c.membersOf(&chosen[i]) {
				var match zones.Match
				if member != absent {
					l := &c.sides[j].links[member]
					match = zones.Match{Found: true, Row: uint32(l.row), Separation: l.separation}
				}
				t.partners[j].add(match)
			}
			if len(t.scores) > 0 {
				t.addScores(&chosen[i])
			}
		}
	}
	return nil
}

func (t *tuples) addScores(one *combination) {
	c := t.combiner
	mean := one.fit.Position(c.point.Position)
	scores := [...]float64{mean.RA.Degrees(), mean.Dec.Degrees(), one.fit.Chi2, one.fit.LogBayes / math.Ln10, c.pAny, one.probability}
	for i := range t.scores {
		if !c.point.IsValid() {
			scores[i] = math.NaN()
		}
		t.scores[i] = append(t.scores[i], scores[i])
	}
}
