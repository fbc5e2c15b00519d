package gateway

import (
	"context"
	"net/http"

	"github.com/skyquery-go/skyquery/conf"
)

// withAccess gives a request the view of whoever sent it.
func (g *Gateway) withAccess(handle handler) handler {
	return func(w *response, r *http.Request) error {
		return handle(w, r.WithContext(withView(r.Context(), &g.holdings.view)))
	}
}

func userOf(context.Context) string { return "" }

func (g *Gateway) actAs(ctx context.Context, _ string) (_ context.Context, release func(), err error) {
	return withView(ctx, &g.holdings.view), func() {}, nil
}

func underLogin(r *http.Request) *http.Request { return r }

// Reload puts another configuration in force.
func (g *Gateway) Reload(*conf.Config) error { return nil }
