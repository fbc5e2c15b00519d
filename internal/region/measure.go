package region

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

const squareDegreesPerSteradian = float64(sky.Radian * sky.Radian)

// Area returns the region's area in square degrees. It is exact but for rounding, unless the region mixes a MOC with
// other shapes or has millions of crossing edges; then it is counted in HEALPix cells.
func Area(r Region) (squareDegrees float64, exact bool) {
	n := nodeOf(r)
	switch n := n.(type) {
	case *circle:
		return 4 * math.Pi * math.Pow(math.Sin(n.disc.radius/2), 2) * squareDegreesPerSteradian, true
	case *coverage:
		return 4 * math.Pi * n.SkyFraction() * squareDegreesPerSteradian, true
	}
	if edge, ok := trace(n); ok {
		return edge.steradians(n) * squareDegreesPerSteradian, true
	}
	var steradians float64
	survey(n, func(cell healpix.Cell) bool {
		steradians += cellSteradians(cell)
		return true
	})
	return steradians * squareDegreesPerSteradian, false
}

func cellSteradians(cell healpix.Cell) float64 {
	return 4 * math.Pi / float64(healpix.Count(cell.Order))
}

// Centroid returns the direction of the region's centre of mass, or sky.Nowhere if it has none, as the whole sky and
// a region without area do not. The centroid of a circle is always its centre.
func Centroid(r Region) sky.Position {
	if c, ok := r.(sky.Circle); ok {
		return c.Center
	}
	n := nodeOf(r)
	var moment r3.Vector
	var steradians float64
	if edge, ok := trace(n); ok {
		moment, steradians = edge.moment(), edge.steradians(n)
	} else {
		survey(n, func(cell healpix.Cell) bool {
			moment = moment.Add(vectorOf(cell.Bound().Center).Mul(cellSteradians(cell)))
			steradians += cellSteradians(cell)
			return true
		})
	}
	const balanced = 1e-12
	if moment.Norm() <= balanced*steradians {
		return sky.Nowhere()
	}
	return positionOf(moment)
}

// IsEmpty reports whether the region holds no position. A point or a line is not empty, though it has no area. Where
// Area is not exact, a sliver thinner than its cells can be missed.
func IsEmpty(r Region) bool { return isEmpty(nodeOf(r)) }

func isEmpty(n node) bool {
	if cells, ok := n.(*coverage); ok {
		return cells.SkyFraction() == 0
	}
	found, ok := anyPiece(n, func(piece *arc) bool {
		if n.contains(computedPoint(piece.start())) || n.contains(computedPoint(piece.at(piece.sweep/2))) || n.contains(computedPoint(piece.end())) {
			return true
		}
		left, right := piece.sides(n, resolution)
		return left || right
	})
	if !ok {
		survey(n, func(healpix.Cell) bool {
			found = true
			return false
		})
	}
	return !found
}

// Overlaps reports whether two regions share a position, if only on their edges.
func Overlaps(a, b Region) bool {
	if _, ok := a.(sky.Circle); ok {
		a, b = b, a
	}
	if c, ok := b.(sky.Circle); ok {
		if other, ok := a.(sky.Circle); ok {
			other.Radius += c.Radius
			return other.Contains(c.Center)
		}
		if inside := a.Contains(c.Center); inside || c.Radius == 0 {
			return inside
		}
		if p, ok := nodeOf(a).(*polygon); ok {
			return p.isWithin(c.Radius.Radians()+edgeSlack, vectorOf(c.Center))
		}
	}
	x, y := nodeOf(a), nodeOf(b)
	return x.bound().meets(y.bound()) && !isEmpty(intersect([]node{x, y}))
}

// Covers reports whether every position of inner is in outer.
func Covers(outer, inner Region) bool {
	if c, ok := inner.(sky.Circle); ok {
		if inside := outer.Contains(c.Center); !inside || c.Radius == 0 {
			return inside
		}
		if around, ok := outer.(sky.Circle); ok {
			return min(sky.Separation(around.Center, c.Center)+c.Radius, 180) <= around.Radius+sky.Tolerance
		}
	}
	return isEmpty(intersect([]node{nodeOf(inner), negate(nodeOf(outer))}))
}

// survey visits HEALPix cells that approximate a node, until visit returns false. It divides those on the edge until
// there are very many, and then takes the ones in which a random point is inside. Their centres would not do: none of
// them lies in a buffer of a MOC that is narrower than half a cell.
func survey(n node, visit func(healpix.Cell) bool) {
	manyCells := 1 << 17
	if hasCoverageBuffer(n) {
		manyCells /= 32 // each of its cells takes a search
	}
	random := rand.New(rand.NewPCG(1, 2)) // a fixed seed, for the same answer every time
	pointIn := func(cell healpix.Cell) point {
		leaves := cell.Leaves()
		return pointAt(healpix.Center(healpix.MaxOrder, leaves.Start+random.Int64N(leaves.End-leaves.Start)))
	}
	cells := healpix.Faces()
	for len(cells) > 0 {
		var children []healpix.Cell
		for _, cell := range cells {
			switch relation := n.relate(cellPatch(cell)); {
			case relation == mesh.Outside:
			case relation == mesh.Partial && len(cells) < manyCells && cell.Order < healpix.MaxOrder:
				four := cell.Children()
				children = append(children, four[:]...)
			case (relation == mesh.Inside || n.contains(pointIn(cell))) && !visit(cell):
				return
			}
		}
		cells = children
	}
}

func hasCoverageBuffer(n node) bool {
	switch n := n.(type) {
	case coverageBuffer:
		return true
	case abandonable:
		return hasCoverageBuffer(n.node)
	case *negation:
		return hasCoverageBuffer(n.of)
	case *union:
		return slices.ContainsFunc(n.terms, hasCoverageBuffer)
	case *intersection:
		return slices.ContainsFunc(n.terms, hasCoverageBuffer)
	}
	return false
}
