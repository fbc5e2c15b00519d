package zones

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/sky"
)

// Groups links every two rows within radius of each other, and returns for each row the lowest row of its
// friends-of-friends group. A row without a position is its own.
//
// The sweep visits every pair, which in a crowd is quadratic. It then gives way to a k-d tree, which links a whole
// clump at once.
func (x *Index) Groups(ctx context.Context, radius sky.Angle, workers int) ([]uint32, error) {
	const looksPerRow = 32 // about what building the tree costs
	groups := make(forest, x.rows)
	for row := range groups {
		groups[row] = uint32(row)
	}
	err := x.sweep(ctx, radius, workers, looksPerRow*int64(x.Len()), math.MaxInt64, func(_ int, found []pair) {
		for _, p := range found {
			groups.join(x.entries[p.a].row, x.entries[p.b].row)
		}
	})
	if errors.Is(err, errCrowded) {
		err = linkByTree(ctx, x.entries, radius, groups)
	}
	for row, parent := range groups {
		groups[row] = groups[parent] // a parent is never a later row
	}
	return groups, err
}

// forest is a union-find structure that holds each row's parent, and is safe for concurrent use. The root of a tree
// is its lowest row, in whatever order it was joined.
type forest []uint32

func (f forest) root(row uint32) uint32 {
	for {
		parent := atomic.LoadUint32(&f[row])
		grandparent := atomic.LoadUint32(&f[parent])
		if parent == grandparent {
			return parent
		}
		atomic.CompareAndSwapUint32(&f[row], parent, grandparent)
		row = grandparent
	}
}

func (f forest) join(a, b uint32) {
	for {
		a, b = f.root(a), f.root(b)
		if a == b || atomic.CompareAndSwapUint32(&f[max(a, b)], max(a, b), min(a, b)) {
			return
		}
	}
}

// linker walks a k-d tree against itself.
type linker struct {
	groups forest
	radius sky.Angle
	// As squared chords: rows farther apart than outer are never friends, and those nearer than inner always are.
	inner, outer float64
	stopped      atomic.Bool
}

func linkByTree(ctx context.Context, entries []entry, radius sky.Angle, groups forest) error {
	points := make([]point, len(entries))
	for i := range entries {
		points[i] = point{entries[i].UnitVector(), &entries[i]}
	}
	// The tree keeps only one of the rows at a position.
	slices.SortFunc(points, func(a, b point) int { return compareEntries(a.entry, b.entry) })
	for i := 1; i < len(points); i++ {
		if points[i].vector == points[i-1].vector {
			groups.join(points[i].row, points[i-1].row)
		}
	}
	inner := max(2*math.Sin(radius.Radians()/2)-chordSlack, 0)
	l := &linker{groups: groups, radius: radius, inner: inner * inner, outer: squaredChordLimit(radius + sky.Tolerance)}
	defer context.AfterFunc(ctx, func() { l.stopped.Store(true) })()
	l.linkWithin(newNode(points))
	return ctx.Err()
}

func (l *linker) linkWithin(b *node) {
	if b.points == nil {
		l.linkWithin(b.children[0])
		l.linkWithin(b.children[1])
		l.linkBetween(b.children[0], b.children[1])
		return
	}
	for i := range b.points {
		l.linkPoint(&b.points[i], b.points[:i])
	}
}

// linkBetween links two boxes, each of which is already linked within.
func (l *linker) linkBetween(a, b *node) {
	if squaredGap(a, b) > l.outer || l.stopped.Load() {
		return
	}
	sizeA, sizeB := a.squaredDiagonal(), b.squaredDiagonal()
	if max(sizeA, sizeB) <= l.inner && l.groups.root(a.anyRow()) == l.groups.root(b.anyRow()) {
		return // each is all friends, and they are one group already
	}
	if a.points != nil || b.points == nil && sizeB > sizeA {
		a, b = b, a
	}
	if a.points == nil {
		l.linkBetween(a.children[0], b)
		l.linkBetween(a.children[1], b)
		return
	}
	for i := range a.points {
		l.linkPoint(&a.points[i], b.points)
	}
}

func (l *linker) linkPoint(p *point, others []point) {
	for i := range others {
		other := &others[i]
		distance := squaredDistance(&p.vector, &other.vector, &other.vector)
		if distance <= l.inner || distance <= l.outer && sky.Separation(p.Position, other.Position) <= l.radius+sky.Tolerance {
			l.groups.join(p.row, other.row)
		}
	}
}

func (b *node) anyRow() uint32 {
	for b.points == nil {
		b = b.children[0]
	}
	return b.points[0].row
}

func (b *node) squaredDiagonal() float64 { return squaredDistance(&b.low, &b.high, &b.high) }

// squaredGap measures between the nearest points of two boxes.
func squaredGap(a, b *node) float64 {
	sum := 0.0
	for axis := range a.low {
		gap := max(a.low[axis]-b.high[axis], b.low[axis]-a.high[axis], 0)
		sum += gap * gap
	}
	return sum
}
