package region

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/internal/moc"
	"github.com/skyquery-go/skyquery/sky"
)

// coverage is a MOC as a node.
type coverage struct {
	moc.Map
	around func() disc
}

func newCoverage(m moc.Map) *coverage {
	return &coverage{m, sync.OnceValue(func() disc {
		var discs []disc
		for cell := range m.Cells() {
			discs = append(discs, cellPatch(cell).disc())
		}
		if len(discs) == 0 {
			return constant(false).bound()
		}
		return enclose(discs)
	})}
}

func (c *coverage) contains(p point) bool { return c.Contains(p.at) }

func (c *coverage) relate(p patch) mesh.Relation {
	if p.isCell {
		return c.RelateCell(p.cell)
	}
	inside := c.Contains(p.center.at)
	if _, possibly := c.reaches(p.disc(), -relationOf(inside), p.radius/4); possibly {
		return mesh.Partial
	}
	return relationOf(inside)
}

// reaches looks in a disc for sky that lies on one side of the map, dividing cells down to a radius of fineness.
func (c *coverage) reaches(d disc, side mesh.Relation, fineness float64) (surely, possibly bool) {
	var search func(cell healpix.Cell) bool
	search = func(cell healpix.Cell) bool {
		relation := c.RelateCell(cell)
		if relation == -side {
			return false
		}
		bound := cell.Bound()
		distance, radius := angleBetween(vectorOf(bound.Center), d.axis), bound.Radius.Radians()
		switch {
		case distance > d.radius+radius:
			return false
		case distance+radius <= d.radius || distance <= d.radius && relation == side:
			return true
		case radius <= fineness || cell.Order == healpix.MaxOrder:
			possibly = true
			return false
		}
		children := cell.Children()
		return slices.ContainsFunc(children[:], search)
	}
	surely = slices.ContainsFunc(healpix.Faces(), search)
	return surely, surely || possibly
}

func (c *coverage) bound() disc { return c.around() }

func (*coverage) appendArcs([]arc) ([]arc, bool) { return nil, false }

func (c *coverage) String() string { return "MOC " + c.Map.String() }

// coverageBuffer is the sky within a distance of a MOC, to the 0.4 milliarcseconds of the deepest cells.
type coverageBuffer struct {
	of       *coverage
	distance sky.Angle
}

func (b coverageBuffer) contains(p point) bool {
	if b.of.contains(p) {
		return true
	}
	_, possibly := b.of.reaches(disc{p.vector, b.distance.Radians()}, mesh.Inside, 0)
	return possibly
}

func (b coverageBuffer) relate(p patch) mesh.Relation {
	center, reach := p.center.vector, b.distance.Radians()
	if b.of.relate(p) == mesh.Inside {
		return mesh.Inside
	}
	if _, possibly := b.of.reaches(disc{center, reach + p.radius + 2*healpix.Radius(healpix.MaxOrder).Radians()}, mesh.Inside, p.radius/2); !possibly {
		return mesh.Outside
	}
	if reach > p.radius {
		if surely, _ := b.of.reaches(disc{center, reach - p.radius}, mesh.Inside, p.radius/2); surely {
			return mesh.Inside
		}
	}
	return mesh.Partial
}

func (b coverageBuffer) bound() disc {
	d := b.of.bound()
	return disc{d.axis, min(d.radius+(b.distance+2*healpix.Radius(healpix.MaxOrder)).Radians(), math.Pi)}
}

func (coverageBuffer) appendArcs([]arc) ([]arc, bool) { return nil, false }

func (b coverageBuffer) String() string { return bufferText(b.of, b.distance) }

// maxMOCCells limits the cells on the edge of a MOC that is made here, and so its memory and time.
const maxMOCCells = 1 << 20

// MOC returns the cells of an order that the region touches, with now and then one that it misses by less than an
// eighth of its width. A negative order keeps that of a MOC, and otherwise picks one with a few thousand cells on the edge.
func MOC(ctx context.Context, r Region, order int) (moc.Map, error) {
	n := nodeOf(r)
	if cells, ok := n.(*coverage); ok && order < 0 {
		return cells.Map, nil
	}
	if order > healpix.MaxOrder {
		return moc.Map{}, fmt.Errorf("a MOC's order is at most %d, not %d", healpix.MaxOrder, order)
	}
	const enoughCells, extraOrders = 2000, 4
	var leaves []mesh.Range
	cells := healpix.Faces()
	for level := 0; ; level++ {
		cells = slices.DeleteFunc(cells, func(cell healpix.Cell) bool {
			if ctx.Err() != nil {
				return true
			}
			relation := n.relate(cellPatch(cell))
			if relation == mesh.Inside {
				leaves = append(leaves, cell.Leaves())
			}
			return relation != mesh.Partial
		})
		if level == order || order < 0 && (len(cells) == 0 || len(cells) >= enoughCells || level == healpix.MaxOrder) {
			for _, cell := range cells {
				if ctx.Err() == nil && mayTouch(n, cell, min(level+extraOrders, healpix.MaxOrder)) {
					leaves = append(leaves, cell.Leaves())
				}
			}
			return moc.New(level, leaves), ctx.Err()
		}
		if 2*len(cells) > maxMOCCells {
			return moc.Map{}, fmt.Errorf("at order %d the region's edge has over %d cells: use order %d or less", order, maxMOCCells, level)
		}
		children := make([]healpix.Cell, 0, 4*len(cells))
		for _, cell := range cells {
			four := cell.Children()
			children = append(children, four[:]...)
		}
		cells = children
	}
}

func mayTouch(n node, cell healpix.Cell, deepest int) bool {
	p := cellPatch(cell)
	if relation := n.relate(p); relation != mesh.Partial {
		return relation == mesh.Inside
	}
	children := cell.Children()
	return cell.Order == deepest || n.contains(p.center) ||
		slices.ContainsFunc(children[:], func(child healpix.Cell) bool { return mayTouch(n, child, deepest) })
}
