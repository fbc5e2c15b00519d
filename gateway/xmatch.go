package gateway

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/xmatch"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// xmatch is the protocol of the CDS X-Match service. It never answers 403, which astroquery takes for a ban.
func (g *Gateway) xmatch(ctx context.Context, f *form) (task, error) {
	const halfCircle = 180 * 3600
	if err := g.options.Limits.checkCatalogs(2); err != nil {
		return task{}, err
	}
	p := f.parameters()
	p.choice("request", "xmatch")
	query := planner.Query{
		Radius:  sky.Angle(p.number("distMaxArcsec", 0, halfCircle)) * sky.Arcsecond,
		Find:    planner.Find(p.choice("selection", string(planner.All), string(planner.Best))),
		MaxRows: g.capRows(p.maxRows()),
	}
	if query.Radius == 0 {
		p.fail("distMaxArcsec must be above 0")
	}
	if p.choice("area", "allsky", "cone") == "cone" {
		query.Region = p.cone("coneRA", "coneDec", "coneRadiusDeg")
	}
	format := p.format("votable")
	repeatsNames := strings.HasPrefix(format.Name, "votable") || format.Name == "csv" || format.Name == "tsv"
	layout := xmatch.Layout{Partner: "cat2", Distinct: !repeatsNames}
	for _, side := range []string{"1", "2"} {
		if p.fault != nil {
			return task{}, p.fault
		}
		c, err := g.xmatchCatalog(ctx, f, p, side)
		if err != nil {
			return task{}, err
		}
		listed := optiontext.SplitList(p.text("cols" + side))
		if listed != nil {
			c.Columns = listed
		}
		if listed != nil || p.all("cols"+side) == nil {
			layout.Shown = append(layout.Shown, c.Name)
		}
		query.Catalogs = append(query.Catalogs, c.ForQuery())
	}
	run := func(ctx context.Context, options planner.Options, w table.Writer) (*planner.Report, error) {
		return planner.Run(ctx, query, options, layout.NewWriter(w))
	}
	return task{name: "xmatch", format: format, run: run}, p.fault
}

// xmatchCatalog returns cat1 or cat2: a file, a URL or the name of a served catalog.
func (g *Gateway) xmatchCatalog(ctx context.Context, f *form, p *parameters, side string) (c catalogs.Catalog, err error) {
	field := "cat" + side
	place, file := p.word(field), slices.IndexFunc(f.uploads, func(u jobs.Upload) bool { return strings.EqualFold(u.Name, field) })
	var upload jobs.Upload
	switch {
	case file >= 0:
		upload = f.uploads[file]
	case place == "":
		return c, badRequest(fmt.Errorf("%s is missing: it must be a file or the name of a catalog", field))
	case strings.Contains(place, "://"):
		if upload, err = g.fetch(ctx, f, field, place); err != nil {
			return c, err
		}
	default:
		if c, err = viewOf(ctx).served(strings.TrimPrefix(place, "vizier:")); err != nil {
			return c, badRequest(fmt.Errorf("%s: %w", field, err))
		}
	}
	c.Name, c.Radius, c.RowRadius = field, 0, "" // distMaxArcsec alone decides
	c.RA, c.Dec = cmp.Or(p.word("colRA"+side), c.RA), cmp.Or(p.word("colDec"+side), c.Dec)
	if c.Source == nil {
		viewOf(ctx).openUpload(f, &c, upload)
	}
	return c, nil
}

// xmatchTables lists the names that cat1 and cat2 take.
func (g *Gateway) xmatchTables(w *response, r *http.Request, f *form) error {
	p := f.parameters()
	p.choice("action", "getVizieRTableNames")
	format, names := p.choice("RESPONSEFORMAT", "txt", "json"), append([]string{}, catalogs.Names(viewOf(r.Context()).catalogs)...)
	switch {
	case p.fault != nil:
		return p.fault
	case format == "json":
		return writeJSON(w.as(jsonMediaType), names)
	}
	return w.writeText(strings.Join(append(names, ""), "\n"))
}
