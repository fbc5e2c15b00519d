package gateway

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/internal/tapdoc"
)

func (g *Gateway) capabilities(w *response, r *http.Request) error {
	v := viewOf(r.Context())
	return tapdoc.WriteCapabilities(w.as(xmlMediaType), tapdoc.Service{
		URL: g.baseURL(r) + "/tap", JobLifetime: g.options.Jobs.Lifetime, JobTimeLimit: g.options.Jobs.TimeLimit,
		UploadBytes: g.options.Limits.UploadBytes, MaxRows: g.options.Limits.Rows,
		CanLogIn: v.canLogIn, MustLogIn: v.mustLogIn || isUnderLogin(r),
	})
}

func (g *Gateway) availability(w *response, _ *http.Request) error {
	return tapdoc.WriteAvailability(w.as(xmlMediaType), g.started)
}

func (g *Gateway) tableset(w *response, r *http.Request, f *form) error {
	p := f.parameters()
	directory := viewOf(r.Context()).directory
	describe, detail := directory.Schemas, tapdoc.Standard
	switch {
	case strings.EqualFold(p.word("detail"), "min") || p.word("only_tables") == "true":
		describe, detail = directory.Outline, tapdoc.NamesOnly
	case r.UserAgent() == "": // which is all that tells astroquery from other clients
		detail = tapdoc.ForTapPlus
	}
	w.Header().Add("Vary", "User-Agent")
	schemas, err := describe(r.Context())
	if err != nil {
		return err
	}
	// astroquery asks for one table in this way, which is the Gaia archive's.
	if wanted := optiontext.SplitList(p.word("tables")); wanted != nil {
		for i, schema := range schemas {
			schemas[i].Tables = slices.DeleteFunc(slices.Clone(schema.Tables), func(t tapdoc.Table) bool {
				return !slices.Contains(wanted, t.Name) && !slices.Contains(wanted, query.CatalogSchema+"."+t.Name)
			})
		}
	}
	return tapdoc.WriteTableset(w.as(xmlMediaType), schemas, detail)
}

func (g *Gateway) oneTable(w *response, r *http.Request) error {
	name := mux.Vars(r)["name"]
	described, found, err := viewOf(r.Context()).directory.Table(r.Context(), name)
	if err != nil {
		return err
	}
	if !found {
		return statusError{http.StatusNotFound, fmt.Errorf("no table %s: %s", name, suggest.Among(name, "catalogs", catalogs.Names(viewOf(r.Context()).catalogs)))}
	}
	return tapdoc.WriteTable(w.as(xmlMediaType), described)
}

func (g *Gateway) examples(w *response, r *http.Request) error {
	examples, err := viewOf(r.Context()).directory.Examples(r.Context())
	if err != nil {
		return err
	}
	return tapdoc.WriteExamples(w.as("application/xhtml+xml"), examples)
}
