package gateway

import (
	"context"
	"net/http"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/table"
)

func (g *Gateway) listCatalogs(w *response, r *http.Request) error {
	summaries := catalogs.Summaries(viewOf(r.Context()).catalogs)
	return writeListing(w, r, summaries, func(out table.Writer) error { return catalogs.WriteSummaries(out, summaries) })
}

func (g *Gateway) describeCatalog(w *response, r *http.Request) error {
	catalog, err := viewOf(r.Context()).served(mux.Vars(r)["name"])
	if err != nil {
		return statusError{http.StatusNotFound, err}
	}
	return g.withinTime(r.Context(), w, func(ctx context.Context) error {
		details, err := catalog.Describe(ctx)
		if err != nil {
			return err
		}
		return writeListing(w, r, details, details.WriteColumns)
	})
}

// writeListing answers in JSON, unless the request names the format of a table.
func writeListing(w *response, r *http.Request, listing any, writeTable func(table.Writer) error) error {
	name := r.URL.Query().Get("format")
	if name == "" || name == "json" {
		return writeJSON(w.as(jsonMediaType), listing)
	}
	format, err := formats.ByName(name)
	if err != nil {
		return badRequest(err)
	}
	w.asFile(format.MediaType, "catalogs"+format.Extensions[0])
	return writeTable(format.NewWriter(w))
}
