package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"

	"github.com/skyquery-go/skyquery/internal/discreet"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// wantsConversion reports whether a request for a job's result asks for another format, or for its first rows.
func wantsConversion(f *form) bool {
	p := f.parameters()
	return p.all("FORMAT") != nil || p.all("RESPONSEFORMAT") != nil || p.all("MAXREC") != nil
}

// convertResult answers with the rows of a stored result, so that one run serves every format. It waits its turn
// as a query does, but has no time limit, since a job's result may be of any size.
func (g *Gateway) convertResult(w *response, r *http.Request, f *form, result jobs.Result, content io.Reader) error {
	p := f.parameters()
	format, limit := p.format("votable"), cmp.Or(p.maxRows(), new(int64(math.MaxInt64)))
	name, extension, _ := strings.Cut(result.FileName, ".")
	if stored, err := formats.ByExtension("." + extension); err != nil || stored.MediaType != formats.VOTableMediaType {
		p.fail("format and maxrec apply only to a result that is a plain VOTable, and this one is %s", result.FileName)
	}
	if p.fault != nil {
		return p.fault
	}
	ctx, leave, err := g.enter(g.queries, r)
	if err != nil {
		return err
	}
	defer leave()
	defer w.pace.hurryAfter(ctx)()
	infos, err := closingInfos(result)
	if err != nil {
		return err
	}
	reader, err := votable.NewReader(content, "")
	if err != nil {
		return fmt.Errorf("the stored result cannot be read: %w", err)
	}
	w.asFile(format.MediaType, name+format.Extensions[0])
	w.flagsFailure = format.FlagsFailure
	out := discreet.Writer(format.NewWriter(w))
	if err = out.Begin(reader.Header()); err == nil {
		err = g.explainStop(ctx, copyRows(ctx, out, reader, *limit))
	}
	if errors.Is(err, planner.ErrEnough) {
		result.Overflow, err = true, nil
	}
	w.addFacts(result)
	return g.explainStop(ctx, cmp.Or(err, out.End(table.Trailer{Infos: infos, Overflow: result.Overflow, Err: err})))
}

// copyRows returns planner.ErrEnough if there are more rows than room.
func copyRows(ctx context.Context, out table.Writer, reader *votable.Reader, room int64) error {
	fields := reader.Header().Fields
	columns := make([]int, len(fields))
	for i := range columns {
		columns[i] = i
	}
	var encoded []byte
	return reader.Scan(ctx, columns, func(batch *table.Batch) (err error) {
		var enough error
		if int64(batch.Len()) > room {
			first := table.NewBatch(fields)
			first.AppendRange(batch, 0, int(room))
			batch, enough = first, planner.ErrEnough
		}
		room -= int64(batch.Len())
		if encoded, err = out.Encode(encoded[:0], batch); err != nil {
			return err
		}
		return cmp.Or(out.Commit(encoded, batch.Len()), enough)
	})
}

// closingInfos returns what followed the rows of the stored result, which its reader may not have reached.
func closingInfos(result jobs.Result) ([]table.Info, error) {
	var report planner.Report
	if err := json.Unmarshal(result.Report, &report); err != nil {
		return nil, fmt.Errorf("the stored report cannot be read: %w", err)
	}
	return report.Infos(), nil
}
