package region

import (
	"context"

	"github.com/skyquery-go/skyquery/internal/mesh"
)

// abandonable is a node that turns empty when its context ends. That cuts short any work on it, whose result then
// means nothing.
type abandonable struct {
	node
	ctx context.Context
}

func (a abandonable) contains(p point) bool { return a.ctx.Err() == nil && a.node.contains(p) }

func (a abandonable) relate(p patch) mesh.Relation {
	if a.ctx.Err() != nil {
		return mesh.Outside
	}
	return a.node.relate(p)
}

// untilDone returns a region to measure or cover while ctx lasts. Single shapes stay as they are, with their shortcuts.
func untilDone(ctx context.Context, r Region) Region {
	switch n := nodeOf(r); n.(type) {
	case *union, *intersection, *negation, *buffer:
		return regionOf(abandonable{n, ctx})
	}
	return r
}
