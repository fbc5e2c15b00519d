package region

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/sky"
)

// convex is an intersection of half-spaces. With none it is the whole sky.
type convex []*circle

func (c convex) with(more ...*circle) convex { return slices.Concat(c, more) }

func (c convex) node() node {
	terms := make([]node, len(c))
	for i, half := range c {
		terms[i] = half
	}
	return intersect(terms)
}

func uniteConvexes(convexes []convex) node {
	terms := make([]node, len(convexes))
	for i, c := range convexes {
		terms[i] = c.node()
	}
	return unite(terms)
}

// MaxConvexes is the most convexes into which a region is expanded.
const MaxConvexes = 2000

var (
	errTooComplex = fmt.Errorf("the region is too complex to expand: it would take over %d convexes, or too long to find them", MaxConvexes)
	errNotCircles = errors.New("a MOC's edges are not circles, so a region with one has no half-spaces")
)

// Simplify returns the region in the papers' normal form, a union of intersections of half-spaces, or the region itself
// if it is a single shape. Convexes without area and constraints without effect are dropped, and neighbours are
// merged, so the result can differ from the region on edges.
func Simplify(r Region) (Region, error) {
	n := nodeOf(r)
	switch n.(type) {
	case *union, *intersection, *negation:
		convexes, err := normalForm(n)
		return finish(uniteConvexes(convexes), err)
	}
	return r, nil
}

func normalForm(n node) ([]convex, error) {
	e := expander{workLeft: 3_000_000}
	convexes := e.merge(e.expand(n))
	if e.err != nil {
		return nil, e.err
	}
	return convexes, nil
}

// expander brings nodes to normal form. Once it has failed, its results mean nothing and come quickly.
type expander struct {
	workLeft int // in pieces of arcs examined
	err      error
}

func (e *expander) expand(n node) (convexes []convex) {
	if e.err != nil {
		return nil
	}
	switch n := n.(type) {
	case constant:
		if n {
			return []convex{{}}
		}
	case *circle:
		return e.appendReduced(nil, convex{n})
	case rectangle:
		return e.appendReduced(nil, n.convexes(sky.NewPosition)...)
	case *polygon:
		if n.convex && len(n.arcs) > 32 {
			return n.convexes()
		}
		return e.appendReduced(nil, n.convexes()...)
	case *buffer:
		return e.appendReduced(e.expand(n.of), n.margin()...)
	case *union:
		for _, term := range n.terms {
			convexes = e.limit(append(convexes, e.expand(term)...))
		}
	case *negation:
		return e.narrow([]convex{{}}, n)
	case *intersection:
		convexes = []convex{{}}
		for _, term := range n.terms {
			convexes = e.narrow(convexes, term)
		}
	default:
		e.err = errNotCircles
	}
	return convexes
}

// narrow intersects a union of convexes with a node.
func (e *expander) narrow(convexes []convex, by node) (narrowed []convex) {
	if not, ok := by.(*negation); ok {
		for _, hole := range e.merge(e.expand(not.of)) {
			convexes = e.subtract(convexes, hole)
		}
		return convexes
	}
	for _, other := range e.expand(by) {
		for _, c := range convexes {
			narrowed = e.appendReduced(narrowed, c.with(other...))
		}
	}
	return narrowed
}

// subtract uses the papers' disjoint form of a negation: ~(a b c) = ~a + a ~b + a b ~c.
func (e *expander) subtract(convexes []convex, hole convex) (rest []convex) {
	for _, c := range convexes {
		if !e.hasArea(hole.with(c...)) {
			rest = append(rest, c)
			continue
		}
		for i, half := range hole {
			rest = e.appendReduced(rest, c.with(hole[:i]...).with(half.opposite()))
		}
	}
	return rest
}

func (e *expander) limit(convexes []convex) []convex {
	if len(convexes) > MaxConvexes {
		e.err = errTooComplex
	}
	return convexes
}

// appendReduced appends those of more that have area, without the constraints that the others imply.
func (e *expander) appendReduced(convexes []convex, more ...convex) []convex {
	for _, c := range more {
		if !e.hasArea(c) {
			continue
		}
		for i := len(c) - 1; i >= 0; i-- {
			if others := c[:i].with(c[i+1:]...); e.isWithin(others, c[i]) {
				c = others
			}
		}
		convexes = e.limit(append(convexes, c))
	}
	return convexes
}

func (e *expander) isWithin(c convex, half *circle) bool {
	return !e.hasArea(convex{half.opposite()}.with(c...))
}

func (e *expander) hasArea(c convex) bool {
	if e.workLeft -= len(c); e.workLeft < 0 && e.err == nil {
		e.err = errTooComplex
	}
	if e.err != nil {
		return false
	}
	n := c.node()
	found, ok := anyPiece(n, func(piece *arc) bool {
		e.workLeft--
		// Every half-space lies to the left of its own edge. A circle of no radius has only that edge.
		inside := computedPoint(piece.at(piece.sweep / 2).Add(piece.left(piece.sweep / 2).Mul(resolution)))
		return (piece.length() > resolution || piece.cos < 0 && piece.sweep > math.Pi) && n.contains(inside)
	})
	if !ok {
		e.err = errTooComplex
	}
	return found
}

// merge replaces pairs of convexes by one wherever their union is a convex of their own half-spaces.
func (e *expander) merge(convexes []convex) (merged []convex) {
	var bounds []disc
	for _, c := range convexes {
		if e.err != nil {
			return nil
		}
		bound := c.node().bound()
		for i := 0; i < len(merged); i++ {
			if !bound.meets(bounds[i]) {
				continue
			}
			if both, ok := e.join(merged[i], c); ok {
				merged, bounds = slices.Delete(merged, i, i+1), slices.Delete(bounds, i, i+1)
				c, bound, i = both, both.node().bound(), -1
			}
		}
		merged, bounds = append(merged, c), append(bounds, bound)
	}
	return merged
}

// join returns the union of a and b if one holds the other, or if they are the two sides of one cut.
func (e *expander) join(a, b convex) (_ convex, ok bool) {
	cutA, ok := e.soleCut(a, b)
	if ok && cutA < 0 {
		return a, true
	}
	cutB, okB := e.soleCut(b, a)
	if okB && cutB < 0 {
		return b, true
	}
	if !ok || !okB {
		return nil, false
	}
	envelope := slices.Concat(a[:cutA], a[cutA+1:], b[:cutB], b[cutB+1:])
	if e.hasArea(envelope.with(a[cutA].opposite(), b[cutB].opposite())) {
		return nil, false
	}
	if reduced := e.appendReduced(nil, envelope); len(reduced) == 1 {
		return reduced[0], true
	}
	return nil, false
}

// soleCut returns the one half-space of c that does not hold other, or -1 if all do. It fails if there are more.
func (e *expander) soleCut(c, other convex) (cut int, ok bool) {
	cut = -1
	for i, half := range c {
		if !e.isWithin(other, half) {
			if cut >= 0 {
				return 0, false
			}
			cut = i
		}
	}
	return cut, true
}

// convexes cuts the polygon along the great circles of its edges, as in a binary space partition.
func (p *polygon) convexes() []convex {
	if !p.convex {
		return appendCells(nil, nil, p.arcs)
	}
	sides := make(convex, len(p.arcs))
	for i := range sides {
		sides[i] = circleOf(disc{p.arcs[i].axis, math.Pi / 2})
	}
	return []convex{sides}
}

// appendCells appends the parts of a cell that are inside a polygon, given the edges that pass through the cell.
func appendCells(convexes []convex, cell convex, edges []arc) []convex {
	knife := edges[len(edges)/2].axis
	var left, right []arc
	for i := range edges {
		a := &edges[i]
		from, to := knife.Dot(a.start()), knife.Dot(a.end())
		switch {
		case max(math.Abs(from), math.Abs(to)) <= resolution:
		case min(from, to) >= -resolution:
			left = append(left, *a)
		case max(from, to) <= resolution:
			right = append(right, *a)
		default:
			turn := a.turnToward(a.start().Mul(math.Abs(to)).Add(a.end().Mul(math.Abs(from))))
			first, second := a.part(0, turn), a.part(turn, a.sweep)
			if from < 0 {
				first, second = second, first
			}
			left, right = append(left, first), append(right, second)
		}
	}
	half := circleOf(disc{knife, math.Pi / 2})
	if len(right) > 0 {
		convexes = appendCells(convexes, cell.with(half.opposite()), right)
	}
	if len(left) > 0 {
		return appendCells(convexes, cell.with(half), left)
	}
	return append(convexes, cell.with(half))
}
