package region

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
)

// outline is the edge of a region.
type outline struct {
	edges  []arc // closed loops, with the region on their left
	strays []arc // lines and points that are in the region, or missing from it, with no area beside them
}

// trace finds a node's outline. It cuts the arcs of all its shapes wherever they meet, and keeps the pieces that have
// the region on one side only. It fails if the edge is not of circles or has millions of crossings.
func trace(n node) (outline, bool) {
	if p, ok := n.(*polygon); ok {
		return outline{edges: p.arcs}, true
	}
	arcs, ok := n.appendArcs(nil)
	if !ok {
		return outline{}, false
	}
	set := newArcSet(arcs)
	// Edges that are just the tolerance apart can be judged both one and two. The loops then fail to close.
	for _, tolerance := range [...]float64{resolution, 3.7 * resolution, 17 * resolution} {
		var found outline
		if !set.eachPiece(tolerance, func(source int, piece *arc) bool {
			found.consider(n, piece, tolerance, func(middle r3.Vector) bool { return set.isRepeat(source, middle, tolerance) })
			return !isAbandoned(n)
		}) {
			break
		}
		if found.isClosed(tolerance) {
			return found, true
		}
	}
	return outline{}, false
}

func (o *outline) consider(n node, piece *arc, tolerance float64, isRepeat func(middle r3.Vector) bool) {
	middle := piece.at(piece.sweep / 2)
	left, right := piece.sides(n, tolerance)
	switch {
	case left == right && n.contains(computedPoint(middle)) != left:
		o.strays = append(o.strays, *piece)
	case left == right:
		if start := piece.start(); n.contains(computedPoint(start)) != left {
			o.strays = append(o.strays, piece.part(0, 0))
		}
	case piece.length() <= tolerance || isRepeat(middle):
	case left:
		o.edges = append(o.edges, *piece)
	default:
		o.edges = append(o.edges, piece.reversed())
	}
}

// sides reports whether n holds the points just to either side of the arc's middle.
func (a *arc) sides(n node, distance float64) (left, right bool) {
	middle, step := a.at(a.sweep/2), a.left(a.sweep/2).Mul(distance)
	return n.contains(computedPoint(middle.Add(step))), n.contains(computedPoint(middle.Sub(step)))
}

// isRepeat reports whether an arc before source passes through v, as where two shapes share an edge.
func (s *arcSet) isRepeat(source int, v r3.Vector, tolerance float64) bool {
	return s.tree.any(box{v, v}, func(i int) bool { return i < source && s.arcs[i].isWithin(tolerance, v) })
}

// eachPiece visits the pieces into which the arcs cut each other, until visit returns false. It reports false if it
// gave up, after a few seconds' work beyond what any arcs of that number need.
func (s *arcSet) eachPiece(tolerance float64, visit func(source int, piece *arc) bool) bool {
	pairsLeft := 1_000_000 + 50*len(s.arcs)
	var turns []float64
	for i := range s.arcs {
		a := &s.arcs[i]
		turns = turns[:0]
		if s.tree.any(a.box(), func(j int) bool {
			if j != i {
				turns = a.appendCuts(turns, &s.arcs[j], tolerance)
			}
			pairsLeft--
			return pairsLeft < 0
		}) {
			return false
		}
		slices.Sort(turns)
		from := 0.0
		for _, to := range turns {
			if min(to-from, a.sweep-to)*a.sin <= edgeSlack {
				continue
			}
			if piece := a.part(from, to); !visit(i, &piece) {
				return true
			}
			from = to
		}
		if piece := a.part(from, a.sweep); !visit(i, &piece) {
			return true
		}
	}
	return true
}

// anyPiece reports whether test holds for some piece of n's arcs, or, if it has none, whether n is the whole sky.
func anyPiece(n node, test func(piece *arc) bool) (found, ok bool) {
	arcs, ok := n.appendArcs(nil)
	if !ok || len(arcs) == 0 {
		return ok && n.contains(computedPoint(northPole)), ok
	}
	set := newArcSet(arcs)
	ok = set.eachPiece(resolution, func(_ int, piece *arc) bool {
		found = test(piece)
		return !found && !isAbandoned(n)
	})
	return found, ok
}

func (o *outline) isClosed(tolerance float64) bool {
	var gap r3.Vector
	var length float64
	for i := range o.edges {
		gap, length = gap.Add(o.edges[i].end().Sub(o.edges[i].start())), length+o.edges[i].length()
	}
	// Where edges cross at a shallow angle, rounding moves the crossing along them.
	const shallowCrossings = 1e-9
	return gap.Norm() <= 4*tolerance*math.Sqrt(float64(len(o.edges)))+shallowCrossings*length
}

// bound returns a disc that holds the node of which o is the outline.
func (o *outline) bound(n node) disc {
	var discs []disc
	for _, a := range slices.Concat(o.edges, o.strays) {
		const parts = 8
		for i := range parts {
			discs = append(discs, disc{a.at(a.sweep * (float64(i) + 0.5) / parts), a.length()/(2*parts) + boundSlack})
		}
	}
	if len(discs) > 0 {
		if around := enclose(discs); !n.contains(computedPoint(around.axis.Mul(-1))) {
			return around
		}
	}
	return constant(true).bound()
}

// steradians returns the area of the node of which o is the outline: the triangles from an origin to each chord, plus
// the segment between each chord and its arc.
func (o *outline) steradians(n node) float64 {
	origin := o.origin()
	var sum float64
	for i := range o.edges {
		for _, a := range o.edges[i].parts() {
			from, to := a.start(), a.end()
			volume := origin.Dot(from.Sub(origin).Cross(to.Sub(from)))
			sum += 2*math.Atan2(volume, origin.Add(from).Dot(origin.Add(to))) + a.segment()
		}
	}
	// That gives the area but for whole spheres. If it is nearly all or nothing, any point far from the edge tells which.
	const nearlyNothing = 1e-9
	sum = math.Remainder(sum, 4*math.Pi)
	if sum < -nearlyNothing || sum < nearlyNothing && n.contains(computedPoint(origin.Mul(-1))) {
		sum += 4 * math.Pi
	}
	return max(0, min(sum, 4*math.Pi))
}

// origin returns a point whose antipode is clear of the edge, where the triangles would be ill-defined. It prefers a
// point of the edge, which keeps the triangles of a small region small and so precise.
func (o *outline) origin() (best r3.Vector) {
	const attempts, enough = 50, 0.05
	bestClearance := -1.0
	arcs := slices.Concat(o.edges, o.strays)
	for i := 0; i < attempts && bestClearance < enough; i++ {
		candidate := r3.Vector{X: math.Sin(float64(i) + 1), Y: math.Cos(2.3 * float64(i)), Z: math.Sin(4.1*float64(i) + 2)}.Normalize()
		if i == 0 && len(arcs) > 0 {
			candidate = arcs[0].start()
		}
		clearance := math.Pi
		for j := range arcs {
			clearance = min(clearance, arcs[j].distance(candidate.Mul(-1)))
		}
		if clearance > bestClearance {
			best, bestClearance = candidate, clearance
		}
	}
	return best
}

// segment returns the area between an arc of at most a quarter turn and the great circle through its ends. It is
// negative if the arc bulges to the left.
func (a *arc) segment() float64 {
	tan := a.sin / (1 + math.Abs(a.cos)) // of half the radius about the nearer pole
	sin, cos := math.Sincos(a.sweep)
	sector, triangle := a.sweep*a.sin*tan, 2*math.Atan2(tan*tan*sin, 1+tan*tan*cos)
	return math.Copysign(sector-triangle, a.cos)
}

// moment returns the integral of the unit vector over the region, which is half that of x × dx around its edge.
func (o *outline) moment() (sum r3.Vector) {
	for i := range o.edges {
		a, origin := &o.edges[i], o.edges[0].start()
		chord := a.start().Sub(origin).Cross(a.end().Sub(origin))
		sum = sum.Add(chord).Add(a.axis.Mul(a.sin * a.sin * (a.sweep - math.Sin(a.sweep))))
	}
	return sum.Mul(0.5)
}
