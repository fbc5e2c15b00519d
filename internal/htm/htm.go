// Package htm numbers the sky by the Hierarchical Triangular Mesh (Kunszt, Szalay and Thakar 2001). At depth 0 the
// triangles S0 to S3 and N0 to N3 have the ids 8 to 15, and each further depth adds two bits. SkyServer uses depth 20.
package htm

import (
	"math"
	"math/bits"

	"github.com/golang/geo/r3"

	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

// MaxDepth is the deepest mesh whose ids fit a signed 64-bit integer.
const MaxDepth = 29

// Range is a half-open range of ids.
type Range = mesh.Range

// edgeSlack widens each triangle in a cover. Other programs test the side of an edge with a tolerance that comes to
// 0.2 milliarcseconds at depth 20, and so may have stored a position under the id of the next triangle.
const edgeSlack = 2 * sky.Milliarcsecond

// ID returns the triangle at a depth that holds p, or -1 for sky.Nowhere.
func ID(depth int, p sky.Position) int64 {
	if !p.IsValid() {
		return -1
	}
	quadrant := int64(p.RA/90) % 4
	t := root(8 + quadrant)
	if p.Dec >= 0 {
		t = root(15 - quadrant)
	}
	u := p.UnitVector()
	v := r3.Vector{X: u[0], Y: u[1], Z: u[2]}
	for range depth {
		// The point is in t, so each corner child is decided by the one edge that it shares with the middle child.
		children := t.Children()
		t = children[3]
		for i := range 3 {
			if c := &children[i]; c.corners[1].Sub(v).Cross(c.corners[2].Sub(v)).Dot(v) >= 0 {
				t = *c
				break
			}
		}
	}
	return t.id
}

// Depth returns the depth of an id, and whether it is the id of any triangle.
func Depth(id int64) (depth int, ok bool) {
	length := bits.Len64(uint64(id))
	return length/2 - 2, id >= 8 && length%2 == 0
}

// Corners returns the corners of a triangle, or nil if there is none with that id.
func Corners(id int64) (corners []sky.Position) {
	depth, ok := Depth(id)
	if !ok {
		return nil
	}
	t := root(id >> (2 * depth))
	for level := depth - 1; level >= 0; level-- {
		t = t.Children()[id>>(2*level)&3]
	}
	for _, c := range t.corners {
		corners = append(corners, sky.PositionOf([3]float64{c.X, c.Y, c.Z}))
	}
	return corners
}

// Cover returns at most maxRanges sorted ranges of ids that hold every triangle the region touches, and may hold more.
func Cover(region sky.Region, depth, maxRanges int) []Range {
	roots := make([]triangle, 8)
	for i := range roots {
		roots[i] = root(int64(8 + i))
	}
	return mesh.Cover(roots, region, depth, maxRanges)
}

// triangle has its corners counter-clockwise, seen from outside.
type triangle struct {
	id      int64
	corners [3]r3.Vector
}

func root(id int64) triangle {
	equator := [4]r3.Vector{{X: 1}, {Y: 1}, {X: -1}, {Y: -1}}
	if id < 12 {
		return triangle{id, [3]r3.Vector{equator[id-8], {Z: -1}, equator[(id-7)%4]}}
	}
	return triangle{id, [3]r3.Vector{equator[(16-id)%4], {Z: 1}, equator[15-id]}}
}

func (t triangle) ID() int64 { return t.id }

func (t triangle) Children() [4]triangle {
	a, b, c := t.corners[0], t.corners[1], t.corners[2]
	bc, ca, ab := b.Add(c).Normalize(), c.Add(a).Normalize(), a.Add(b).Normalize()
	return [4]triangle{
		{4 * t.id, [3]r3.Vector{a, ab, ca}},
		{4*t.id + 1, [3]r3.Vector{b, bc, ab}},
		{4*t.id + 2, [3]r3.Vector{c, ca, bc}},
		{4*t.id + 3, [3]r3.Vector{bc, ca, ab}},
	}
}

func (t triangle) Bound() sky.Circle {
	center := t.corners[0].Add(t.corners[1]).Add(t.corners[2]).Normalize()
	var chord2 float64
	for _, corner := range t.corners {
		chord2 = max(chord2, corner.Sub(center).Norm2())
	}
	return sky.Circle{
		Center: sky.PositionOf([3]float64{center.X, center.Y, center.Z}),
		Radius: sky.Angle(2*math.Asin(math.Sqrt(chord2)/2))*sky.Radian + edgeSlack,
	}
}
