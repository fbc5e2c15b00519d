package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/request"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/planner"
)

// matchRequest is the parameters of /match.
type matchRequest struct {
	request.Options
	catalogs []string
	settings []catalogs.Setting
	format   formats.Format
	explain  bool
}

func (g *Gateway) match(w *response, r *http.Request) error {
	var f form
	defer f.removeFiles()
	if err := g.readForm(w, r, &f); err != nil {
		return err
	}
	m, err := parseMatch(&f)
	if err != nil {
		return badRequest(err)
	}
	listed, uploaded, err := g.resolve(m, &f)
	if err != nil {
		return badRequest(err)
	}
	for _, c := range uploaded {
		defer c.Source.Close()
	}
	query, err := m.Query(listed)
	if err == nil {
		err = g.answer(w, r, m, query)
	}
	if failure, ok := errors.AsType[*planner.CatalogError](err); ok && slices.Contains(catalogs.Names(uploaded), failure.Catalog) {
		return badRequest(err)
	}
	return err
}

func (g *Gateway) answer(w *response, r *http.Request, m matchRequest, query planner.Query) error {
	options := planner.Options{Memory: g.options.Memory}
	if m.explain {
		report, err := planner.Explain(r.Context(), query, options)
		if err != nil {
			return err
		}
		return w.writeJSON(report)
	}
	report, err := planner.Run(r.Context(), query, options, w.tableWriter(m.format, "match"))
	if err != nil {
		return err
	}
	// Only a VOTable has room for these in its body.
	if report.Overflow {
		w.addFact("Skyquery-Status", "OVERFLOW")
	}
	if report.CacheAgeSeconds != nil {
		w.addFact("Skyquery-Cache-Age", fmt.Sprintf("%.0f", *report.CacheAgeSeconds))
	}
	for _, warning := range report.Warnings {
		w.addFact("Skyquery-Warning", warning)
	}
	return nil
}

// parseMatch refuses a parameter that it does not know, since a mistyped option would give a wrong answer.
func parseMatch(f *form) (m matchRequest, err error) {
	var format, explain string
	singles, lists := m.Parameters()
	singles["format"], singles["responseformat"], singles["explain"], lists["catalogs"] = &format, &format, &explain, &m.catalogs
	for _, name := range slices.Sorted(maps.Keys(f.values)) {
		for _, value := range f.values[name] {
			catalog, key, isSetting := strings.Cut(name, ".")
			switch single, list := singles[strings.ToLower(name)], lists[strings.ToLower(name)]; {
			case isSetting && value != f.values[name][0]:
				return m, givenTwice(name, f.values[name][0], value)
			case isSetting:
				m.settings = append(m.settings, catalogs.Setting{Catalog: catalog, Key: strings.ToLower(key), Value: value})
			case list != nil:
				*list = append(*list, conf.SplitList(value)...)
			case single == nil:
				known := slices.Concat(slices.Sorted(maps.Keys(lists)), slices.Sorted(maps.Keys(singles)), []string{"NAME.KEY"})
				return m, fmt.Errorf("unknown parameter %q: %s", name, suggest.Among(name, "parameters", known))
			case *single != "" && *single != value:
				return m, givenTwice(name, *single, value)
			default:
				*single = value
			}
		}
	}
	if m.explain, err = strconv.ParseBool(cmp.Or(explain, "false")); err != nil {
		return m, fmt.Errorf("explain is %q: it must be true or false", explain)
	}
	if !m.explain {
		m.format, err = formats.ByName(cmp.Or(format, "votable"))
	}
	return m, err
}

func givenTwice(name, first, second string) error {
	return fmt.Errorf("%s is given twice, as %q and %q", name, first, second)
}

// resolve returns the catalogs of a request with its settings applied, and those of them that are uploads.
func (g *Gateway) resolve(m matchRequest, f *form) (listed, uploaded []catalogs.Catalog, err error) {
	if len(m.catalogs) == 0 || len(m.catalogs) > maxCatalogs {
		return nil, nil, fmt.Errorf("catalogs must list from 1 to %d names, the primary first, as in catalogs=a,b", maxCatalogs)
	}
	for _, u := range f.uploads {
		if !slices.Contains(m.catalogs, u.name) {
			return nil, nil, fmt.Errorf("the uploaded file %s is not listed in catalogs", u.name)
		}
	}
	for _, name := range m.catalogs {
		c := catalogs.Catalog{Name: name}
		if u, isUpload := f.upload(name); isUpload {
			c.Path = u.path
		} else if c, err = g.served(name); err != nil {
			return nil, nil, err
		}
		listed = append(listed, c)
	}
	catalogs.NumberRepeats(listed)
	for _, s := range m.settings {
		isUpload := slices.ContainsFunc(listed, func(c catalogs.Catalog) bool { return c.Name == s.Catalog && c.Source == nil })
		if group, _, _ := strings.Cut(s.Key, "."); slices.Contains(operatorKeys, group) || s.Key == "table" && !isUpload {
			return nil, nil, fmt.Errorf("%s.%s cannot be set over HTTP: it says where the rows live", s.Catalog, s.Key)
		}
	}
	if err := catalogs.Apply(listed, m.settings); err != nil {
		return nil, nil, err
	}
	for i, name := range m.catalogs {
		if u, isUpload := f.upload(name); isUpload {
			listed[i].Source = g.connector.Upload(listed[i].Catalog, u.fileName)
			uploaded = append(uploaded, listed[i])
		}
	}
	return listed, uploaded, nil
}

// operatorKeys are the settings that only whoever runs the gateway may give.
var operatorKeys = []string{"kind", "path", "url", "preset", "credentials", "limits", "dialect"}
