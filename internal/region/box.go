package region

import (
	"fmt"
	"math"

	"github.com/golang/geo/r3"

	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/sky"
)

// BoxVertices returns, in DALI's order, the corners of the BOX of STC-S and ADQL: its sides are the great circles that
// cross, at right angles, the ends of two arms of the given full lengths, which run east and north through the centre.
func BoxVertices(center sky.Position, width, height sky.Angle) ([]sky.Position, error) {
	p, err := newBox(frames.Frame{}, center, width, height, 0)
	if err != nil {
		return nil, err
	}
	return p.vertices, nil
}

// newBox returns a box, given in a frame, whose height lies at a position angle east of north.
func newBox(frame frames.Frame, center sky.Position, width, height, angle sky.Angle) (*polygon, error) {
	if !(min(width, height) > 0 && max(width, height) < 180) {
		return nil, fmt.Errorf("the sides of a box must be above 0 and below 180 degrees, not %v and %v", width, height)
	}
	plane := tangentAt(center, angle)
	x, y := math.Tan(width.Radians()/2), math.Tan(height.Radians()/2)
	vertices := []sky.Position{plane.at(-x, -y), plane.at(-x, y), plane.at(x, y), plane.at(x, -y)}
	for i, v := range vertices {
		vertices[i] = frame.ToICRS(v.RA, v.Dec)
	}
	return newPolygon(vertices)
}

// ellipseVertices keeps the polygon that stands for an ellipse within 4e-5 of its major semi-axis.
const ellipseVertices = 360

// newEllipse returns an ellipse, given in a frame, by its semi-axes and the position angle of the first.
func newEllipse(frame frames.Frame, center sky.Position, major, minor, angle sky.Angle) (node, error) {
	if !(min(major, minor) >= sky.Milliarcsecond && max(major, minor) < 90) {
		return nil, fmt.Errorf("the semi-axes of an ellipse must be from 1mas to below 90 degrees, not %v and %v", major, minor)
	}
	if frame != (frames.Frame{}) {
		ahead := tangentAt(center, angle).at(0, 0.01)
		center = frame.ToICRS(center.RA, center.Dec)
		plane, v := tangentAt(center, 0), vectorOf(frame.ToICRS(ahead.RA, ahead.Dec))
		angle = sky.Angle(math.Atan2(plane.x.Dot(v), plane.y.Dot(v))) * sky.Radian
	}
	if major == minor {
		return newCircle(sky.Circle{Center: center, Radius: major}), nil
	}
	plane, vertices := tangentAt(center, angle), make([]sky.Position, ellipseVertices)
	for i := range vertices {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / ellipseVertices)
		vertices[i] = plane.at(sin*math.Tan(minor.Radians()), cos*math.Tan(major.Radians()))
	}
	p, err := newPolygon(vertices)
	if err != nil {
		return nil, err
	}
	p.text = fmt.Sprint("ELLIPSE ICRS ", center.RA.Degrees(), center.Dec.Degrees(), major.Degrees(), minor.Degrees(), angle.Degrees())
	return p, nil
}

// tangentPlane touches the sphere at its origin.
type tangentPlane struct{ origin, x, y r3.Vector }

// tangentAt returns the plane whose y axis is at a position angle, and whose x axis is 90 degrees farther east.
func tangentAt(center sky.Position, angle sky.Angle) tangentPlane {
	origin, east := vectorOf(center), northPole.Cross(vectorOf(sky.Position{RA: center.RA}))
	north := origin.Cross(east)
	sin, cos := math.Sincos(angle.Radians())
	return tangentPlane{origin, east.Mul(cos).Sub(north.Mul(sin)), north.Mul(cos).Add(east.Mul(sin))}
}

func (t tangentPlane) at(x, y float64) sky.Position {
	return positionOf(t.origin.Add(t.x.Mul(x)).Add(t.y.Mul(y)))
}
