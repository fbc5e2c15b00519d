package sqldb

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/pushdown"
	"github.com/skyquery-go/skyquery/sky"
)

var _ adapters.Counter = (*openTable)(nil)

// Count serves the whole sky, and circles that have no row on their very edge.
func (t *openTable) Count(ctx context.Context, request adapters.Request) (int64, adapters.Stats, error) {
	stats := adapters.Stats{Strategy: "count"}
	list, ok := t.countBounds(request)
	if !ok {
		return 0, stats, errors.ErrUnsupported
	}
	rows, err := t.selection(ctx, request)
	if err != nil || rows.none {
		return 0, stats, err
	}
	statement := rows.statement(list)
	stats.Requests, stats.Queries, stats.Warnings = 1, []string{shorten(statement, reportedBytes)}, slices.Concat(t.warnings, rows.warnings)
	counts, err := t.texts(ctx, statement)
	if err != nil {
		return 0, stats, failure(ctx, t.place, err)
	}
	if counts[0][0] != counts[0][1] {
		return 0, stats, errors.ErrUnsupported
	}
	count, err := strconv.ParseInt(counts[0][0], 10, 64)
	return count, stats, err
}

// countBounds returns a select list of the fewest and the most rows that the request's region can hold.
func (t *openTable) countBounds(request adapters.Request) (list string, ok bool) {
	if sky.IsAllSky(request.Region) {
		return "count(*), count(*)", true
	}
	circle, isCircle := request.Region.(sky.Circle)
	if !isCircle || request.Coordinates == nil {
		return "", false
	}
	a := t.axes(*request.Coordinates)
	cone, ok := pushdown.NewCone(circle, pushdown.DoubleRim, t.db.double(a.ra.name), t.db.double(a.dec.name), *request.Coordinates)
	within := func(bound string) string {
		// Only a CASE is sure to keep an infinity from the sine, which would be an error.
		return fmt.Sprintf("count(CASE WHEN %s THEN CASE WHEN %s <= %s THEN 1 END END)", a.placed(), cone.Haversine, bound)
	}
	return within(cone.Inner) + ", " + within(cone.Outer), ok
}

// texts runs a statement of a small result, once it is admitted.
func (t *openTable) texts(ctx context.Context, statement string) ([][]string, error) {
	if err := t.admission.enter(ctx, admissionPatience); err != nil {
		return nil, err
	}
	defer t.admission.leave()
	return t.db.texts(ctx, statement)
}
