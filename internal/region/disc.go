package region

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/sky"
)

// Within this package, bare angles are radians.
const (
	// edgeSlack is how far outside an edge a position still counts as on it: several times the rounding of a unit
	// vector made from degrees. It is 2 nanoarcseconds.
	edgeSlack = 1e-14
	// resolution is the distance within which two edges are traced as one. It is 0.2 microarcseconds.
	resolution = 1e-12
	// boundSlack pads whatever must not miss, far beyond rounding and the two tolerances above.
	boundSlack = 1e-10
)

var northPole = r3.Vector{Z: 1}

func vectorOf(p sky.Position) r3.Vector {
	v := p.UnitVector()
	return r3.Vector{X: v[0], Y: v[1], Z: v[2]}
}

func positionOf(v r3.Vector) sky.Position { return sky.PositionOf([3]float64{v.X, v.Y, v.Z}) }

func angleBetween(a, b r3.Vector) float64 { return a.Angle(b).Radians() }

// point is a position in both of its forms.
type point struct {
	vector r3.Vector
	at     sky.Position
	// computed marks a point that was made here, perhaps to lie on an edge, and so needs edgeSlack from every shape.
	computed bool
}

func pointAt(p sky.Position) point { return point{vector: vectorOf(p), at: p} }

func computedPoint(v r3.Vector) point { return point{v, positionOf(v), true} }

// disc is the directions within radius of a unit vector.
type disc struct {
	axis   r3.Vector
	radius float64
}

// circle returns the disc, padded.
func (d disc) circle() sky.Circle {
	return sky.Circle{Center: positionOf(d.axis), Radius: min(sky.Angle(d.radius+boundSlack)*sky.Radian, 180)}
}

func (d disc) meets(other disc) bool {
	return angleBetween(d.axis, other.axis) <= d.radius+other.radius+boundSlack
}

// enclose returns a disc that holds all the given ones, of which there is at least one.
func enclose(discs []disc) disc {
	extent := boxAround(discs[0].axis, 0)
	for _, d := range discs {
		extent = extent.union(boxAround(d.axis, d.radius))
	}
	all := disc{axis: direction(extent.low.Add(extent.high))}
	for _, d := range discs {
		all.radius = max(all.radius, min(angleBetween(all.axis, d.axis)+d.radius, math.Pi))
	}
	return all
}

// direction returns v as a unit vector, or any direction if v has none.
func direction(v r3.Vector) r3.Vector {
	if v.Norm2() < 1e-100 {
		return northPole
	}
	return v.Normalize()
}

// patch is a piece of sky to relate to a node: a padded disc, or a HEALPix cell within that disc.
type patch struct {
	center point
	radius float64
	cell   healpix.Cell
	isCell bool
}

func patchOf(c sky.Circle) patch {
	return patch{center: pointAt(c.Center), radius: c.Radius.Radians() + boundSlack}
}

func cellPatch(cell healpix.Cell) patch {
	p := patchOf(cell.Bound())
	p.cell, p.isCell = cell, true
	return p
}

func (p patch) disc() disc { return disc{p.center.vector, p.radius} }
