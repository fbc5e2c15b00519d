package region

import (
	"cmp"
	"slices"

	"github.com/golang/geo/r3"
)

// box is a block of space along the axes. Unlike a box of RA and Dec, it has no poles or seam.
type box struct{ low, high r3.Vector }

// boxAround holds every unit vector within an angle of v, as a chord is shorter than its arc.
func boxAround(v r3.Vector, angle float64) box {
	reach := r3.Vector{X: angle, Y: angle, Z: angle}
	return box{v.Sub(reach), v.Add(reach)}
}

func (b box) union(o box) box {
	return box{
		r3.Vector{X: min(b.low.X, o.low.X), Y: min(b.low.Y, o.low.Y), Z: min(b.low.Z, o.low.Z)},
		r3.Vector{X: max(b.high.X, o.high.X), Y: max(b.high.Y, o.high.Y), Z: max(b.high.Z, o.high.Z)},
	}
}

func (b *box) meets(o *box) bool {
	return b.low.X <= o.high.X && o.low.X <= b.high.X && b.low.Y <= o.high.Y && o.low.Y <= b.high.Y &&
		b.low.Z <= o.high.Z && o.low.Z <= b.high.Z
}

// tree is a hierarchy of boxes, laid out depth first.
type tree []branch

type branch struct {
	box
	item int32 // -1 unless it is a leaf
	next int32 // the first branch that is not below this one
}

func newTree(count int, boxOf func(item int) box) tree {
	leaves := make([]branch, count)
	for i := range leaves {
		leaves[i] = branch{box: boxOf(i), item: int32(i)}
	}
	return make(tree, 0, count+count/2+1).grow(leaves)
}

func (t tree) grow(leaves []branch) tree {
	const fewLeaves = 6
	if len(leaves) <= fewLeaves {
		for _, leaf := range leaves {
			leaf.next = int32(len(t) + 1)
			t = append(t, leaf)
		}
		return t
	}
	all := leaves[0].box
	for i := range leaves {
		all = all.union(leaves[i].box)
	}
	axis := [...]r3.Vector{{X: 1}, {Y: 1}, {Z: 1}}[all.high.Sub(all.low).LargestComponent()]
	slices.SortFunc(leaves, func(a, b branch) int { return cmp.Compare(a.low.Add(a.high).Dot(axis), b.low.Add(b.high).Dot(axis)) })
	parent := len(t)
	t = append(t, branch{box: all, item: -1}).grow(leaves[:len(leaves)/2]).grow(leaves[len(leaves)/2:])
	t[parent].next = int32(len(t))
	return t
}

// any reports whether test holds for some item whose box meets b.
func (t tree) any(b box, test func(item int) bool) bool {
	for i := 0; i < len(t); {
		switch at := &t[i]; {
		case !at.meets(&b):
			i = int(at.next)
		case at.item >= 0 && test(int(at.item)):
			return true
		default:
			i++
		}
	}
	return false
}
