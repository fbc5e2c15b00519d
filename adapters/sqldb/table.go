package sqldb

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

const (
	// probeDeadline is how long an estimate is worth waiting for.
	probeDeadline = 2 * time.Second
	// reportedBytes bounds a statement as it is shown in a report.
	reportedBytes = 1000
)

// openTable implements adapters.Table for every kind of database.
type openTable struct {
	db       database
	relation relation
	layout
	admission   admission
	description adapters.Description
	place       string // how messages name the table
	warnings    []string
	verdicts    *cellVerdicts
}

func (t *openTable) Describe() adapters.Description { return t.description }

func (t *openTable) Close() error {
	t.db.close()
	return nil
}

func (t *openTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	rows, err := t.selection(ctx, request)
	stats := adapters.Stats{Strategy: "query", Warnings: slices.Concat(t.warnings, rows.warnings)}
	if err != nil || rows.none {
		return stats, err
	}
	if sky.IsAllSky(request.Region) {
		err = t.run(ctx, request, rows, request.Limit, &stats, consume)
		return stats, err
	}
	var done, whole bool
	if request.Limit > 0 {
		done, whole, err = t.scanFirst(ctx, request, rows, &stats, consume)
	}
	if err == nil && !done {
		whole, err = true, t.run(ctx, request, rows, 0, &stats, consume)
	}
	if err != nil || !whole {
		return stats, err
	}
	if err := t.addUnplaced(ctx, &stats, request, rows); err != nil {
		return stats, failure(ctx, t.place, err)
	}
	return stats, nil
}

// run streams the request's columns of some rows, and no more than limit of them unless that is 0.
func (t *openTable) run(ctx context.Context, request adapters.Request, rows selection, limit int64, stats *adapters.Stats,
	consume func(*table.Batch) error,
) error {
	columns := make([]column, len(request.Columns))
	names := make([]string, len(request.Columns))
	for i, position := range request.Columns {
		columns[i] = t.columns[position]
		columns[i].isPosition = isPosition(request, position)
		names[i] = columns[i].value(t.db)
	}
	statement := rows.statement(strings.Join(names, ", "))
	if limit > 0 {
		statement += fmt.Sprint(" LIMIT ", limit)
	}
	stats.Requests, stats.Queries = stats.Requests+1, append(stats.Queries, shorten(statement, reportedBytes))

	if err := t.admission.enter(ctx, admissionPatience); err != nil {
		return failure(ctx, t.place, err)
	}
	defer t.admission.leave()
	out := newBatcher(ctx, table.Select(t.description.Fields, request.Columns), consume)
	err := t.db.stream(ctx, statement, columns, out)
	if err == nil {
		err = out.flush()
	}
	if stats.Warnings = slices.Compact(append(stats.Warnings, out.warnings...)); out.refusal != nil || err == nil {
		return out.refusal
	}
	return failure(ctx, t.place, err)
}

func isPosition(request adapters.Request, column int) bool {
	return request.Coordinates != nil && (column == request.Coordinates.RA || column == request.Coordinates.Dec)
}

func (t *openTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	return t.estimate(ctx, request, probeDeadline)
}

func (t *openTable) estimate(ctx context.Context, request adapters.Request, deadline time.Duration) (adapters.Estimate, error) {
	rows, err := t.selection(ctx, request)
	if err != nil || rows.none {
		return adapters.Estimate{}, err
	}
	unplaced := "0"
	if sky.IsAllSky(request.Region) && request.Coordinates != nil {
		unplaced = "count(*) - count(CASE WHEN " + t.axes(*request.Coordinates).placed() + " THEN 1 END)"
	}
	if err := t.admission.enter(ctx, admissionPatience); err != nil {
		return adapters.Estimate{}, failure(ctx, t.place, err)
	}
	defer t.admission.leave()
	probe, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	estimate := adapters.Estimate{Requests: 1}
	counts, err := t.db.texts(probe, rows.statement("count(*), "+unplaced))
	switch {
	case err == nil:
		if estimate.Rows, err = strconv.ParseInt(counts[0][0], 10, 64); err == nil {
			estimate.Unplaced, err = strconv.ParseInt(counts[0][1], 10, 64)
		}
	case probe.Err() != nil && ctx.Err() == nil:
		estimate, err = t.guess(ctx, request, rows.skyShare)
	}
	if err != nil {
		return adapters.Estimate{}, failure(ctx, t.place, err)
	}
	return estimate, nil
}

// guess stands in for a count that took too long. It spreads the rows evenly over the sky, unless PostgreSQL's
// histograms put more in the region: a crowded part of the sky, or a deep survey of one field, would seem small.
func (t *openTable) guess(ctx context.Context, request adapters.Request, skyShare float64) (adapters.Estimate, error) {
	total, err := t.db.guessRows(ctx, t.relation)
	// A guess of no rows would pass for a certainty.
	estimate := adapters.Estimate{Rows: max(1, int64(float64(total)*skyShare)), Requests: 2}
	db, hasHistograms := t.db.(postgresSession)
	if err != nil || !hasHistograms || sky.IsAllSky(request.Region) {
		return estimate, err
	}
	cover := mergeRanges(request.Region.Cover())
	const mostBoxes = 16 // more are scattered targets, which fill too little of any box
	if len(cover) > mostBoxes {
		return estimate, nil
	}
	inCover, err := db.guessRowsWhere(ctx, t.relation, t.axes(*request.Coordinates).within(cover, mostBoxes))
	estimate.Rows, estimate.Requests = max(estimate.Rows, inCover), estimate.Requests+1
	return estimate, err
}

// addUnplaced counts the rows that a region has left out for want of a position. It asks only SQLite: a server
// would have to read the whole table for every query.
func (t *openTable) addUnplaced(ctx context.Context, stats *adapters.Stats, request adapters.Request, searched selection) error {
	db, embedded := t.db.(*sqliteFile)
	if !embedded {
		return nil
	}
	if err := t.admission.enter(ctx, admissionPatience); err != nil {
		return err
	}
	defer t.admission.leave()
	rows, known, err := db.countUnplaced(ctx, t, t.axes(*request.Coordinates), searched, probeDeadline)
	if stats.Unplaced = rows; !known && err == nil {
		stats.Warnings = append(stats.Warnings, "rows without a position were not counted, which takes too long without the zone index of `skyquery index`")
	}
	return err
}

// shorten returns text, or its start and its length if it has more than limit bytes.
func shorten(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return fmt.Sprintf("%s ... (%d bytes)", strings.ToValidUTF8(text[:limit], ""), len(text))
}
