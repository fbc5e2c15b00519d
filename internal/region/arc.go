package region

import (
	"math"

	"github.com/golang/geo/r3"
)

// arc is part of the circle around an axis. Seen from outside the sphere it runs counter-clockwise, with the axis on
// its left.
type arc struct {
	axis     r3.Vector
	u, w     r3.Vector // at right angles to the axis: toward the start, and a quarter turn on
	sin, cos float64   // of the radius
	sweep    float64
}

func newArc(axis, toward r3.Vector, radius, sweep float64) arc {
	sin, cos := math.Sincos(radius)
	return arc{axis, toward, axis.Cross(toward), sin, cos, sweep}
}

func (d disc) rim() arc { return newArc(d.axis, d.axis.Ortho(), d.radius, 2*math.Pi) }

// greatArc is the shorter way between two directions that are neither equal nor opposite.
func greatArc(from, to r3.Vector) arc {
	// This is twice from × to, but keeps its precision when they are close.
	axis := from.Add(to).Cross(to.Sub(from)).Normalize()
	return arc{axis, from, axis.Cross(from), 1, 0, angleBetween(from, to)}
}

func (a *arc) radius() float64 { return math.Atan2(a.sin, a.cos) }

func (a *arc) length() float64 { return a.sweep * a.sin }

func (a *arc) radial(turn float64) r3.Vector {
	sin, cos := math.Sincos(turn)
	return a.u.Mul(cos).Add(a.w.Mul(sin))
}

func (a *arc) at(turn float64) r3.Vector { return a.axis.Mul(a.cos).Add(a.radial(turn).Mul(a.sin)) }

func (a *arc) start() r3.Vector { return a.axis.Mul(a.cos).Add(a.u.Mul(a.sin)) }

func (a *arc) end() r3.Vector { return a.at(a.sweep) }

// left returns the direction along the sphere, at right angles to the arc, toward its axis.
func (a *arc) left(turn float64) r3.Vector { return a.axis.Mul(a.sin).Sub(a.radial(turn).Mul(a.cos)) }

// turnToward returns the turn, in [0, 2π], at which the circle comes nearest to v.
func (a *arc) turnToward(v r3.Vector) float64 {
	turn := math.Atan2(a.w.Dot(v), a.u.Dot(v))
	if turn < 0 {
		turn += 2 * math.Pi
	}
	return turn
}

func (a *arc) part(from, to float64) arc {
	u := a.radial(from)
	return arc{a.axis, u, a.axis.Cross(u), a.sin, a.cos, to - from}
}

// parts returns the arc in equal parts of at most a quarter turn.
func (a *arc) parts() []arc {
	parts := make([]arc, max(1, int(math.Ceil(a.sweep/(math.Pi/2)))))
	step := a.sweep / float64(len(parts))
	for i := range parts {
		parts[i] = a.part(float64(i)*step, float64(i+1)*step)
	}
	return parts
}

func (a *arc) reversed() arc {
	axis, u := a.axis.Mul(-1), a.radial(a.sweep)
	return arc{axis, u, axis.Cross(u), a.sin, -a.cos, a.sweep}
}

func (a *arc) distance(v r3.Vector) float64 {
	if a.turnToward(v) <= a.sweep {
		return math.Abs(angleBetween(a.axis, v) - a.radius())
	}
	return min(angleBetween(a.start(), v), angleBetween(a.end(), v))
}

func (a *arc) isWithin(reach float64, v r3.Vector) bool {
	// The height above the circle's plane is no more than the distance, and needs no trigonometry.
	return math.Abs(a.axis.Dot(v)-a.cos) <= reach+edgeSlack && a.distance(v) <= reach
}

func (a *arc) box() box {
	if a.sweep > math.Pi {
		return boxAround(a.axis.Mul(a.cos), a.sin+boundSlack)
	}
	bulge := a.sin*a.sweep*a.sweep/8 + boundSlack
	return boxAround(a.start(), bulge).union(boxAround(a.end(), bulge))
}

// appendCuts appends the turns at which b's circle crosses or touches a's, and those at which b ends on it.
func (a *arc) appendCuts(turns []float64, b *arc, tolerance float64) []float64 {
	ra, rb, apart := a.radius(), b.radius(), angleBetween(a.axis, b.axis)
	for _, end := range [...]r3.Vector{b.start(), b.end()} {
		if a.isWithin(2*tolerance, end) {
			turns = append(turns, a.turnToward(end))
		}
	}
	// The half-angle formula for the triangle of the two axes and a crossing, unlike the cosine rule, stays precise
	// for the smallest circles. Each of these terms is zero for one of the ways in which circles can touch.
	s := (ra + rb + apart) / 2
	terms := [...]float64{s - ra, s - apart, s - rb, math.Pi - s}
	if apart < tolerance || apart > math.Pi-tolerance || min(terms[0], terms[1], terms[2], terms[3]) < -tolerance/2 {
		return turns
	}
	for i, term := range terms {
		if terms[i] = 0; term > tolerance/2 {
			terms[i] = math.Sin(term)
		}
	}
	spread := 2 * math.Atan2(math.Sqrt(terms[0]*terms[1]), math.Sqrt(terms[2]*terms[3]))
	middle := a.turnToward(b.axis) + 2*math.Pi
	return append(turns, math.Mod(middle-spread, 2*math.Pi), math.Mod(middle+spread, 2*math.Pi))
}

// arcSet is arcs that can be searched by place.
type arcSet struct {
	arcs []arc
	tree tree
}

func newArcSet(arcs []arc) arcSet {
	return arcSet{arcs, newTree(len(arcs), func(i int) box { return arcs[i].box() })}
}

func (s *arcSet) isWithin(reach float64, v r3.Vector) bool {
	return s.tree.any(boxAround(v, reach), func(i int) bool { return s.arcs[i].isWithin(reach, v) })
}
