package region

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

// Buffer returns the positions within a distance of the region. Its corners are round, which widening each half-space
// would not make them. A negative distance takes that much off the region instead.
func Buffer(r Region, distance sky.Angle) (Region, error) {
	return finish(grow(context.Background(), nodeOf(r), distance))
}

func grow(ctx context.Context, n node, distance sky.Angle) (node, error) {
	switch {
	case !(math.Abs(distance.Degrees()) <= 180):
		return nil, fmt.Errorf("a buffer of %v is not between -180 and 180 degrees", distance)
	case distance == 0:
		return n, nil
	case distance < 0:
		outside, err := grow(ctx, negate(n), -distance)
		if err != nil {
			return nil, err
		}
		return negate(outside), nil
	}
	switch n := n.(type) {
	case constant:
		return n, nil
	case *circle:
		return newCircle(sky.Circle{Center: n.Center, Radius: min(n.Radius+distance, 180)}), nil
	case *coverage:
		return coverageBuffer{n, distance}, nil
	case coverageBuffer:
		return grow(ctx, n.of, min(n.distance+distance, 180))
	case *buffer:
		return grow(ctx, n.of, min(n.distance+distance, 180))
	case *union:
		terms := make([]node, len(n.terms))
		for i, term := range n.terms {
			var err error
			if terms[i], err = grow(ctx, term, distance); err != nil {
				return nil, err
			}
		}
		return unite(terms), nil
	}
	edge, ok := trace(untilDone(ctx, n))
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if !ok {
		return nil, errors.New("a region that intersects a MOC with other shapes, or has millions of crossing edges, cannot be buffered: make it one MOC first")
	}
	return &buffer{n, distance, newArcSet(slices.Concat(edge.edges, edge.strays)), len(edge.edges)}, nil
}

// buffer is a node and all that is within a distance of its outline.
type buffer struct {
	of       node
	distance sky.Angle
	outline  arcSet // the edges, then the strays
	edges    int
}

func (b *buffer) contains(p point) bool {
	return b.of.contains(p) || b.outline.isWithin(b.distance.Radians()+edgeSlack, p.vector)
}

func (b *buffer) relate(p patch) mesh.Relation {
	center, spare := p.center.vector, b.distance.Radians()-p.radius
	if b.of.contains(p.center) {
		if spare >= 0 || !b.outline.isWithin(-spare, center) {
			return mesh.Inside
		}
		return mesh.Partial
	}
	switch {
	case !b.outline.isWithin(b.distance.Radians()+p.radius, center):
		return mesh.Outside
	case spare >= 0 && b.outline.isWithin(spare, center):
		return mesh.Inside
	}
	return mesh.Partial
}

func (b *buffer) bound() disc {
	d := b.of.bound()
	return disc{d.axis, min(d.radius+b.distance.Radians(), math.Pi)}
}

// appendArcs appends each arc of the outline, moved outward, and the arcs that round its ends.
func (b *buffer) appendArcs(arcs []arc) ([]arc, bool) {
	reach := b.distance.Radians()
	appendMoved := func(a *arc) {
		if radius := a.radius() + reach; radius < math.Pi {
			arcs = append(arcs, newArc(a.axis, a.u, radius, a.sweep))
		}
	}
	for i := range b.outline.arcs {
		a := &b.outline.arcs[i]
		appendMoved(a)
		if i >= b.edges {
			back := a.reversed()
			appendMoved(&back)
			arcs = append(arcs, disc{a.start(), reach}.rim(), disc{a.end(), reach}.rim())
		} else if corner, needed := b.corner(a); needed {
			arcs = append(arcs, corner)
		}
	}
	return arcs, true
}

// corner returns the arc that rounds the end of an edge, if the outline turns left there.
func (b *buffer) corner(a *arc) (_ arc, needed bool) {
	end := a.end()
	corner := newArc(end, a.left(a.sweep).Mul(-1), b.distance.Radians(), 2*math.Pi)
	var following []*arc
	b.outline.tree.any(box{end, end}, func(i int) bool {
		if next := &b.outline.arcs[i]; i < b.edges && next.start().Sub(end).Norm() < boundSlack {
			following = append(following, next)
		}
		return false
	})
	if len(following) != 1 {
		return corner, true
	}
	// A cusp turns by half a circle, and rounding may put it on either side of that.
	const cusp = math.Pi + 1e-3
	corner.sweep = corner.turnToward(following[0].left(0).Mul(-1))
	return corner, corner.sweep < cusp && corner.length() > edgeSlack
}

// margin returns convexes that hold what the buffer adds: a band along each arc, and a circle at each end.
func (b *buffer) margin() (convexes []convex) {
	reach := b.distance.Radians()
	for i := range b.outline.arcs {
		a := &b.outline.arcs[i]
		var band convex
		if outer := a.radius() + reach; outer < math.Pi {
			band = append(band, circleOf(disc{a.axis, outer}))
		}
		if inner := a.radius() - reach; inner > 0 {
			band = append(band, circleOf(disc{a.axis, inner}).opposite())
		}
		for _, part := range a.parts() {
			if part.length() > resolution {
				back := part.reversed()
				convexes = append(convexes, band.with(circleOf(disc{part.w, math.Pi / 2}), circleOf(disc{back.w, math.Pi / 2})))
			}
		}
		convexes = append(convexes, convex{circleOf(disc{a.end(), reach})})
		if i >= b.edges {
			convexes = append(convexes, convex{circleOf(disc{a.start(), reach})})
		}
	}
	return convexes
}

func (b *buffer) String() string { return bufferText(b.of, b.distance) }

func bufferText(of node, distance sky.Angle) string {
	return fmt.Sprintf("BUFFER(%v, %vdeg)", of, distance.Degrees())
}
