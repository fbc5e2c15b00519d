// Package region is the algebra of regions on the sky, after Gray et al. (2004), "There Goes the Neighborhood", and
// the ways to write them.
//
// A region is kept as the expression that made it, so that no operation multiplies its size. Its edge is traced for
// the questions that need it, and it is expanded to a union of convexes only on request. A shape includes its edge,
// and Not is the exact complement, so that a region and its negation share no position.
package region

import (
	"math"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

// Region is any sky.Region. Results that are a sky.Circle, a sky.Range or sky.AllSky have those types, and the
// String of every result parses back.
type Region = sky.Region

// node is a term of a region's expression. It never changes, and is safe for concurrent use.
type node interface {
	contains(p point) bool
	relate(p patch) mesh.Relation
	// bound returns a disc that holds the node.
	bound() disc
	// appendArcs appends arcs that hold the node's edge, and may hold more. It fails if the edge is not of circles.
	appendArcs(arcs []arc) (_ []arc, ok bool)
	String() string
}

// shape is a node as a sky.Region.
type shape struct {
	root  node
	once  sync.Once
	hull  sky.Range // spares most positions outside the trigonometry
	cover func() []sky.Range
}

var _ mesh.Relater = (*shape)(nil)

func regionOf(n node) Region {
	switch n := n.(type) {
	case *circle:
		return n.Circle
	case rectangle:
		return n.Range
	case foreign:
		return n.Region
	case constant:
		if n {
			return sky.AllSky{}
		}
	}
	return &shape{root: n, cover: sync.OnceValue(func() []sky.Range { return coverOf(n, coverBudget) })}
}

func nodeOf(r Region) node {
	switch r := r.(type) {
	case nil, sky.AllSky:
		return constant(true)
	case *shape:
		return r.root
	case sky.Circle:
		return newCircle(r)
	case sky.Range:
		return rectangle{r}
	case sky.Ranges:
		return unite(nodesOf(r))
	}
	return foreign{r, nodeOf(sky.Ranges(r.Cover()))}
}

func nodesOf[R Region](regions []R) []node {
	nodes := make([]node, len(regions))
	for i, r := range regions {
		nodes[i] = nodeOf(r)
	}
	return nodes
}

func (s *shape) Contains(p sky.Position) bool {
	if cells, ok := s.root.(*coverage); ok {
		return cells.Contains(p)
	}
	s.once.Do(func() {
		boxes := s.root.bound().circle().Cover()
		s.hull = boxes[0]
		s.hull.RAMin = boxes[len(boxes)-1].RAMin
	})
	return s.hull.Contains(p) && s.root.contains(pointAt(p))
}

func (s *shape) Cover() []sky.Range { return slices.Clone(s.cover()) }

func (s *shape) Relate(c sky.Circle) mesh.Relation { return s.root.relate(patchOf(c)) }

func (s *shape) String() string { return s.root.String() }

// Bound returns a circle that holds the region, though not always the smallest.
func Bound(r Region) sky.Circle {
	if c, ok := r.(sky.Circle); ok {
		return c
	}
	return nodeOf(r).bound().circle()
}

// constant is the whole sky, or none of it.
type constant bool

func (c constant) contains(point) bool { return bool(c) }

func (c constant) relate(patch) mesh.Relation { return relationOf(bool(c)) }

func (c constant) bound() disc {
	if c {
		return disc{northPole, math.Pi}
	}
	return disc{northPole, 0}
}

func (constant) appendArcs(arcs []arc) ([]arc, bool) { return arcs, true }

func (c constant) String() string {
	if c {
		return "ALLSKY"
	}
	return "NOT(ALLSKY)"
}

func relationOf(inside bool) mesh.Relation {
	if inside {
		return mesh.Inside
	}
	return mesh.Outside
}

// foreign is a region of another package, known only by its methods.
type foreign struct {
	sky.Region
	cover node
}

func (f foreign) contains(p point) bool { return f.Contains(p.at) }

func (f foreign) relate(p patch) mesh.Relation { return min(f.cover.relate(p), mesh.Partial) }

func (f foreign) bound() disc { return f.cover.bound() }

func (foreign) appendArcs([]arc) ([]arc, bool) { return nil, false }
