package sqldb

import (
	"context"
	"errors"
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
	db          database
	relation    relation
	columns     []column
	description adapters.Description
	place       string // how messages name the table
	warnings    []string
}

func (t *openTable) Describe() adapters.Description { return t.description }

func (t *openTable) Close() error {
	t.db.close()
	return nil
}

func (t *openTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	stats := adapters.Stats{Strategy: "query", Warnings: slices.Clone(t.warnings)}
	rows, err := t.selection(request)
	if err != nil || rows.none {
		return stats, err
	}
	columns := make([]column, len(request.Columns))
	names := make([]string, len(request.Columns))
	for i, position := range request.Columns {
		columns[i] = t.columns[position]
		names[i] = t.db.quote(columns[i].Name)
	}
	statement := "SELECT " + strings.Join(names, ", ") + rows.clauses
	stats.Requests, stats.Queries = 1, []string{shorten(statement, reportedBytes)}

	out := newBatcher(ctx, table.Select(t.description.Fields, request.Columns), consume)
	if err = t.db.stream(ctx, statement, columns, out); err == nil {
		err = out.flush()
	}
	switch {
	case out.refusal != nil:
		return stats, out.refusal
	case err != nil:
		return stats, failure(ctx, t.place, err)
	}
	return stats, nil
}

func (t *openTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	return t.estimate(ctx, request, probeDeadline)
}

func (t *openTable) estimate(ctx context.Context, request adapters.Request, deadline time.Duration) (adapters.Estimate, error) {
	rows, err := t.selection(request)
	if err != nil || rows.none {
		return adapters.Estimate{}, err
	}
	unplaced := "0"
	if sky.IsAllSky(request.Region) && request.Coordinates != nil {
		unplaced = "count(*) - count(CASE WHEN " + t.axes(*request.Coordinates).placed() + " THEN 1 END)"
	}
	probe, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	estimate := adapters.Estimate{Requests: 1}
	counts, err := t.db.texts(probe, "SELECT count(*), "+unplaced+rows.clauses)
	switch {
	case err == nil:
		if estimate.Rows, err = strconv.ParseInt(counts[0][0], 10, 64); err == nil {
			estimate.Unplaced, err = strconv.ParseInt(counts[0][1], 10, 64)
		}
	case probe.Err() != nil && ctx.Err() == nil:
		var total int64
		total, err = t.db.guessRows(ctx, t.relation)
		// A guess of no rows would pass for a certainty.
		estimate = adapters.Estimate{Rows: max(1, int64(float64(total)*rows.skyShare)), Requests: 2}
	}
	if err != nil {
		return adapters.Estimate{}, failure(ctx, t.place, err)
	}
	return estimate, nil
}

// selection is the rows that a request asks for.
type selection struct {
	clauses  string // FROM and WHERE, with a space before them
	skyShare float64
	none     bool // no row can qualify, so there is nothing to ask
}

func (t *openTable) selection(request adapters.Request) (selection, error) {
	rows := selection{clauses: " FROM " + from(t.db, t.relation), skyShare: 1}
	if sky.IsAllSky(request.Region) {
		return rows, nil
	}
	if request.Coordinates == nil {
		return selection{}, errors.New(t.place + ": a region needs position columns")
	}
	cover := mergeRanges(request.Region.Cover())
	if len(cover) == 0 {
		return selection{none: true}, nil
	}
	rows.clauses += " WHERE " + t.axes(*request.Coordinates).within(cover)
	rows.skyShare = min(1, squareDegrees(cover)/squareDegrees(sky.AllSky{}.Cover()))
	return rows, nil
}

func (t *openTable) axes(c adapters.Coordinates) axes {
	fields := t.description.Fields
	return axes{newAxis(t.db, fields[c.RA], c.RAUnit, 360), newAxis(t.db, fields[c.Dec], c.DecUnit, 180)}
}

// shorten returns text, or its start and its length if it has more than limit bytes.
func shorten(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return fmt.Sprintf("%s ... (%d bytes)", strings.ToValidUTF8(text[:limit], ""), len(text))
}
