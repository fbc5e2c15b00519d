package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/astrometry"
	"github.com/skyquery-go/skyquery/internal/bayes"
)

const (
	// mostCombinations bounds the memory that one source takes.
	mostCombinations = 1 << 20
	// incoherentChi2 is where rows of several catalogs disagree so much that they are not weighed as one object.
	incoherentChi2 = 50
	// decisiveBayes is a ratio of Bayes factors that leaves little doubt.
	decisiveBayes = 100
	// absent stands for no link.
	absent = -1
)

// combiner forms and chooses the tuples of one source after another, for one goroutine.
type combiner struct {
	*rowwisePass
	point *point
	row   int
	// sides holds the catalogs that add columns, and dropOuts the others.
	sides, dropOuts []side

	// members holds, for each combination, a position in the links of each side.
	combinations []combination
	members      []int32
	choice       []int32

	weigher *bayes.Weigher
	source  bayes.Source
	// pAny is the probability that the source has a counterpart in every required catalog, and in at least one.
	pAny float64
}

// side is another catalog, as it is seen from the source.
type side struct {
	*target
	pairing int
	linker  *linker
	rivals  []*linker
	links   []link
	// firstCandidate is the position of its first link among the candidates of all sides.
	firstCandidate int32
}

type combination struct {
	// first is where its members begin, and count how many are not absent.
	first, count int
	fit          astrometry.Fit
	probability  float64
}

// isFarLessLikelyThan reports whether another tuple of as many rows has a Bayes factor that is decisively greater.
func (one combination) isFarLessLikelyThan(other combination) bool {
	return other.count == one.count && other.fit.LogBayes > one.fit.LogBayes+math.Log(decisiveBayes)
}

func (r *rowwisePass) newCombiner() *combiner {
	c := &combiner{rowwisePass: r}
	for i, t := range r.targets {
		if t == nil {
			continue // no source was left to read it for
		}
		s := side{target: t, pairing: i, linker: t.linker()}
		for j := 0; r.rivals != nil && j < len(r.rivals[i]); j++ {
			s.rivals = append(s.rivals, r.rivals[i][j].linker())
		}
		if t.in.Role == Without {
			c.dropOuts = append(c.dropOuts, s)
		} else {
			c.sides = append(c.sides, s)
		}
	}
	if c.choice = make([]int32, len(c.sides)); r.fitted != nil {
		c.weigher = r.fitted.model.Weigher()
	}
	return c
}

func (c *combiner) membersOf(one *combination) []int32 { return c.members[one.first:][:len(c.sides)] }

// describe forms every combination for a source and, under Probabilities, describes them for the model.
func (c *combiner) describe(row int) error {
	c.row, c.point = row, &c.sources.points[row]
	c.combinations, c.members = c.combinations[:0], c.members[:0]
	c.source = bayes.Source{Candidates: c.source.Candidates[:0], Tuples: c.source.Tuples[:0]}
	for i := range c.sides {
		s := &c.sides[i]
		if err := c.findLinks(s); err != nil {
			return err
		}
		if c.Probabilities {
			c.addCandidates(i)
			continue
		}
		if c.Find == Mutual || c.Find == Best && !c.weighs() {
			s.links = s.links[:min(len(s.links), 1)]
		}
		if len(s.links) > 0 && !c.isMutual(s, 0) {
			s.links = nil
		}
	}
	if c.extend(0, 0, c.point.fit(), astrometry.Fit{}); len(c.combinations) > mostCombinations {
		return &CatalogError{Catalog: c.primary().Name(), InSettings: true, Err: fmt.Errorf(
			"the row at RA %.7g, Dec %.7g has more than %d combinations of counterparts: give a smaller radius, or leave it out with a where condition",
			c.point.RA.Degrees(), c.point.Dec.Degrees(), mostCombinations)}
	}
	return nil
}

// findLinks refuses a candidate that has no error, since nothing can be said of it. A trial passes over it.
func (c *combiner) findLinks(s *side) error {
	s.links = s.linker.find(c.point)
	lacksError := func(l link) bool { return s.rule.weighs && s.points[l.row].majorArcsec == 0 }
	if i := slices.IndexFunc(s.links, lacksError); i >= 0 && !c.isTrial && c.survivors.alive[c.row] {
		return s.in.lacksError(&s.points[s.links[i].row])
	} else if i >= 0 {
		s.links = slices.DeleteFunc(s.links, lacksError)
	}
	return nil
}

func (c *combiner) addCandidates(catalog int) {
	s := &c.sides[catalog]
	s.firstCandidate = int32(len(c.source.Candidates))
	for _, l := range s.links {
		c.source.Candidates = append(c.source.Candidates, bayes.Candidate{Catalog: catalog, Values: s.priorsOf(l.row)})
	}
	if len(s.links) > 0 || s.rule.canMiss(c.point) && (s.in.Footprint == nil || s.in.Footprint.Contains(c.point.Position)) {
		c.source.Covered |= 1 << catalog
	}
	c.source.Densities[catalog] = float64(c.densities[s.pairing][c.row])
}

// extend forms the combinations that begin with the choice so far. fit is that of its rows with the source, and
// object that of its rows alone.
func (c *combiner) extend(next, count int, fit, object astrometry.Fit) {
	if next == len(c.sides) {
		c.add(count, fit, object)
		return
	}
	s := &c.sides[next]
	for i := 0; i < len(s.links) && len(c.combinations) <= mostCombinations; i++ {
		detection, longer, whole := s.links[i].detection, fit, object
		if c.weighs() {
			longer = fit.With(detection)
		}
		if c.Probabilities {
			if whole = (astrometry.Fit{Detection: detection}); count > 0 {
				whole = object.With(detection)
			}
		}
		// A further row never lowers a chi-square. Probabilities need the combinations beyond sigma too.
		if whole.Chi2 <= incoherentChi2 && (c.Probabilities || c.isWithinSigma(longer)) {
			c.choice[next] = int32(i)
			c.extend(next+1, count+1, longer, whole)
		}
	}
	if c.Probabilities || s.in.Role == Optional && (c.weighs() || len(s.links) == 0) {
		c.choice[next] = absent
		c.extend(next+1, count, fit, object)
	}
}

func (c *combiner) isWithinSigma(fit astrometry.Fit) bool {
	return c.Sigma == 0 || withinSigmas(fit.Chi2, c.Sigma)
}

func (c *combiner) add(count int, fit, object astrometry.Fit) {
	c.combinations = append(c.combinations, combination{first: len(c.members), count: count, fit: fit})
	if c.members = append(c.members, c.choice...); !c.Probabilities || count == 0 {
		return
	}
	logSky := math.Log(astrometry.SkyArcsec2)
	tuple := bayes.Tuple{
		Likelihood: math.Exp(fit.LogBayes - object.LogBayes - logSky),
		Coherence:  math.Exp(object.LogBayes - float64(count-1)*logSky),
	}
	for catalog, member := range c.choice {
		if member != absent {
			tuple.Kind |= 1 << catalog
			tuple.Members[catalog] = c.sides[catalog].firstCandidate + member
		}
	}
	c.source.Tuples = append(c.source.Tuples, tuple)
}

// choose returns the combinations of a source that go into the result, the best first. They are valid until the next
// call.
func (c *combiner) choose(row int, find Find) ([]combination, error) {
	if err := c.describe(row); err != nil {
		return nil, err
	}
	for i := range c.dropOuts {
		if !c.dropOuts[i].rule.canMiss(c.point) {
			return nil, nil
		}
		if err := c.findLinks(&c.dropOuts[i]); err != nil {
			return nil, err
		}
	}
	if c.Probabilities {
		c.weigh()
	}
	chosen := slices.DeleteFunc(c.combinations, func(one combination) bool { return !c.isEligible(&one) })
	if c.Probabilities && len(chosen) > 1 && chosen[len(chosen)-1].count == 0 {
		chosen = chosen[:len(chosen)-1] // the source stands alone only if nothing else can be said of it
	}
	if len(chosen) <= 1 || !c.weighs() {
		return chosen, nil
	}
	if find != All {
		best := slices.MinFunc(chosen, c.compare)
		if !c.Probabilities && !c.isTrial && slices.ContainsFunc(chosen, best.isFarLessLikelyThan) {
			c.outweighed.Add(1)
		}
		chosen[0] = best
		return chosen[:1], nil
	}
	slices.SortStableFunc(chosen, c.compare)
	return chosen, nil
}

func (c *combiner) compare(a, b combination) int {
	return cmp.Or(cmp.Compare(b.probability, a.probability), b.count-a.count, cmp.Compare(a.fit.Chi2, b.fit.Chi2))
}

// weigh gives each combination its probability. The last has no members.
func (c *combiner) weigh() {
	probabilities, none := c.weigher.Weigh(&c.source)
	c.pAny, c.combinations[len(probabilities)].probability = 0, none
	for i, probability := range probabilities {
		if c.combinations[i].probability = probability; c.hasRequired(&c.combinations[i]) {
			c.pAny = min(c.pAny+probability, 1)
		}
	}
}

func (c *combiner) hasRequired(one *combination) bool {
	for i, member := range c.membersOf(one) {
		if member == absent && c.sides[i].in.Role == Required {
			return false
		}
	}
	return true
}

func (c *combiner) isEligible(one *combination) bool {
	if !c.hasRequired(one) || !c.isWithinSigma(one.fit) || c.dropsOut(one) {
		return false
	}
	for i, member := range c.membersOf(one) {
		s := &c.sides[i]
		if c.Probabilities && member != absent && !c.isMutual(s, int(member)) {
			return false
		}
		// Without probabilities, an optional catalog is absent only where none of its rows can join.
		if !c.Probabilities && member == absent && c.canJoin(s, one.fit) {
			return false
		}
	}
	return true
}

func (c *combiner) canJoin(s *side, fit astrometry.Fit) bool {
	return slices.ContainsFunc(s.links, func(l link) bool { return !s.rule.weighs || c.isWithinSigma(fit.With(l.detection)) })
}

// dropsOut reports whether a row of a catalog that must be absent can join the required rows of a combination.
func (c *combiner) dropsOut(one *combination) bool {
	if !slices.ContainsFunc(c.dropOuts, func(s side) bool { return len(s.links) > 0 }) {
		return false
	}
	required := c.point.fit()
	for i, member := range c.membersOf(one) {
		if s := &c.sides[i]; c.Sigma > 0 && s.in.Role == Required {
			required = required.With(s.links[member].detection)
		}
	}
	return slices.ContainsFunc(c.dropOuts, func(s side) bool { return c.canJoin(&s, required) })
}

// isMutual reports whether a link is the least distant of both its rows, if the match asks for that.
func (c *combiner) isMutual(s *side, member int) bool {
	if s.rivals == nil {
		return true
	}
	if member > 0 {
		return false
	}
	own := s.links[0]
	partner := &s.points[own.row]
	if back := s.rivals[0].find(partner); len(back) == 0 || back[0].row != c.row {
		return false
	}
	for _, others := range s.rivals[1:] {
		back := others.find(partner)
		if len(back) > 0 && cmp.Or(cmp.Compare(back[0].distance, own.distance), comparePoints(&others.points[back[0].row], c.point)) < 0 {
			return false
		}
	}
	return true
}
