package gateway

import (
	"net/http"
)

// withAccess gives a request the view of whoever sent it.
func (g *Gateway) withAccess(handle handler) handler {
	return func(w *response, r *http.Request) error {
		return handle(w, r.WithContext(withView(r.Context(), &g.holdings.view)))
	}
}
