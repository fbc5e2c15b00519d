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
	g.router.NotFoundHandler = g.adapt("none", g.withAccess(g.noRoute))
	g.route("/healthz", get(showHealth))
	g.route("/readyz", get(g.showReadiness))
	g.route("/metrics", get(g.showMetrics))
	if g.options.JobsOnly {
		return
	}

	for _, name := range []string{matchCommand, nearCommand, neighborsCommand} {
		g.route("/"+name, getOrPost(g.sync(g.command(name))))
	}
	g.route("/region", getOrPost(g.withForm(g.describeRegion)))
	g.route("/catalogs", get(g.listCatalogs))
	g.route("/catalogs/{name}", get(g.describeCatalog))
	g.route("/login", get(g.login))
	g.route("/openapi.json", get(g.openAPI))
	g.addPageRoutes()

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
}

func (g *Gateway) noRoute(_ *response, r *http.Request) error {
	routes := []string{"/healthz", "/readyz", "/metrics"}
	if !g.options.JobsOnly {
		routes = append([]string{"/match", "/near", "/neighbors", "/region", "/jobs", "/catalogs", "/tap", "/scs/NAME", "/xmatch/api/v1/sync"}, routes...)
	}
	return statusError{http.StatusNotFound, fmt.Errorf("no route %s: %s", r.URL.Path, suggest.Among(r.URL.Path, "routes", routes))}
}

func (g *Gateway) route(template string, handlers methods) {
	serve := g.withAccess(func(w *response, r *http.Request) error {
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
		return handle(w, r.WithContext(remote.WithVia(r.Context(), g.via(passed))))
	})
	g.router.Handle(template, g.adapt(template, serve))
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
	g.router.ServeHTTP(w, underLogin(r.WithContext(withRequestID(r.Context(), id))))
}
