package region

import (
	"cmp"
	"math"
	"slices"

	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

// A cover's boxes are divided until those on the edge come to a small part of those inside, or number coverBudget.
const (
	coverBudget  = 4096
	leastBudget  = 16
	edgeFraction = 0.25
)

// Each box is a term in some archive's query, which takes longer to parse than a small box takes to read. So once there
// are severalBoxes on the edge, they are not divided below smallBox, in square degrees.
const (
	severalBoxes = 40
	smallBox     = 0.005
)

// coverOf returns ranges that hold a node, and little else.
func coverOf(n node, budget int) []sky.Range {
	switch n := n.(type) {
	case *circle:
		if n.Radius <= 90 {
			return n.Cover()
		}
	case rectangle:
		return n.Cover()
	case foreign:
		return n.Cover()
	case *polygon:
		if hull := n.hull(); n.convex && hull.SquareDegrees() <= 2.5*n.loop().Area()*squareDegreesPerSteradian {
			return hull.Cover()
		}
	case *union:
		var cover []sky.Range
		for _, term := range n.terms {
			cover = append(cover, coverOf(term, max(budget/len(n.terms), leastBudget))...)
		}
		return cover
	}
	return subdivide(n, budget)
}

// hull returns the range that just holds the polygon.
func (p *polygon) hull() sky.Range {
	bound := p.loop().RectBound()
	hull := sky.Range{RAMax: 360, DecMin: max(sky.Angle(bound.Lo().Lat.Degrees()), -90), DecMax: min(sky.Angle(bound.Hi().Lat.Degrees()), 90)}
	// Near a pole, a position just beyond an edge can have any RA.
	if max(-hull.DecMin, hull.DecMax) < 89.9 && !bound.Lng.IsFull() {
		hull.RAMin = sky.NewPosition(sky.Angle(bound.Lo().Lng.Degrees()), 0).RA
		hull.RAMax = sky.NewPosition(sky.Angle(bound.Hi().Lng.Degrees()), 0).RA
	}
	return hull
}

func subdivide(n node, budget int) []sky.Range {
	const mostRounds = 40 // which halve 360 degrees to a microarcsecond
	var inside, edge []sky.Range
	var insideArea float64
	candidates := n.bound().circle().Cover()
	for range mostRounds {
		var edgeArea float64
		edge = edge[:0]
		for _, r := range candidates {
			switch n.relate(patchOf(rectangle{r}.around())) {
			case mesh.Inside:
				inside, insideArea = append(inside, r), insideArea+r.SquareDegrees()
			case mesh.Partial:
				edge, edgeArea = append(edge, r), edgeArea+r.SquareDegrees()
			case mesh.Outside:
			}
		}
		if edgeArea <= edgeFraction*insideArea || 2*len(edge) > budget ||
			len(edge) >= severalBoxes && edgeArea <= smallBox*float64(len(edge)) {
			break
		}
		candidates = candidates[:0]
		for _, r := range edge {
			candidates = appendHalves(candidates, r)
		}
	}
	return joinBoxes(append(inside, edge...))
}

// appendHalves appends r cut in two or four, so that the parts tend toward squares.
func appendHalves(parts []sky.Range, r sky.Range) []sky.Range {
	widest := max(r.DecMin, min(0, r.DecMax))
	width, height := (r.RAMax-r.RAMin)*sky.Angle(math.Cos(widest.Radians())), r.DecMax-r.DecMin
	ras, decs := []sky.Angle{r.RAMin, (r.RAMin + r.RAMax) / 2, r.RAMax}, []sky.Angle{r.DecMin, (r.DecMin + r.DecMax) / 2, r.DecMax}
	if width < height/2 {
		ras = []sky.Angle{r.RAMin, r.RAMax}
	} else if height < width/2 {
		decs = []sky.Angle{r.DecMin, r.DecMax}
	}
	for i := range len(ras) - 1 {
		for j := range len(decs) - 1 {
			parts = append(parts, sky.Range{RAMin: ras[i], RAMax: ras[i+1], DecMin: decs[j], DecMax: decs[j+1]})
		}
	}
	return parts
}

// joinBoxes joins boxes that share a whole side, first along RA and then along Dec.
func joinBoxes(boxes []sky.Range) []sky.Range {
	for range 2 {
		slices.SortFunc(boxes, func(a, b sky.Range) int {
			return cmp.Or(cmp.Compare(a.DecMin, b.DecMin), cmp.Compare(a.DecMax, b.DecMax), cmp.Compare(a.RAMin, b.RAMin))
		})
		joined := boxes[:0]
		for _, r := range boxes {
			if last := len(joined) - 1; last >= 0 && joined[last].DecMin == r.DecMin && joined[last].DecMax == r.DecMax && joined[last].RAMax == r.RAMin {
				joined[last].RAMax = r.RAMax
			} else {
				joined = append(joined, r)
			}
		}
		for i, r := range joined {
			joined[i] = sky.Range{RAMin: r.DecMin, RAMax: r.DecMax, DecMin: r.RAMin, DecMax: r.RAMax}
		}
		boxes = joined
	}
	return boxes
}
