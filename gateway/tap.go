package gateway

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// tap is the protocol of /tap/sync and /tap/async.
func (g *Gateway) tap(ctx context.Context, f *form) (task, error) {
	if f.values.Has("tapclient") && f.values.Has("FORMAT") {
		f.values.Del("format") // by which astroquery means the format of its upload
	}
	p := f.parameters()
	if p.word("LANG") == "" {
		p.fail("LANG is missing: it must be ADQL")
	}
	p.choice("LANG", "ADQL", "ADQL-2.0", "ADQL-2.1")
	request := query.Request{Text: p.text("QUERY"), MaxRows: g.capRows(p.maxRows()), Tables: viewOf(ctx).directory.TAPSchema()}
	if strings.TrimSpace(request.Text) == "" {
		p.fail("QUERY is missing")
	}
	t := task{name: "result", format: p.format("votable")}
	explain, uploads := p.choice("EXPLAIN", "false", "true") == "true", p.tapUploads()
	if p.fault != nil {
		return task{}, p.fault
	}
	for _, c := range viewOf(ctx).catalogs {
		request.Tables = append(request.Tables, query.Table{Catalog: c.ForQuery()})
	}
	for _, u := range uploads {
		file, err := g.tapFile(ctx, f, u)
		if err != nil {
			return task{}, err
		}
		c := catalogs.Catalog{Name: u.table}
		viewOf(ctx).openUpload(f, &c, file)
		request.Tables = append(request.Tables, query.Table{Schema: "TAP_UPLOAD", Catalog: c.ForQuery()})
	}
	t.run = func(ctx context.Context, options planner.Options, w table.Writer) (*planner.Report, error) {
		request.Options = options
		return query.Run(ctx, request, w)
	}
	if explain {
		t.explain = func(ctx context.Context, options planner.Options) (*planner.Report, error) {
			request.Options = options
			return query.Explain(ctx, request)
		}
	}
	return t, nil
}

// tapUpload is one NAME,URI of the parameter UPLOAD.
type tapUpload struct{ table, uri string }

func (p *parameters) tapUploads() (uploads []tapUpload) {
	for _, value := range p.all("UPLOAD") {
		for _, item := range splitUploads(value) {
			name, uri, _ := strings.Cut(item, ",")
			u := tapUpload{strings.TrimSpace(name), strings.TrimSpace(uri)}
			switch {
			case u.uri == "":
				p.fail("UPLOAD is %q: it must be NAME,param:FIELD or NAME,URL", name)
			case !isUploadName(u.table):
				p.fail("UPLOAD: %q cannot name a table: begin with a letter, and go on with letters, digits and _", u.table)
			case slices.Contains(uploads, u): // as when a file of a pending job is replaced
			case slices.ContainsFunc(uploads, func(other tapUpload) bool { return strings.EqualFold(other.table, u.table) }):
				p.fail("UPLOAD: two tables are named %s", u.table)
			case len(uploads) > maxCatalogs: // enough for checkLimits to refuse
			default:
				uploads = append(uploads, u)
			}
		}
	}
	return uploads
}

func isUploadName(name string) bool {
	const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	return strings.IndexAny(name, letters) == 0 && strings.Trim(name, letters+"0123456789_") == ""
}

// splitUploads takes the list with semicolons of TAP 1.0, whose URLs may hold semicolons too.
func splitUploads(value string) (items []string) {
	for part := range strings.SplitSeq(value, ";") {
		switch _, uri, _ := strings.Cut(part, ","); {
		case strings.TrimSpace(part) == "":
		case len(items) == 0 || strings.Contains(uri, ":"):
			items = append(items, part)
		default:
			items[len(items)-1] += ";" + part
		}
	}
	return items
}

// tapFile returns the file to which an upload refers.
func (g *Gateway) tapFile(ctx context.Context, f *form, u tapUpload) (jobs.Upload, error) {
	field, isInline := strings.CutPrefix(u.uri, "param:")
	if !isInline {
		return g.fetch(ctx, f, u.table, u.uri)
	}
	if file, found := f.upload(field); found {
		return file, nil
	}
	if !f.values.Has(field) {
		return jobs.Upload{}, badRequest(fmt.Errorf("UPLOAD: the request has no file field %q for the table %s", field, u.table))
	}
	// DALI does not require a part to have a file name.
	path, err := f.save(strings.NewReader(f.values.Get(field)))
	return jobs.Upload{Name: field, FileName: cmp.Or(field, u.table), Path: path}, g.receptionError(field, err)
}
