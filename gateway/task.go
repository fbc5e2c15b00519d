package gateway

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/discreet"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/split"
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
		g.options.Logger.InfoContext(ctx, "query", "runid", id)
	}
	return understand(ctx, f)
}

// kind is the task's label in the metrics.
func (t task) kind() string {
	switch {
	case t.explain != nil:
		return "explain"
	case t.name == "result":
		return "adql"
	}
	return t.name
}

// perform writes the result of a task that was made of a form.
func (g *Gateway) perform(ctx context.Context, t task, f *form, w io.Writer, options planner.Options) (result jobs.Result, err error) {
	var report *planner.Report
	started, out := time.Now(), &limitedWriter{explain: func(err error) error { return g.explainStop(ctx, err) }, mostRows: g.options.Limits.Rows}
	if t.explain == nil {
		out.Writer = discreet.Writer(t.format.NewWriter(w))
		report, err = t.run(ctx, options, out)
	} else {
		report, err = t.explain(ctx, options)
	}
	if errors.Is(err, split.ErrDiverted) {
		return result, err // the query is counted when its stripes are assembled
	}
	if isUploadsFault(ctx, f, err) {
		err = badRequest(err)
	}
	switch g.metrics.countQuery(ctx, t.kind(), started, report, err); {
	case err != nil:
		return result, g.explainStop(ctx, err)
	case t.explain != nil:
		return t.file(), writeJSON(w, report)
	}
	report.Warnings = append(report.Warnings, out.warnings...)
	result = t.file()
	result.Overflow, result.Warnings, result.CacheAgeSeconds = report.Overflow, report.Warnings, report.CacheAgeSeconds
	if report.FalseMatches != nil {
		result.FalseMatches = report.FalseMatches.String()
	}
	return result, nil
}

// isUploadsFault reports whether a query failed on a file that came with it. The error gives only a name, which in TAP,
// or as a mask, a served catalog may have too. It is then the upload's fault only if that cannot be read.
func isUploadsFault(ctx context.Context, f *form, err error) bool {
	failure, ok := errors.AsType[*planner.CatalogError](err)
	return ok && slices.ContainsFunc(f.opened, func(upload catalogs.Catalog) bool {
		if upload.Name != failure.Catalog {
			return false
		}
		_, notServed := viewOf(ctx).served(upload.Name)
		return notServed != nil || readThrough(ctx, upload.Source) != nil
	})
}

func readThrough(ctx context.Context, source adapters.Source) error {
	opened, err := source.Open(ctx)
	if err != nil {
		return err
	}
	defer opened.Close()
	everything := adapters.Request{Columns: locate.AppendRange(nil, 0, len(opened.Describe().Fields))}
	_, err = opened.Scan(ctx, everything, func(*table.Batch) error { return nil })
	return err
}

// sync returns the handler that runs the tasks of a protocol while the client waits.
func (g *Gateway) sync(understand protocol) handler {
	return g.withForm(func(w *response, r *http.Request, f *form) error {
		return g.admitted(w, r, f, func(ctx context.Context) error {
			t, err := g.prepare(ctx, understand, f)
			if err != nil {
				return err
			}
			return g.answer(ctx, w, t, f)
		})
	})
}

func (g *Gateway) answer(ctx context.Context, w *response, t task, f *form) error {
	if file := t.file(); t.explain != nil {
		w.as(file.MediaType)
	} else {
		w.asFile(file.MediaType, file.FileName)
		w.flagsFailure = t.format.FlagsFailure
	}
	share := g.memoryFor(t)
	defer share.Release()
	result, err := g.perform(ctx, t, f, w, planner.Options{Memory: share.Bytes})
	w.addFacts(result)
	if share.Reduced && errors.Is(err, planner.ErrMemory) {
		return busy(http.StatusServiceUnavailable, "memory", "other queries hold much of the server's memory (--memory), and this one needs more than is left")
	}
	return err
}
