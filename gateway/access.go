package gateway

import (
	"context"
	"errors"
	"net/http"
)

var (
	errLoginRequired = errors.New("login is required: send a name and password, or a bearer token")
	errRightsEnded   = statusError{http.StatusForbidden, errors.New("whoever sent this request may no longer use this server")}
)

// withAccess finds out who sent a request, and gives it that user's view.
func (g *Gateway) withAccess(handle handler) handler {
	return func(w *response, r *http.Request) error {
		// A probe has no password, and may call the machine by any name.
		if (r.URL.Path == "/healthz" || r.URL.Path == "/readyz") && !isUnderLogin(r) {
			return handle(w, r)
		}
		if err := g.checkOrigin(r); err != nil {
			return err
		}
		current := g.holdings.acquire()
		defer current.release()
		user, err := g.identify(w, r, current)
		if err != nil {
			return err
		}
		ctx, leave := g.holdings.enter(r.Context(), current, user)
		defer leave()
		return g.explainStop(ctx, handle(w, r.WithContext(ctx)))
	}
}

// actAs gives a job the view that its owner has now. The context ends if a reload removes the owner.
func (g *Gateway) actAs(ctx context.Context, user string) (_ context.Context, release func(), err error) {
	current := g.holdings.acquire()
	if !current.admits(user) {
		current.release()
		return nil, nil, errRightsEnded
	}
	ctx, leave := g.holdings.enter(ctx, current, user)
	return ctx, func() { leave(); current.release() }, nil
}

// userOf returns who sent a request or owns a job, or "" if that is someone who has not logged in.
func userOf(ctx context.Context) string {
	if v, ok := ctx.Value(viewKey{}).(*view); ok {
		return v.user
	}
	return ""
}
