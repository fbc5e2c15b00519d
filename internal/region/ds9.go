package region

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/sky"
)

const ds9PixelSystems = `image|physical|linear|amplifier|detector|wcs[0a-z]?`

var (
	// ds9Mark finds the header, or a line that names a coordinate system.
	ds9Mark = lazy.Pattern(`(?im)^[\s\pZ]*(#\s*Region file format|global\s|(icrs|fk[45]|j2000|b1950|galactic|ecliptic|` +
		ds9PixelSystems + `)[\s\pZ]*(;|#|$))`)
	// ds9Shape finds DS9's way to write a shape, which without a system is in pixels.
	ds9Shape   = lazy.Pattern(`(?im)^[\s\pZ]*[-+]?(circle|ellipse|box|polygon|annulus|point)\s*\(`)
	ds9Pixels  = lazy.Pattern(`^(` + ds9PixelSystems + `)$`)
	ds9Label   = lazy.Pattern(`\{[^}]*\}|=\s*"[^"]*"|=\s*'[^']*'`)
	ds9Include = lazy.Pattern(`\binclude\s*=\s*([01])`)
)

// ds9Reader gathers the shapes of a DS9 region file.
type ds9Reader struct {
	system             string
	frame              frames.Frame
	excluding          bool // by default
	included, excluded []node
}

// parseDS9 returns the union of the included shapes, less all the excluded ones, wherever in the file they stand.
func parseDS9(text string) (node, error) {
	r := ds9Reader{system: "physical"}
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
			continue
		}
		for statement := range strings.SplitSeq(ds9Label().ReplaceAllString(strings.ToLower(line), ""), ";") {
			if err := r.statement(strings.TrimSpace(statement)); err != nil {
				return nil, fmt.Errorf("line %d: %w", i+1, err)
			}
		}
	}
	switch {
	case len(r.included) > 0:
		return intersect([]node{unite(r.included), negate(unite(r.excluded))}), nil
	case len(r.excluded) > 0:
		return negate(unite(r.excluded)), nil
	}
	return nil, errors.New("it has no circle, ellipse, box, polygon or annulus")
}

func (r *ds9Reader) statement(text string) error {
	excluding := r.excluding
	if match := ds9Include().FindStringSubmatch(text); match != nil {
		excluding = match[1] == "0"
	}
	text, _, _ = strings.Cut(text, "#")
	text = strings.Replace(text, "−", "-", 1)
	if text != "" && strings.IndexByte("-!+", text[0]) >= 0 {
		excluding, text = text[0] != '+', text[1:]
	}
	words := slices.DeleteFunc(splitWords(strings.ReplaceAll(text, "|", " ")), func(word string) bool { return word == "(" || word == ")" })
	if len(words) == 0 {
		return nil
	}
	frame, notFrame := frames.Parse(words[0])
	switch name := words[0]; {
	case name == "global":
		r.excluding = excluding
	case len(words) == 1 && (notFrame == nil || ds9Pixels().MatchString(name)):
		r.system, r.frame = name, frame
	case slices.Contains([]string{"point", "line", "vector", "text", "ruler", "compass", "projection", "segment", "composite"}, name),
		len(words) > 1 && words[1] == "point":
		// These annotate, and have no area.
	case !slices.Contains([]string{"circle", "annulus", "ellipse", "box", "polygon"}, name):
		return fmt.Errorf("%.40q is not a coordinate system, or a circle, ellipse, box, polygon or annulus", name)
	case strings.Count(text, "(") != strings.Count(text, ")"):
		return fmt.Errorf("%s: a bracket is missing", name)
	case ds9Pixels().MatchString(r.system):
		return fmt.Errorf("the %s is in %s coordinates, which need an image: save the regions in ICRS or FK5", name, r.system)
	default:
		n, err := r.shape(name, words[1:])
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if excluding {
			r.excluded = append(r.excluded, n)
		} else {
			r.included = append(r.included, n)
		}
	}
	return nil
}

func (r *ds9Reader) shape(name string, words []string) (node, error) {
	for i, word := range words {
		switch {
		case strings.HasPrefix(word, "n=") && name != "polygon":
			words[i] = "" // the count of rings, which does not change what they cover
		case !isNumber(word):
			return nil, fmt.Errorf("%.40q is not a number", word)
		case strings.HasSuffix(word, "p") || strings.HasSuffix(word, "i"):
			return nil, fmt.Errorf("%.40s is in pixels, which need an image", word)
		case strings.HasSuffix(word, "r"):
			words[i] += "ad"
		case strings.Contains(word, ":") && !r.frame.IsEquatorial():
			// DS9 writes a galactic or ecliptic longitude in degrees, minutes and seconds.
			words[i] = strings.Replace(word, ":", "d", 1)
		}
	}
	words = slices.DeleteFunc(words, func(word string) bool { return word == "" })
	s := system{frame: r.frame, radiusUnit: sky.Degree}
	switch name {
	case "circle":
		return s.circle(words)
	case "polygon":
		return s.figure(words, newPolygon)
	}
	if len(words) < 4 {
		return nil, fmt.Errorf("it takes a centre and at least two sizes, not %d numbers", len(words))
	}
	center, sizes := words[:2:2], words[2:]
	if name == "annulus" {
		return ring(len(sizes), func(i int) (node, error) { return s.circle(append(center, sizes[i])) })
	}
	// DS9 measures its angle from west through north, to the first axis.
	angle := "0"
	if len(sizes)%2 == 1 {
		angle = sizes[len(sizes)-1]
	}
	return ring(len(sizes)/2, func(i int) (node, error) {
		at, size, err := s.centered(append(center, sizes[2*i], sizes[2*i+1], angle), "width", "height", "angle")
		switch {
		case err != nil:
			return nil, err
		case i == 0 && len(sizes) >= 4 && size[0] == 0 && size[1] == 0:
			return constant(false), nil
		case name == "box":
			return newBox(s.frame, at, size[0], size[1], size[2])
		}
		return newEllipse(s.frame, at, size[0], size[1], size[2]-90)
	})
}

// ring returns what lies between the first and last of nested shapes, or the shape if there is but one.
func ring(count int, shape func(i int) (node, error)) (node, error) {
	inner, err := shape(0)
	if err != nil || count == 1 {
		return inner, err
	}
	outer, err := shape(count - 1)
	if err != nil {
		return nil, err
	}
	if inner.bound().radius > outer.bound().radius {
		return nil, errors.New("its sizes must grow from the inner to the outer")
	}
	if hole, ok := inner.(*circle); ok && hole.Radius == 0 {
		return outer, nil
	}
	return intersect([]node{outer, negate(inner)}), nil
}

var errNotDS9 = errors.New("a DS9 file holds only circles, annuli, polygons and boxes, less others: write this region as a MOC")

// DS9 returns the region as a DS9 file. It fails unless the region is a union of circles, annuli and polygons, less
// another such union.
func DS9(r Region) (string, error) {
	included, excluded := nodeOf(r), node(constant(false))
	if not, ok := included.(*negation); ok {
		included, excluded = constant(false), not.of
	} else if kept, hole, ok := difference(included); ok && annulusText(included) == "" {
		included, excluded = kept, hole
	}
	text, err := appendDS9([]byte("# Region file format: DS9 version 4.1\nicrs\n"), included, "")
	if err == nil {
		text, err = appendDS9(text, excluded, "-")
	}
	if err == nil && included == constant(false) && excluded == constant(false) {
		err = errNotDS9
	}
	return string(text), err
}

// difference takes apart a node that is one term less another.
func difference(n node) (kept, hole node, ok bool) {
	if x, isIntersection := n.(*intersection); isIntersection && len(x.terms) == 2 {
		if not, ok := x.terms[1].(*negation); ok {
			return x.terms[0], not.of, true
		}
	}
	return nil, nil, false
}

func annulusText(n node) string {
	kept, hole, _ := difference(n)
	outer, _ := kept.(*circle)
	inner, _ := hole.(*circle)
	if outer == nil || inner == nil || outer.Center != inner.Center || inner.Radius > outer.Radius {
		return ""
	}
	return ds9Call("annulus", outer.Center.RA, outer.Center.Dec, inner.Radius, outer.Radius)
}

func appendDS9(text []byte, n node, sign string) (_ []byte, err error) {
	line := annulusText(n)
	switch n := n.(type) {
	case *union:
		for i := 0; i < len(n.terms) && err == nil; i++ {
			text, err = appendDS9(text, n.terms[i], sign)
		}
		return text, err
	case *circle:
		line = ds9Call("circle", n.Center.RA, n.Center.Dec, n.Radius)
	case *polygon:
		var numbers []sky.Angle
		for _, v := range n.vertices {
			numbers = append(numbers, v.RA, v.Dec)
		}
		line = ds9Call("polygon", numbers...)
	case constant:
		if !n {
			return text, nil
		}
	}
	if line == "" {
		return nil, errNotDS9
	}
	return append(text, sign+line+"\n"...), nil
}

func ds9Call(name string, numbers ...sky.Angle) string {
	texts := make([]string, len(numbers))
	for i, number := range numbers {
		texts[i] = strconv.FormatFloat(number.Degrees(), 'f', -1, 64)
	}
	return name + "(" + strings.Join(texts, ",") + ")"
}
