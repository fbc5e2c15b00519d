package gateway

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// protocol turns a request into a task. The task may use the form until it is closed.
type protocol func(context.Context, *form) (task, error)

// task is a request that has been understood. It runs in the same way for a client that waits and as a job.
type task struct {
	// name is that of the result's file, without an extension.
	name   string
	format formats.Format
	// streams is set if the task holds no rows in memory, however many it returns.
	streams bool
	run     func(context.Context, planner.Options, table.Writer) (*planner.Report, error)
	// explain, if set, is run instead, and its report is the result.
	explain func(context.Context, planner.Options) (*planner.Report, error)
}

// file describes the result before it is written.
func (t task) file() jobs.Result {
	if t.explain != nil {
		return jobs.Result{MediaType: jsonMediaType, FileName: "plan.json"}
	}
	return jobs.Result{MediaType: t.format.MediaType, FileName: t.name + t.format.Extensions[0]}
}

// prepare makes the task of a request, and logs the name that the client gave it.
func (g *Gateway) prepare(ctx context.Context, understand protocol, f *form) (task, error) {
	p := f.parameters()
	if id := p.runID(); p.fault != nil {
		return task{}, p.fault
	} else if id != "" {
		g.options.Logger.Info("query", "runid", id)
	}
	return understand(ctx, f)
}

// perform writes the result of a task that was made of a form.
func (g *Gateway) perform(ctx context.Context, t task, f *form, w io.Writer, options planner.Options) (result jobs.Result, err error) {
	var report *planner.Report
	if t.explain == nil {
		report, err = t.run(ctx, options, t.format.NewWriter(w))
	} else if report, err = t.explain(ctx, options); err == nil {
		return t.file(), writeJSON(w, report)
	}
	if failure, ok := errors.AsType[*planner.CatalogError](err); ok && slices.Contains(catalogs.Names(f.opened), failure.Catalog) {
		return result, badRequest(err)
	} else if err != nil {
		return result, err
	}
	result = t.file()
	result.Overflow, result.Warnings, result.CacheAgeSeconds = report.Overflow, report.Warnings, report.CacheAgeSeconds
	if report.FalseMatches != nil {
		result.FalseMatches = report.FalseMatches.String()
	}
	return result, nil
}

// sync returns the handler that runs the tasks of a protocol while the client waits.
func (g *Gateway) sync(understand protocol) handler {
	return g.withForm(func(w *response, r *http.Request, f *form) error {
		t, err := g.prepare(r.Context(), understand, f)
		if err != nil {
			return err
		}
		if file := t.file(); t.explain != nil {
			w.as(file.MediaType)
		} else {
			w.asFile(file.MediaType, file.FileName)
			w.flagsFailure = t.format.FlagsFailure
		}
		share := g.memory.Most()
		defer share.Release()
		result, err := g.perform(r.Context(), t, f, w, planner.Options{Memory: share.Bytes})
		w.addFacts(result)
		return err
	})
}
