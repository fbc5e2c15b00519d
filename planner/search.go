package planner

import (
	"context"

	"github.com/skyquery-go/skyquery/table"
)

// Search is a query of one catalog by distance: a Near or a Neighbors.
type Search interface {
	run(context.Context, Query, Options, table.Writer) (*Report, error)
	explain(context.Context, Query, Options) (*Report, error)
}
