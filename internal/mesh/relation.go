package mesh

import "github.com/skyquery-go/skyquery/sky"

// Relation says how a piece of sky lies to a region.
type Relation int8

// Inside and Outside are certain. Partial may be said of any piece.
const (
	Outside Relation = iota - 1
	Partial
	Inside
)

// Relater is a region that can tell more about a circle than its Cover does.
type Relater interface {
	Relate(circle sky.Circle) Relation
}

// view is what matters of a region within some cell.
type view interface {
	narrow(bound sky.Circle) (view, Relation)
}

func viewOf(region sky.Region) view {
	switch region := region.(type) {
	case nil:
		return rangesView(sky.AllSky{}.Cover())
	case sky.Circle:
		return &circleView{region}
	case Relater:
		return &relaterView{region}
	}
	return rangesView(region.Cover())
}

type relaterView struct{ Relater }

func (v *relaterView) narrow(bound sky.Circle) (view, Relation) { return v, v.Relate(bound) }

type circleView struct{ sky.Circle }

func (v *circleView) narrow(bound sky.Circle) (view, Relation) {
	switch distance := sky.Separation(v.Center, bound.Center); {
	case distance > v.Radius+bound.Radius+2*sky.Tolerance:
		return v, Outside
	case min(distance+bound.Radius, 180) <= v.Radius:
		return v, Inside
	}
	return v, Partial
}

// rangesView stands for a region by its cover, so Inside means only that dividing further would gain nothing.
type rangesView []sky.Range

func (v rangesView) narrow(bound sky.Circle) (view, Relation) {
	boxes := bound.Cover()
	var touching rangesView
	held := make([]bool, 2)
	for _, r := range v {
		touches := false
		for i, b := range boxes {
			touches = touches || r.RAMin <= b.RAMax && b.RAMin <= r.RAMax && r.DecMin <= b.DecMax && b.DecMin <= r.DecMax
			held[i] = held[i] || r.RAMin <= b.RAMin && b.RAMax <= r.RAMax && r.DecMin <= b.DecMin && b.DecMax <= r.DecMax
		}
		if touches {
			touching = append(touching, r)
		}
	}
	switch {
	case held[0] && held[len(boxes)-1]:
		return nil, Inside
	case len(touching) == 0:
		return nil, Outside
	}
	return touching, Partial
}
