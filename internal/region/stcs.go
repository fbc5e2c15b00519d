package region

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/sky"
)

// STCS returns the region in the STC-S of TAP, with the vertices of polygons in DALI's order. What STC-S lacks, a range
// or a buffer, is written as circles. It fails for a MOC.
func STCS(r Region) (string, error) { return stcs(nodeOf(r), " ICRS") }

// stcs writes the frame once, on the outermost term that can have one.
func stcs(n node, frame string) (string, error) {
	var keyword string
	var terms []node
	switch n := n.(type) {
	case constant:
		if n {
			return "CIRCLE" + frame + " 0 0 180", nil
		}
		return "NOT (CIRCLE" + frame + " 0 0 180)", nil
	case *circle:
		if n.Radius == 0 {
			return fmt.Sprint("POSITION"+frame+" ", n.Center.RA.Degrees(), n.Center.Dec.Degrees()), nil
		}
		return strings.Replace(n.String(), " ICRS", frame, 1), nil
	case *polygon:
		vertices := slices.Clone(n.vertices)
		if !n.reversed {
			slices.Reverse(vertices)
		}
		return strings.Replace(polygonText(vertices), " ICRS", frame, 1), nil
	case rectangle:
		return stcs(uniteConvexes(n.convexes(sky.NewPosition)), frame)
	case *buffer:
		return stcs(unite([]node{n.of, uniteConvexes(n.margin())}), frame)
	case *negation:
		keyword, terms = "NOT", []node{n.of}
	case *union:
		keyword, terms, frame = "UNION"+frame, n.terms, ""
	case *intersection:
		keyword, terms, frame = "INTERSECTION"+frame, n.terms, ""
	default:
		return "", errors.New("STC-S cannot express a MOC")
	}
	texts := make([]string, len(terms))
	for i, term := range terms {
		var err error
		if texts[i], err = stcs(term, frame); err != nil {
			return "", err
		}
	}
	return keyword + " (" + strings.Join(texts, " ") + ")", nil
}
