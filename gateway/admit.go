package gateway

import (
	"context"

	"github.com/skyquery-go/skyquery/planner"
)

// admitJob waits for the memory of a job, or of a part of one.
func (g *Gateway) admitJob(ctx context.Context) (options planner.Options, release func(), err error) {
	share, err := g.memory.ForJob(ctx)
	if err != nil {
		return options, nil, err
	}
	return planner.Options{Memory: share.Bytes}, share.Release, nil
}
