package planner

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/internal/astrometry"
	"github.com/skyquery-go/skyquery/sky"
)

// FalseMatches is how much of a match is chance, as found by repeating it with the primary's positions shifted. Its
// counts are of primary rows, each judged by its best tuple.
type FalseMatches struct {
	// Sources counts the primary rows, of which Sampled were each matched in place and at Shifts other places.
	Sources int64 `json:"sources"`
	Sampled int   `json:"sampled"`
	Shifts  int   `json:"shifts"`
	// Chance describes the match as it was asked for.
	Chance
	// CutOn is what the suggested cut limits: "radius" in arcseconds, "sigma", or from below "p_any".
	CutOn string `json:"cut_on"`
	// SuggestedCut keeps the most right matches less false ones. It is nil if at no cut the right ones are more.
	SuggestedCut *float64 `json:"suggested_cut"`
	// AtCut describes the match under that cut.
	AtCut *Chance `json:"at_cut,omitempty"`
}

// Chance is the matches under some cut.
type Chance struct {
	// Matched estimates the primary rows that have a match, and False those whose best match is there by chance.
	Matched float64 `json:"matched"`
	False   float64 `json:"expected_false"`
	// ChanceRate is the share of the shifted positions that have a match.
	ChanceRate float64 `json:"chance_rate"`
}

func (c Chance) String() string {
	return fmt.Sprintf("about %.0f of %.0f matched rows (%.3g%%) are false, and %.3g%% of shifted positions match",
		c.False, c.Matched, 100*c.False/max(c.Matched, 1), 100*c.ChanceRate)
}

// String states the estimate and the suggestion in a sentence or two.
func (f *FalseMatches) String() string {
	if f.SuggestedCut == nil {
		return f.Chance.String() + ". No cut keeps more right matches than false ones"
	}
	cut := map[string]string{"radius": "radius %varcsec", "sigma": "sigma %v", "p_any": "cut p_any >= %v"}[f.CutOn]
	return fmt.Sprintf("%v. Suggested "+cut+": %v", f.Chance, *f.SuggestedCut, f.AtCut)
}

// trial is how a source fared.
type trial struct {
	// score is lower for a better match, and infinite for none.
	score float64
	// reach is how far from the source its counterpart may lie.
	reach sky.Angle
}

func (p *plan) estimateFalseMatches(ctx context.Context) error {
	const fewestShifts, mostShifts = 4, 16
	sample, err := p.sampleSources(ctx)
	if err != nil {
		return err
	}
	p.Progress("matching shifted positions", 0, 0)
	inPlace, err := p.try(ctx, sample.points)
	if err != nil {
		return err
	}
	shifts := max(fewestShifts, min(mostSampled/max(len(inPlace), 1), mostShifts))
	shifted, err := p.try(ctx, p.shift(sample.points, inPlace, shifts))
	if err != nil {
		return err
	}
	p.falseMatches = &FalseMatches{Sources: sample.placed, Sampled: len(inPlace), Shifts: shifts, CutOn: "radius"}
	if p.Probabilities {
		p.falseMatches.CutOn = "p_any"
	} else if p.Sigma > 0 {
		p.falseMatches.CutOn = "sigma"
	}
	p.falseMatches.compare(finiteScores(inPlace), finiteScores(shifted), len(shifted))
	return nil
}

// shift returns copies of the sources around each, far enough to miss its counterpart but near enough to see the
// same density. It leaves out those that land where a required catalog has no rows by its footprint.
func (p *plan) shift(sources []point, inPlace []trial, shifts int) (shifted []point) {
	const least, reaches, farthest = 30 * sky.Arcsecond, 2.5, 90
	for i, source := range sources {
		distance := min(max(least, reaches*inPlace[i].reach), farthest).Arcseconds()
		for j := range shifts {
			// Every other copy lies half as far again, so that the copies see different rows.
			sin, cos := math.Sincos(2 * math.Pi * (float64(j) + 0.5) / float64(shifts))
			length, moved := distance*(1+float64(j%2)/2), source
			moved.Position = astrometry.Detection{East: length * sin, North: length * cos}.Position(source.Position)
			if !slices.ContainsFunc(p.inputs[1:], func(in *input) bool {
				return in.Role == Required && in.Footprint != nil && in.Footprint.Contains(moved.Position) != in.Footprint.Contains(source.Position)
			}) {
				shifted = append(shifted, moved)
			}
		}
	}
	return shifted
}

// try matches some sources of its own.
func (p *plan) try(ctx context.Context, sources []point) ([]trial, error) {
	r, err := p.newTrial(ctx, sources)
	if err == nil && p.Probabilities {
		_, err = r.measureDensities(ctx, nil)
	}
	if err != nil {
		return nil, err
	}
	var (
		trials  = make([]trial, len(sources))
		once    sync.Once
		failure error
	)
	err = r.eachSource(ctx, func() func(int) {
		c := r.newCombiner()
		return func(row int) {
			var err error
			if trials[row], err = c.try(row); err != nil {
				once.Do(func() { failure = err })
			}
		}
	})
	return trials, cmp.Or(err, failure)
}

func (c *combiner) try(row int) (trial, error) {
	t, source := trial{score: math.Inf(1)}, &c.sources.points[row]
	for _, rule := range c.pairings {
		if reach := rule.reach(rule.primary, source, span{source.epoch, source.epoch}); rule.partner.Role != Without && reach > t.reach {
			t.reach = reach
		}
	}
	if !c.survivors.alive[row] {
		return t, nil
	}
	chosen, err := c.choose(row, Best)
	if err != nil || len(chosen) == 0 || chosen[0].count == 0 {
		return t, err
	}
	// The radius that a source needs is that for all its required catalogs or, if there is none, for any other.
	required, optional := math.Inf(-1), math.Inf(1)
	for i, member := range c.membersOf(&chosen[0]) {
		if s := &c.sides[i]; member != absent {
			l := s.links[member]
			t.reach = max(t.reach, s.clearance(l))
			if optional = min(optional, l.separation.Arcseconds()); s.in.Role == Required {
				required = max(required, l.separation.Arcseconds())
			}
		}
	}
	switch {
	case c.Probabilities:
		t.score = -c.pAny
	case c.Sigma > 0:
		t.score = math.Sqrt(chosen[0].fit.Chi2)
	case required >= 0:
		t.score = required
	default:
		t.score = optional
	}
	return t, nil
}

// clearance returns how far from the source its counterpart may reach, given the link that was chosen. If another
// reaches far less, it goes by that: one row with a huge error would else send every copy out of the survey.
func (s *side) clearance(chosen link) sky.Angle {
	const farLess = 10
	of := func(l link) sky.Angle {
		p := &s.points[l.row]
		return max(l.separation, s.rule.reach(s.in, p, span{p.epoch, p.epoch}))
	}
	own, least := of(chosen), of(chosen)
	for _, l := range s.links {
		least = min(least, of(l))
	}
	if farLess*least < own {
		return least
	}
	return own
}

func finiteScores(trials []trial) (scores []float64) {
	for _, t := range trials {
		if !math.IsInf(t.score, 1) {
			scores = append(scores, t.score)
		}
	}
	slices.Sort(scores)
	return scores
}

// compare fills in the estimate from the ascending scores of the real and the shifted sources that matched.
//
// A real source that has no match better than some score gains a false one at the rate at which shifted sources do
// that have none yet. Summing that counts the chance neighbours that beat a true counterpart too.
func (f *FalseMatches) compare(inPlace, shifted []float64, tried int) {
	var (
		matched, chance int
		wrong           float64
	)
	upTo := func(limit float64) Chance {
		for ; chance < len(shifted) && shifted[chance] <= limit; chance++ {
			before, _ := slices.BinarySearch(inPlace, shifted[chance])
			wrong += float64(f.Sampled-before) / float64(tried-chance)
		}
		for matched < len(inPlace) && inPlace[matched] <= limit {
			matched++
		}
		scale := float64(f.Sources) / float64(max(f.Sampled, 1))
		return Chance{scale * float64(matched), scale * min(wrong, float64(matched)), float64(chance) / float64(max(tried, 1))}
	}
	best := 0.0
	for _, score := range inPlace {
		cut := roundedUp(score, f.CutOn == "p_any")
		if at := upTo(cut); at.Matched-2*at.False > best {
			best, f.SuggestedCut, f.AtCut = at.Matched-2*at.False, new(math.Abs(cut)), &at
		}
	}
	f.Chance = upTo(math.Inf(1))
}

// roundedUp returns a cut that keeps a score and is short to write: to two decimals, or else to two digits.
func roundedUp(score float64, toDecimals bool) float64 {
	const least = 0.001
	scale := 100.0
	if !toDecimals {
		score = max(score, least)
		scale = math.Pow10(max(1-int(math.Floor(math.Log10(score))), 0))
	}
	return math.Ceil(score*scale) / scale
}
