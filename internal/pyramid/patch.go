package pyramid

import (
	"iter"

	"github.com/skyquery-go/skyquery/sky"
)

// Patch is a cell together with the part of a cover that touches it, so that going down to finer cells costs
// little even for a cover of very many ranges.
type Patch struct {
	Cell
	boxes []box
}

// Cover returns the level-0 patch of ranges that do not wrap through RA 0.
func Cover(ranges []sky.Range) Patch {
	boxes := make([]box, 0, len(ranges))
	for _, r := range ranges {
		b := box{raStep(r.RAMin), raStep(r.RAMax), decStep(r.DecMin), decStep(r.DecMax)}
		boxes = append(boxes, b)
		if r.RAMax == 360 && b.west > 0 { // such a range also contains RA 0
			boxes = append(boxes, box{0, 0, b.south, b.north})
		}
	}
	return Patch{boxes: boxes}
}

// Whole returns the patch that covers all of c.
func (c Cell) Whole() Patch { return Patch{c, []box{c.box()}} }

// Split yields the cells of a level, no coarser than p's own, that lie in p and touch its cover. Neighbours on
// the sky tend to be neighbours in the sequence.
func (p Patch) Split(level int) iter.Seq[Patch] {
	return func(yield func(Patch) bool) { p.descend(level, yield) }
}

func (p Patch) descend(level int, yield func(Patch) bool) bool {
	if len(p.boxes) == 0 {
		return true
	}
	if p.Level >= level {
		return yield(p)
	}
	for _, child := range p.children() {
		if !p.narrow(child).descend(level, yield) {
			return false
		}
	}
	return true
}

func (p Patch) narrow(child Cell) Patch {
	bounds := child.box()
	var touching []box
	for i, b := range p.boxes {
		if b.holds(bounds) {
			return Patch{child, p.boxes[i : i+1]}
		}
		if b.touches(bounds) {
			touching = append(touching, b)
		}
	}
	return Patch{child, touching}
}
