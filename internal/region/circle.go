package region

import (
	"math"

	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

// circle is the papers' half-space, held by its radius, since the cosine of a milliarcsecond rounds to 1.
type circle struct {
	sky.Circle
	disc disc
	cos  float64
}

func newCircle(c sky.Circle) *circle {
	return &circle{c, disc{vectorOf(c.Center), c.Radius.Radians()}, math.Sin((90 - c.Radius).Radians())}
}

func circleOf(d disc) *circle {
	return newCircle(sky.Circle{Center: positionOf(d.axis), Radius: min(sky.Angle(d.radius)*sky.Radian, 180)})
}

// opposite returns the rest of the sky, with the same edge.
func (c *circle) opposite() *circle {
	return newCircle(sky.Circle{Center: sky.NewPosition(c.Center.RA-180, 0-c.Center.Dec), Radius: 180 - c.Radius})
}

func (c *circle) contains(p point) bool {
	if height := c.disc.axis.Dot(p.vector) - c.cos; math.Abs(height) > 2*edgeSlack {
		return height > 0
	}
	if p.computed {
		return angleBetween(c.disc.axis, p.vector) <= c.disc.radius+edgeSlack
	}
	return c.Contains(p.at)
}

func (c *circle) relate(p patch) mesh.Relation {
	switch distance := angleBetween(c.disc.axis, p.center.vector); {
	case distance > c.disc.radius+p.radius:
		return mesh.Outside
	case distance+p.radius <= c.disc.radius || c.Radius >= 180:
		return mesh.Inside
	}
	return mesh.Partial
}

func (c *circle) bound() disc { return c.disc }

func (c *circle) appendArcs(arcs []arc) ([]arc, bool) { return append(arcs, c.disc.rim()), true }
