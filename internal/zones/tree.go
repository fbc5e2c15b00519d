package zones

import (
	"math"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/sky"
)

// lazyTree is a k-d tree on unit vectors, built the first time that a search needs it.
type lazyTree struct {
	once sync.Once
	root *node
}

type point struct {
	vector [3]float64
	*entry
}

// node is a box that holds either points or two children.
type node struct {
	low, high [3]float64
	points    []point
	children  [2]*node
}

// chordSlack exceeds the rounding of a distance between unit vectors, whose components are off by some 1e-16.
const chordSlack = 1e-14

// search lets n consider every one of the entries that may be its nearest.
func (t *lazyTree) search(entries []entry, n *nearestSearch) {
	t.once.Do(func() {
		points := make([]point, len(entries))
		for i := range entries {
			points[i] = point{entries[i].UnitVector(), &entries[i]}
		}
		t.root = newNode(points)
	})
	center := n.center.UnitVector()
	limit := squaredChordLimit(n.best.separation)
	t.root.search(&center, &limit, n)
	n.seen += 2 // the tree passes over rows, so the nearest is not known to be the only one
	n.shrink()
}

func squaredChordLimit(separation sky.Angle) float64 {
	chord := 2*math.Sin(min(separation, 180).Radians()/2) + chordSlack
	return chord * chord
}

func newNode(points []point) *node {
	const leafSize = 12
	b := &node{low: points[0].vector, high: points[0].vector}
	for i := range points {
		for axis, value := range &points[i].vector {
			b.low[axis], b.high[axis] = min(b.low[axis], value), max(b.high[axis], value)
		}
	}
	if len(points) <= leafSize {
		b.points = points
		return b
	}
	axis := 0
	for other := range b.low {
		if b.high[other]-b.low[other] > b.high[axis]-b.low[axis] {
			axis = other
		}
	}
	middle, below := (b.low[axis]+b.high[axis])/2, 0
	for i := range points {
		if points[i].vector[axis] < middle {
			points[i], points[below] = points[below], points[i]
			below++
		}
	}
	if below == 0 {
		b.points = withoutRepeats(points)
	} else {
		b.children = [2]*node{newNode(points[:below]), newNode(points[below:])}
	}
	return b
}

// withoutRepeats keeps, of the rows at any one position, the one that wins ties.
func withoutRepeats(points []point) []point {
	slices.SortFunc(points, func(a, b point) int { return compareEntries(a.entry, b.entry) })
	return slices.CompactFunc(points, func(a, b point) bool {
		return a.Dec == b.Dec && (a.RA == b.RA || a.Dec == 90 || a.Dec == -90)
	})
}

func (b *node) search(center *[3]float64, limit *float64, n *nearestSearch) {
	for i := range b.points {
		if p := &b.points[i]; squaredDistance(center, &p.vector, &p.vector) <= *limit {
			n.consider(p.entry)
			*limit = squaredChordLimit(n.best.separation)
		}
	}
	if b.points != nil {
		return
	}
	near, far := b.children[0], b.children[1]
	toNear, toFar := squaredDistance(center, &near.low, &near.high), squaredDistance(center, &far.low, &far.high)
	if toFar < toNear {
		near, far, toNear, toFar = far, near, toFar, toNear
	}
	if toNear <= *limit {
		near.search(center, limit, n)
	}
	if toFar <= *limit {
		far.search(center, limit, n)
	}
}

// squaredDistance measures from a vector to the nearest point of a box.
func squaredDistance(vector, low, high *[3]float64) float64 {
	sum := 0.0
	for axis, value := range vector {
		gap := max(low[axis]-value, value-high[axis], 0)
		sum += gap * gap
	}
	return sum
}
