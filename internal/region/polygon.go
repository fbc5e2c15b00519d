package region

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s2"

	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

// polygon is a simple loop of great-circle edges, which have the inside on their left.
type polygon struct {
	arcSet
	vertices []sky.Position // as given
	reversed bool           // the edges run against the order of the vertices
	convex   bool
	loop     func() *s2.Loop
	text     string // set if the polygon stands for another shape
}

// Polygon returns the smaller of the two parts into which great-circle edges through the vertices divide the sky,
// whichever way round they run. If the parts are equal it is the one that DALI prescribes, around which they run
// counter-clockwise as seen from the centre of the sphere. Edges must not cross or touch.
func Polygon(vertices []sky.Position) (Region, error) { return finish(newPolygon(vertices)) }

func finish[N node](n N, err error) (Region, error) {
	if err != nil {
		return nil, err
	}
	return regionOf(n), nil
}

func newPolygon(vertices []sky.Position) (*polygon, error) {
	p := &polygon{vertices: make([]sky.Position, 0, len(vertices))}
	corners := make([]s2.Point, 0, len(vertices))
	same := func(a, b r3.Vector) bool { return a.Sub(b).Norm2() <= resolution*resolution }
	for i, at := range vertices {
		if !at.IsValid() {
			return nil, fmt.Errorf("vertex %d of the polygon is not on the sky", i+1)
		}
		if v := vectorOf(at); i == 0 || !same(v, corners[len(corners)-1].Vector) {
			p.vertices, corners = append(p.vertices, at), append(corners, s2.Point{Vector: v})
		}
	}
	for last := len(corners) - 1; last > 0 && same(corners[0].Vector, corners[last].Vector); last-- {
		p.vertices, corners = p.vertices[:last], corners[:last]
	}
	count := len(corners)
	if count < 3 {
		return nil, fmt.Errorf("a polygon needs 3 different vertices, not %d", count)
	}
	var turning, leftmost, rightmost float64
	for i, corner := range corners {
		next := corners[(i+1)%count]
		if same(corner.Vector, next.Mul(-1)) {
			return nil, fmt.Errorf("the polygon's edge %s joins opposite points of the sky: add a vertex between them", p.edgeName(i))
		}
		turn := s2.TurnAngle(corner, next, corners[(i+2)%count]).Radians()
		turning, leftmost, rightmost = turning+turn, max(leftmost, turn), min(rightmost, turn)
	}
	// The area on the left is 2π less the sum of the turns.
	const equalParts = 1e-9
	if p.reversed = turning < equalParts; p.reversed {
		slices.Reverse(corners)
	}
	p.convex = p.reversed && leftmost <= edgeSlack || !p.reversed && rightmost >= -edgeSlack
	edges := make([]arc, count)
	for i := range edges {
		edges[i] = greatArc(corners[i].Vector, corners[(i+1)%count].Vector)
	}
	p.arcSet = newArcSet(edges)
	p.loop = sync.OnceValue(func() *s2.Loop { return s2.LoopFromPoints(corners) })
	return p, p.checkSimple(corners)
}

func (p *polygon) checkSimple(corners []s2.Point) (err error) {
	count := len(corners)
	name := func(edge int) string {
		if p.reversed {
			edge = (2*count - 2 - edge) % count
		}
		return p.edgeName(edge)
	}
	for i := 0; i < count && err == nil; i++ {
		next := (i + 1) % count
		p.tree.any(p.arcs[i].box(), func(j int) bool {
			switch {
			case j == i || j == next:
			case p.arcs[i].isWithin(resolution, corners[j].Vector):
				err = fmt.Errorf("the polygon touches itself: the edge %s meets the edge %s", name(i), name(j))
			case j > i && s2.CrossingSign(corners[i], corners[next], corners[j], corners[(j+1)%count]) == s2.Cross:
				err = fmt.Errorf("the polygon crosses itself: the edge %s crosses the edge %s; list the vertices in order around it", name(i), name(j))
			}
			return err != nil
		})
	}
	return err
}

func (p *polygon) edgeName(i int) string {
	a, b := p.vertices[i], p.vertices[(i+1)%len(p.vertices)]
	return fmt.Sprintf("from (%.10g, %.10g) to (%.10g, %.10g)", a.RA.Degrees(), a.Dec.Degrees(), b.RA.Degrees(), b.Dec.Degrees())
}

func (p *polygon) contains(at point) bool {
	const fewEdges = 32
	if p.convex && len(p.arcs) <= fewEdges {
		least := 1.0
		for i := range p.arcs {
			if least = min(least, p.arcs[i].axis.Dot(at.vector)); least < -edgeSlack {
				return false
			}
		}
		return least >= 0 || p.isWithin(edgeSlack, at.vector)
	}
	return p.loop().ContainsPoint(s2.Point{Vector: at.vector}) || p.isWithin(edgeSlack, at.vector)
}

func (p *polygon) relate(at patch) mesh.Relation {
	if p.isWithin(at.radius, at.center.vector) {
		return mesh.Partial
	}
	return relationOf(p.contains(at.center))
}

func (p *polygon) bound() disc {
	corners := make([]disc, len(p.arcs))
	for i := range corners {
		corners[i].axis = p.arcs[i].u
	}
	// Short of a hemisphere, a disc that holds the corners holds the edges and the smaller side.
	if around := enclose(corners); around.radius < math.Pi/2-boundSlack {
		return around
	}
	return constant(true).bound()
}

func (p *polygon) appendArcs(arcs []arc) ([]arc, bool) { return append(arcs, p.arcs...), true }

func (p *polygon) String() string { return cmp.Or(p.text, polygonText(p.vertices)) }

func polygonText(vertices []sky.Position) string {
	text := []byte("POLYGON ICRS")
	for _, v := range vertices {
		text = fmt.Append(text, " ", v.RA.Degrees(), v.Dec.Degrees())
	}
	return string(text)
}

// hull returns the smallest convex polygon that holds the points.
func hull(points []sky.Position) (*polygon, error) {
	query := s2.NewConvexHullQuery()
	given := map[r3.Vector]sky.Position{}
	for _, p := range points {
		given[vectorOf(p)] = p
		query.AddPoint(s2.Point{Vector: vectorOf(p)})
	}
	if len(given) < 3 {
		return nil, fmt.Errorf("a hull needs 3 different points, not %d", len(given))
	}
	loop := query.ConvexHull()
	if loop.IsFull() {
		return nil, errors.New("the points of a hull must lie well within one hemisphere")
	}
	var vertices []sky.Position
	for _, corner := range loop.Vertices() {
		vertices = append(vertices, given[corner.Vector])
	}
	p, err := newPolygon(vertices)
	if err != nil {
		return nil, errors.New("the points of the hull lie on one line")
	}
	return p, nil
}
