package region

import (
	"math"

	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

// rectangle lies between two meridians and two parallels.
type rectangle struct{ sky.Range }

func (r rectangle) width() sky.Angle {
	if r.RAMin > r.RAMax {
		return r.RAMax - r.RAMin + 360
	}
	return r.RAMax - r.RAMin
}

func (r rectangle) middle() sky.Position {
	return sky.NewPosition(sky.Angle(math.Mod((r.RAMin+r.width()/2).Degrees(), 360)), (r.DecMin+r.DecMax)/2)
}

func (r rectangle) contains(p point) bool {
	if !p.computed {
		return r.Contains(p.at)
	}
	const slack = edgeSlack * sky.Radian
	return p.at.Dec >= r.DecMin-slack && p.at.Dec <= r.DecMax+slack &&
		r.beyondMeridians(p.at.RA).Radians()*math.Hypot(p.vector.X, p.vector.Y) <= edgeSlack
}

// beyondMeridians returns how far an RA is outside the rectangle, and is negative inside.
func (r rectangle) beyondMeridians(ra sky.Angle) sky.Angle {
	return sky.Angle(math.Abs(math.Remainder((ra-r.middle().RA).Degrees(), 360))) - r.width()/2
}

func (r rectangle) relate(p patch) mesh.Relation {
	at, radius := p.center.at, sky.Angle(p.radius)*sky.Radian
	if at.Dec+radius < r.DecMin || at.Dec-radius > r.DecMax {
		return mesh.Outside
	}
	beyond, alpha := r.beyondMeridians(at.RA), sky.Alpha(radius, at.Dec)
	switch {
	case beyond > alpha:
		return mesh.Outside
	case max(at.Dec-radius, -90) >= r.DecMin && min(at.Dec+radius, 90) <= r.DecMax && (beyond <= -alpha || r.width() == 360):
		return mesh.Inside
	}
	return mesh.Partial
}

// around returns a circle that holds the rectangle.
func (r rectangle) around() sky.Circle {
	best := sky.Circle{Center: sky.Position{Dec: 90}, Radius: 90 - r.DecMin}
	if r.DecMin+r.DecMax < 0 {
		best = sky.Circle{Center: sky.Position{Dec: -90}, Radius: 90 + r.DecMax}
	}
	if r.width() > 180 {
		return best
	}
	// Up to this width, the farthest point from the middle is a corner.
	middle := r.middle()
	radius := max(sky.Separation(middle, sky.NewPosition(r.RAMin, r.DecMin)), sky.Separation(middle, sky.NewPosition(r.RAMin, r.DecMax)))
	if radius < min(best.Radius, 90) {
		return sky.Circle{Center: middle, Radius: radius}
	}
	return best
}

func (r rectangle) bound() disc { return newCircle(r.around()).disc }

func (r rectangle) appendArcs(arcs []arc) ([]arc, bool) {
	west := vectorOf(sky.Position{RA: r.RAMin})
	for _, dec := range [...]sky.Angle{r.DecMin, r.DecMax} {
		arcs = append(arcs, newArc(northPole, west, (90-dec).Radians(), r.width().Radians()))
	}
	if r.width() < 360 {
		for _, ra := range [...]sky.Angle{r.RAMin, r.RAMax} {
			axis := vectorOf(sky.Position{RA: ra}).Cross(northPole)
			arcs = append(arcs, newArc(axis, vectorOf(sky.Position{RA: ra, Dec: r.DecMin}), math.Pi/2, (r.DecMax-r.DecMin).Radians()))
		}
	}
	return arcs, true
}

// convexes returns the rectangle as half-spaces. The function place turns its coordinates into ICRS.
func (r rectangle) convexes(place func(lon, lat sky.Angle) sky.Position) []convex {
	half := func(lon, lat, radius sky.Angle) *circle {
		return newCircle(sky.Circle{Center: place(sky.Angle(math.Mod(lon.Degrees(), 360)), lat), Radius: radius})
	}
	var band convex
	if r.DecMin > -90 {
		band = append(band, half(0, 90, 90-r.DecMin))
	}
	if r.DecMax < 90 {
		band = append(band, half(0, -90, 90+r.DecMax))
	}
	lune := func(west, east sky.Angle) convex { return band.with(half(west+90, 0, 90), half(east-90, 0, 90)) }
	switch middle := r.middle().RA; {
	case r.width() == 360:
		return []convex{band}
	case r.width() == 0:
		return []convex{lune(r.RAMin, r.RAMax).with(half(middle, 0, 90))}
	case r.width() > 180:
		return []convex{lune(r.RAMin, middle), lune(middle, r.RAMax)}
	}
	return []convex{lune(r.RAMin, r.RAMax)}
}
