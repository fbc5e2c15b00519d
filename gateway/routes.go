package gateway

import (
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/internal/suggest"
)

// methods holds the handler of each method that a route takes.
type methods map[string]handler

func get(handle handler) methods { return methods{http.MethodGet: handle, http.MethodHead: handle} }

func getOrPost(handle handler) methods {
	return methods{http.MethodGet: handle, http.MethodPost: handle}
}

func (g *Gateway) addRoutes() {
	g.router = mux.NewRouter().SkipClean(true)
	for _, name := range []string{matchCommand, nearCommand, neighborsCommand} {
		g.route("/"+name, getOrPost(g.sync(g.command(name))))
	}
	g.route("/region", getOrPost(g.withForm(describeRegion)))
	g.route("/catalogs", get(g.listCatalogs))
	g.route("/catalogs/{name}", get(g.describeCatalog))
	g.route("/healthz", get(func(w *response, _ *http.Request) error { return w.writeText("ok\n") }))

	g.route("/tap", get(func(w *response, r *http.Request) error { return w.seeOther(g.baseURL(r) + "/tap/examples") }))
	g.route("/tap/sync", getOrPost(g.sync(g.tap)))
	g.route("/tap/capabilities", get(g.capabilities))
	g.route("/tap/availability", get(g.availability))
	g.route("/tap/tables", get(g.withForm(g.tableset)))
	g.route("/tap/tables/{name}", get(g.oneTable))
	g.route("/tap/examples", get(g.examples))
	for _, s := range g.jobServices() {
		s.addRoutes()
	}

	g.route("/scs/{name}", getOrPost(g.coneSearch))
	g.route("/xmatch/api/v1/sync", getOrPost(g.sync(g.xmatch)))
	g.route("/xmatch/api/v1/sync/tables", getOrPost(g.withForm(g.xmatchTables)))

	g.router.NotFoundHandler = g.adapt(func(_ *response, r *http.Request) error {
		const routes = "/match, /near, /neighbors, /region, /jobs, /catalogs, /tap, /scs/NAME, /xmatch/api/v1/sync and /healthz"
		return statusError{http.StatusNotFound, fmt.Errorf("no route %s: the routes are %s", r.URL.Path, routes)}
	})
}

func (g *Gateway) route(template string, handlers methods) {
	g.router.Handle(template, g.adapt(func(w *response, r *http.Request) error {
		handle := handlers[r.Method]
		if handle == nil {
			allowed := slices.Sorted(maps.Keys(handlers))
			w.Header()["Allow"] = allowed
			return statusError{http.StatusMethodNotAllowed, fmt.Errorf("%s takes %s, not %s", template, suggest.List(allowed), r.Method)}
		}
		passed := gatewaysPassed(r)
		if err := g.checkLoop(passed); err != nil {
			return err
		}
		return g.withAccess(handle)(w, r.WithContext(remote.WithVia(r.Context(), g.via(passed))))
	}))
}

// ServeHTTP implements http.Handler.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Clients double a slash when a base URL ends in one. A redirection would lose the body of a POST.
	if clean := path.Clean("/" + r.URL.Path); clean != r.URL.Path {
		r = r.Clone(r.Context())
		r.URL.Path, r.URL.RawPath = clean, ""
	}
	id := chooseRequestID(r)
	w.Header().Set(requestIDHeader, id)
	g.router.ServeHTTP(w, r.WithContext(withRequestID(r.Context(), id)))
}
