package region

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/golang/geo/r3"

	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/internal/htm"
	"github.com/skyquery-go/skyquery/internal/positions"
	"github.com/skyquery-go/skyquery/sky"
)

// builder makes a shape from its numbers.
type builder func(s system, words []string) (node, error)

func builderOf(keyword string) (_ builder, ok bool) {
	switch keyword {
	case "ALLSKY":
		return func(s system, words []string) (node, error) { return constant(true), s.expect(words) }, true
	case "POSITION", "POINT":
		return system.point, true
	case "CIRCLE":
		return system.circle, true
	case "RANGE":
		return system.coordinateRange, true
	case "RECT", "POSITIONINTERVAL":
		return system.rect, true
	case "BOX":
		return system.box, true
	case "ELLIPSE":
		return system.ellipse, true
	case "POLYGON", "POLY":
		return func(s system, words []string) (node, error) { return s.figure(words, newPolygon) }, true
	case "CHULL":
		return func(s system, words []string) (node, error) { return s.figure(words, hull) }, true
	case "HTM":
		return system.triangles, true
	case "CONVEX":
		return system.convex, true
	}
	return nil, false
}

// expect checks that there is a word for each name. The name "center" stands for the coordinates of a position.
func (s system) expect(words []string, names ...string) error {
	list := strings.Replace(strings.Join(names, " "), "center", s.coordinates(), 1)
	if count := len(strings.Fields(list)); count == 0 && len(words) > 0 {
		return errors.New("it takes no numbers")
	} else if len(words) != count {
		return fmt.Errorf("it takes %d numbers (%s), not %d", count, list, len(words))
	}
	return nil
}

func (s system) coordinates() string {
	if s.cartesian {
		return "x y z"
	}
	return "ra dec"
}

// angleWithin reads an angle that is in degrees unless it has a unit.
func angleWithin(name, word string, limit sky.Angle) (sky.Angle, error) {
	angle, err := sky.ParseAngle(word, sky.Degree)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	if angle < -limit || angle > limit {
		return 0, fmt.Errorf("%s %s is not between -%v and %[3]v degrees", name, word, limit.Degrees())
	}
	return angle, nil
}

func parseVector(words []string) (r3.Vector, error) {
	var v [3]float64
	for i := range v {
		var err error
		if v[i], err = strconv.ParseFloat(words[i], 64); err != nil || !(math.Abs(v[i]) < 1e100) {
			return r3.Vector{}, fmt.Errorf("%.40q is not a component of a vector", words[i])
		}
	}
	if vector := (r3.Vector{X: v[0], Y: v[1], Z: v[2]}); vector.Norm2() > 0 {
		return vector, nil
	}
	return r3.Vector{}, errors.New("the vector 0 0 0 has no direction")
}

// local reads the position that words begin with, and leaves it in the system's frame.
func (s system) local(words []string) (sky.Position, error) {
	if s.cartesian {
		v, err := parseVector(words)
		return positionOf(v), err
	}
	if isSexagesimal(words[0]) || isSexagesimal(words[1]) {
		if !s.frame.IsEquatorial() && !strings.ContainsAny(words[0], "d°") {
			return sky.Nowhere(), fmt.Errorf("write %v coordinates in decimal degrees or as 122d50m00s, not as %.40s %.40s", s.frame, words[0], words[1])
		}
		return positions.Parse(words[0], words[1])
	}
	ra, err := angleWithin("ra", words[0], 360)
	if err != nil {
		return sky.Nowhere(), err
	}
	dec, err := angleWithin("dec", words[1], 90)
	return sky.NewPosition(ra, dec), err
}

// isSexagesimal reports whether a word has a second number after a colon or a mark of hours or degrees.
func isSexagesimal(word string) bool {
	mark := strings.IndexAny(word, ":hd°")
	return mark >= 0 && strings.ContainsAny(word[mark:], "0123456789")
}

func (s system) position(words []string) (sky.Position, error) {
	p, err := s.local(words)
	return s.frame.ToICRS(p.RA, p.Dec), err
}

func (s system) point(words []string) (node, error) {
	if err := s.expect(words, "center"); err != nil {
		return nil, err
	}
	center, err := s.position(words)
	return newCircle(sky.Circle{Center: center}), err
}

func (s system) circle(words []string) (node, error) {
	if err := s.expect(words, "center", "radius"); err != nil {
		return nil, err
	}
	center, err := s.position(words)
	if err != nil {
		return nil, err
	}
	word := words[len(words)-1]
	radius, err := sky.ParseAngle(word, s.radiusUnit)
	if err != nil {
		return nil, fmt.Errorf("radius: %w", err)
	}
	if radius < 0 || radius > 180 {
		return nil, fmt.Errorf("radius %s is not between 0 and 180 degrees", word)
	}
	return newCircle(sky.Circle{Center: center, Radius: radius}), nil
}

// centered reads a centre, left in the system's frame, and an angle for each name.
func (s system) centered(words []string, names ...string) (center sky.Position, angles []sky.Angle, err error) {
	if err := s.expect(words, append([]string{"center"}, names...)...); err != nil {
		return center, nil, err
	}
	center, err = s.local(words)
	angles = make([]sky.Angle, len(names))
	for i := 0; i < len(names) && err == nil; i++ {
		angles[i], err = angleWithin(names[i], words[len(words)-len(names)+i], 720)
	}
	return center, angles, err
}

func (s system) box(words []string) (node, error) {
	center, size, err := s.centered(words, "width", "height")
	if err != nil {
		return nil, err
	}
	return newBox(s.frame, center, size[0], size[1], 0)
}

func (s system) ellipse(words []string) (node, error) {
	center, size, err := s.centered(words, "major", "minor", "angle")
	if err != nil {
		return nil, err
	}
	return newEllipse(s.frame, center, size[0], size[1], size[2])
}

func (s system) figure(words []string, build func([]sky.Position) (*polygon, error)) (node, error) {
	each := len(strings.Fields(s.coordinates()))
	if len(words)%each != 0 || len(words) < 3*each {
		return nil, fmt.Errorf("it takes %s for each of 3 or more vertices, not %d numbers", s.coordinates(), len(words))
	}
	vertices := make([]sky.Position, len(words)/each)
	for i := range vertices {
		var err error
		if vertices[i], err = s.position(words[i*each:]); err != nil {
			return nil, fmt.Errorf("vertex %d: %w", i+1, err)
		}
	}
	return build(vertices)
}

// convex reads half-spaces x y z d, each the unit vectors whose product with (x, y, z), made a unit vector, is at least d.
func (s system) convex(words []string) (node, error) {
	if len(words) == 0 || len(words)%4 != 0 {
		return nil, fmt.Errorf("it takes x y z d for each half-space, not %d numbers", len(words))
	}
	var halves convex
	for ; len(words) > 0; words = words[4:] {
		axis, err := parseVector(words)
		if err != nil {
			return nil, err
		}
		d, err := strconv.ParseFloat(words[3], 64)
		if err != nil || !(math.Abs(d) <= 1) {
			return nil, fmt.Errorf("the d of a half-space is a cosine, from -1 to 1, not %.40q", words[3])
		}
		center := positionOf(axis)
		radius := min(sky.Angle(math.Acos(d))*sky.Radian, 180)
		halves = append(halves, newCircle(sky.Circle{Center: s.frame.ToICRS(center.RA, center.Dec), Radius: radius}))
	}
	return halves.node(), nil
}

// triangles reads the ids of HTM triangles, of any depths.
func (s system) triangles(words []string) (node, error) {
	if len(words) == 0 || s.frame != (frames.Frame{}) {
		return nil, errors.New("it takes one or more ids of triangles, which are in ICRS")
	}
	terms := make([]node, len(words))
	for i, word := range words {
		id, err := strconv.ParseInt(word, 10, 64)
		corners := htm.Corners(id)
		if err != nil || corners == nil {
			return nil, fmt.Errorf("%.40q is not the id of an HTM triangle", word)
		}
		if terms[i], err = newPolygon(corners); err != nil {
			return nil, err
		}
	}
	return unite(terms), nil
}

func (s system) rect(words []string) (node, error) {
	if err := s.expect(words, "ra1", "dec1", "ra2", "dec2"); err != nil {
		return nil, err
	}
	return s.between([4]string{words[0], words[2], words[1], words[3]}, "the south-west corner comes first")
}

func (s system) coordinateRange(words []string) (node, error) {
	if err := s.expect(words, "ra1", "ra2", "dec1", "dec2"); err != nil {
		return nil, err
	}
	sides := [4]string(words)
	for i, open := range [4][2]string{{"-inf", "0"}, {"inf", "360"}, {"-inf", "-90"}, {"inf", "90"}} {
		if strings.EqualFold(strings.TrimPrefix(sides[i], "+"), open[0]) {
			sides[i] = open[1]
		}
	}
	return s.between(sides, "the order is ra1 ra2 dec1 dec2")
}

// between returns what lies eastward from the first side to the second, and northward from the third to the fourth.
func (s system) between(sides [4]string, order string) (node, error) {
	if s.cartesian {
		return nil, errors.New("it has no CARTESIAN form")
	}
	var a [4]sky.Angle
	for i, name := range [...]string{"ra1", "ra2", "dec1", "dec2"} {
		var err error
		if a[i], err = angleWithin(name, sides[i], [...]sky.Angle{360, 90}[i/2]); err != nil {
			return nil, err
		}
	}
	if a[2] > a[3] {
		return nil, fmt.Errorf("dec1 %s is north of dec2 %s: %s", sides[2], sides[3], order)
	}
	r := rectangle{sky.Range{RAMin: sky.NewPosition(a[0], 0).RA, RAMax: sky.NewPosition(a[1], 0).RA, DecMin: a[2], DecMax: a[3]}}
	if a[1]-a[0] >= 360 {
		r.RAMin, r.RAMax = 0, 360
	} else if a[1] == 360 && r.RAMin > 0 {
		r.RAMax = 360
	}
	if s.frame != (frames.Frame{}) {
		return uniteConvexes(r.convexes(s.frame.ToICRS)), nil
	}
	return r, nil
}
