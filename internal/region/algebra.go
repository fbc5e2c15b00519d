package region

import (
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/internal/moc"
)

// Union returns the positions that are in any of the regions.
func Union(regions ...Region) Region { return regionOf(unite(nodesOf(regions))) }

// Intersection returns the positions that are in all of the regions.
func Intersection(regions ...Region) Region { return regionOf(intersect(nodesOf(regions))) }

// Not returns the positions that are not in the region.
func Not(r Region) Region { return regionOf(negate(nodeOf(r))) }

// fold drops the terms that equal neutral, combines the MOCs, and returns the result if one term or none decides it.
func fold(terms []node, neutral constant, combine func(...moc.Map) moc.Map) (rest []node, result node) {
	var maps []moc.Map
	for _, term := range terms {
		switch term := term.(type) {
		case constant:
			if term != neutral {
				return nil, term
			}
		case *coverage:
			maps = append(maps, term.Map)
		default:
			rest = append(rest, term)
		}
	}
	if len(maps) == 1 {
		rest = append(rest, newCoverage(maps[0]))
	} else if len(maps) > 1 {
		rest = append(rest, newCoverage(combine(maps...)))
	}
	switch len(rest) {
	case 0:
		return nil, neutral
	case 1:
		return nil, rest[0]
	}
	return rest, nil
}

type union struct {
	terms  []node
	tree   tree
	around disc
}

func unite(terms []node) node {
	var flat []node
	for _, term := range terms {
		if u, ok := term.(*union); ok {
			flat = append(flat, u.terms...)
		} else {
			flat = append(flat, term)
		}
	}
	flat, result := fold(flat, false, moc.Union)
	if result != nil {
		return result
	}
	bounds := make([]disc, len(flat))
	for i, term := range flat {
		bounds[i] = term.bound()
	}
	boxOf := func(i int) box { return boxAround(bounds[i].axis, bounds[i].radius+boundSlack) }
	return &union{flat, newTree(len(flat), boxOf), enclose(bounds)}
}

func (u *union) contains(p point) bool {
	return u.tree.any(box{p.vector, p.vector}, func(i int) bool { return u.terms[i].contains(p) })
}

func (u *union) relate(p patch) mesh.Relation {
	center := p.center.vector
	switch {
	case !u.tree.any(boxAround(center, p.radius), func(i int) bool { return u.terms[i].relate(p) != mesh.Outside }):
		return mesh.Outside
	case u.tree.any(box{center, center}, func(i int) bool { return u.terms[i].relate(p) == mesh.Inside }):
		return mesh.Inside
	}
	return mesh.Partial
}

func (u *union) bound() disc { return u.around }

func (u *union) appendArcs(arcs []arc) ([]arc, bool) { return appendAllArcs(arcs, u.terms) }

func (u *union) String() string { return callText("UNION", u.terms...) }

type intersection struct {
	terms []node
	memo  boundMemo
}

// intersect gathers the negated terms under one union, whose index then serves a field with many holes.
func intersect(terms []node) node {
	var kept, holes []node
	for _, term := range terms {
		parts := []node{term}
		if x, ok := term.(*intersection); ok {
			parts = x.terms
		}
		for _, part := range parts {
			if not, ok := part.(*negation); ok {
				holes = append(holes, not.of)
			} else {
				kept = append(kept, part)
			}
		}
	}
	kept, result := fold(append(kept, negate(unite(holes))), true, moc.Intersection)
	if result != nil {
		return result
	}
	return &intersection{terms: kept}
}

func (x *intersection) contains(p point) bool {
	return !slices.ContainsFunc(x.terms, func(term node) bool { return !term.contains(p) })
}

func (x *intersection) relate(p patch) mesh.Relation {
	relation := mesh.Inside
	for i := 0; i < len(x.terms) && relation != mesh.Outside; i++ {
		relation = min(relation, x.terms[i].relate(p))
	}
	return relation
}

func (x *intersection) bound() disc { return x.memo.of(x, x.terms) }

func (x *intersection) appendArcs(arcs []arc) ([]arc, bool) { return appendAllArcs(arcs, x.terms) }

func (x *intersection) String() string { return callText("INTERSECTION", x.terms...) }

type negation struct {
	of   node
	memo boundMemo
}

func negate(n node) node {
	switch n := n.(type) {
	case constant:
		return !n
	case *negation:
		return n.of
	case *coverage:
		return newCoverage(n.Complement())
	}
	return &negation{of: n}
}

func (n *negation) contains(p point) bool { return !n.of.contains(p) }

func (n *negation) relate(p patch) mesh.Relation { return -n.of.relate(p) }

func (n *negation) bound() disc {
	if n.of.bound().radius < math.Pi/2 {
		return constant(true).bound()
	}
	return n.memo.of(n, nil)
}

func (n *negation) appendArcs(arcs []arc) ([]arc, bool) { return n.of.appendArcs(arcs) }

func (n *negation) String() string { return callText("NOT", n.of) }

// boundMemo keeps the bound of a node that may be far smaller than any of its terms, as a convex of hemispheres is.
type boundMemo struct {
	once   sync.Once
	around disc
}

func (m *boundMemo) of(n node, holders []node) disc {
	m.once.Do(func() {
		m.around = constant(true).bound()
		for _, holder := range holders {
			if d := holder.bound(); d.radius < m.around.radius {
				m.around = d
			}
		}
		const large, fewArcs = 0.1, 200
		if m.around.radius < large {
			return
		}
		if arcs, ok := n.appendArcs(nil); ok && len(arcs) <= fewArcs {
			if edge, ok := trace(n); ok && edge.bound(n).radius < m.around.radius {
				m.around = edge.bound(n)
			}
		}
	})
	return m.around
}

func appendAllArcs(arcs []arc, terms []node) (_ []arc, ok bool) {
	for _, term := range terms {
		if arcs, ok = term.appendArcs(arcs); !ok {
			return nil, false
		}
	}
	return arcs, true
}

func callText(name string, terms ...node) string {
	texts := make([]string, len(terms))
	for i, term := range terms {
		texts[i] = term.String()
	}
	return name + "(" + strings.Join(texts, ", ") + ")"
}
