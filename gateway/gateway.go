// Package gateway serves catalogs over HTTP. Each route turns a request into the planner's query.
package gateway

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"slices"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/suggest"
)

// Options say how a gateway runs. The zero value suits the machine.
type Options struct {
	// Memory is the bytes that one query may hold. The served files together keep up to half as much again.
	Memory int64
	// NoCache reads databases afresh for every query.
	NoCache bool
	// UploadDir holds uploads while their query runs. The default is the folder for temporary files.
	UploadDir string
	// MaxUploadBytes bounds the body of one request. The default is 1 GiB.
	MaxUploadBytes int64
	// Logger is told of failures on the server's side. The default discards them.
	Logger *slog.Logger
}

// Gateway is the http.Handler of all routes.
type Gateway struct {
	options   Options
	connector *catalogs.Connector
	catalogs  []catalogs.Catalog
	router    *mux.Router
}

// New returns a gateway that serves the catalogs of a configuration. It opens none of them yet.
func New(config *conf.Config, options Options) (*Gateway, error) {
	options.Memory = cmp.Or(options.Memory, memory.DefaultBudget())
	options.MaxUploadBytes = cmp.Or(options.MaxUploadBytes, 1<<30)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	connector, err := catalogs.NewConnector(catalogs.Options{Cache: config.Cache, NoCache: options.NoCache, Memory: options.Memory, Serving: true})
	if err != nil {
		return nil, err
	}
	g := &Gateway{options: options, connector: connector, catalogs: catalogs.Configured(config.Catalogs), router: mux.NewRouter()}
	if err := connector.Connect(g.catalogs); err != nil {
		return nil, cmp.Or(err, connector.Close())
	}
	g.route("/match", g.match, http.MethodGet, http.MethodPost)
	g.route("/catalogs", g.listCatalogs, http.MethodGet)
	g.route("/catalogs/{name}", g.describeCatalog, http.MethodGet)
	g.route("/healthz", health, http.MethodGet, http.MethodHead)
	g.router.NotFoundHandler = g.handler(func(_ *response, r *http.Request) error {
		return statusError{http.StatusNotFound, fmt.Errorf("no route %s: the routes are /match, /catalogs and /healthz", r.URL.Path)}
	})
	return g, nil
}

// ServeHTTP implements http.Handler.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) { g.router.ServeHTTP(w, r) }

// warm reads and indexes the served files, which the first query of each would otherwise wait for, and logs each
// catalog that cannot be opened. Queries may run meanwhile.
func (g *Gateway) warm(ctx context.Context) {
	for _, c := range g.catalogs {
		if c.Kind != conf.SQL && c.URL != "" {
			continue // an archive is not troubled until a query needs it
		}
		switch details, err := c.Describe(ctx); {
		case ctx.Err() != nil:
			return
		case err != nil:
			g.options.Logger.Error("catalog is not available", "error", err)
		case details.PositionError != "":
			g.options.Logger.Warn("catalog cannot be matched", "catalog", c.Name, "error", details.PositionError)
		default:
			g.options.Logger.Info("catalog is ready", "catalog", c.Name, "rows", details.Rows, "ra", details.RA, "dec", details.Dec)
		}
	}
}

// Close releases the catalogs and the cache. No request may be running.
func (g *Gateway) Close() error { return g.connector.Close() }

func (g *Gateway) route(path string, handle func(*response, *http.Request) error, methods ...string) {
	g.router.Handle(path, g.handler(func(w *response, r *http.Request) error {
		if !slices.Contains(methods, r.Method) {
			w.Header()["Allow"] = methods
			return statusError{http.StatusMethodNotAllowed, fmt.Errorf("%s takes %s, not %s", path, suggest.List(methods), r.Method)}
		}
		return handle(w, r)
	}))
}

func (g *Gateway) served(name string) (catalogs.Catalog, error) {
	i := slices.IndexFunc(g.catalogs, func(c catalogs.Catalog) bool { return c.Name == name })
	if i < 0 {
		return catalogs.Catalog{}, fmt.Errorf("no catalog %q: %s", name, suggest.Among(name, "catalogs", catalogs.Names(g.catalogs)))
	}
	return g.catalogs[i], nil
}

func health(w *response, _ *http.Request) error {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, err := w.Write([]byte("ok\n"))
	return err
}
