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

func isAbandoned(n node) bool {
	a, ok := n.(abandonable)
	return ok && a.ctx.Err() != nil
}

// untilDone returns a node to measure or cover while ctx lasts. Single shapes stay as they are, with their shortcuts.
func untilDone(ctx context.Context, n node) node {
	switch n.(type) {
	case *union, *intersection, *negation, *buffer:
		return abandonable{n, ctx}
	}
	return n
}

func regionUntilDone(ctx context.Context, r Region) Region {
	if n, isLong := untilDone(ctx, nodeOf(r)).(abandonable); isLong {
		return regionOf(n)
	}
	return r
}
