package interim

import (
	"context"
	"errors"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
)

// Lend returns a table that is open already as a source, under a description of the lender's choice. The lender closes it.
func Lend(t adapters.Table, description adapters.Description) adapters.Source {
	return lent{t, description}
}

type lent struct {
	adapters.Table
	description adapters.Description
}

func (l lent) Open(context.Context) (adapters.Table, error) { return l, nil }

func (l lent) Describe() adapters.Description { return l.description }

func (lent) Close() error { return nil }

func (l lent) Store() adapters.Store { return locate.StoreOf(l.Table) }

func (l lent) Count(ctx context.Context, request adapters.Request) (int64, adapters.Stats, error) {
	if counter, ok := l.Table.(adapters.Counter); ok {
		return counter.Count(ctx, request)
	}
	return 0, adapters.Stats{}, errors.ErrUnsupported
}
