package sqldb

import (
	"errors"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
)

// indexSearch is a region to be looked up in whichever spatial index a table has.
type indexSearch struct {
	relation relation
	layout
	axes   axes
	region sky.Region
	cover  []sky.Range // of region; not empty
}

// rowSource is the FROM and WHERE clauses of a statement.
type rowSource struct {
	index      string // the kind of spatial index that they are written for, if any
	from       string
	conditions []string // safe to join with AND; empty ones are left out
}

// statement selects the given list from the rows. It names the index first, where a shortened report shows it.
func (s rowSource) statement(list string) string {
	text := "SELECT " + list + " FROM " + s.from
	if s.index != "" {
		text = "/* " + s.index + " */ " + text
	}
	if conditions := slices.DeleteFunc(slices.Clone(s.conditions), func(c string) bool { return c == "" }); len(conditions) > 0 {
		text += " WHERE " + strings.Join(conditions, " AND ")
	}
	return text
}

// selection is the rows that a request asks for.
type selection struct {
	rowSource
	filter   string // the request's Where in SQL, which is among the conditions
	skyShare float64
	none     bool // no row can qualify, so there is nothing to ask
}

func (t *openTable) selection(request adapters.Request) (selection, error) {
	filter, err := t.filter(request)
	if err != nil {
		return selection{}, err
	}
	rows := selection{rowSource: rowSource{from: from(t.db, t.relation)}, filter: filter, skyShare: 1}
	if !sky.IsAllSky(request.Region) {
		if request.Coordinates == nil {
			return selection{}, errors.New(t.place + ": a region needs position columns")
		}
		cover := mergeRanges(request.Region.Cover())
		if len(cover) == 0 {
			return selection{none: true}, nil
		}
		rows.skyShare = min(1, squareDegrees(cover)/squareDegrees(sky.AllSky{}.Cover()))
		rows.rowSource = t.search(indexSearch{t.relation, t.layout, t.axes(*request.Coordinates), request.Region, cover}, rows.skyShare)
	}
	rows.conditions = append(rows.conditions, filter)
	return rows, nil
}

// search uses a spatial index if there is one and the region is small enough to gain by it.
func (t *openTable) search(q indexSearch, skyShare float64) rowSource {
	if skyShare <= worthSearching {
		if rows, ok := t.db.search(q); ok {
			return rows
		}
	}
	return rowSource{from: from(t.db, t.relation), conditions: []string{q.axes.within(q.cover)}}
}

func (t *openTable) axes(c adapters.Coordinates) axes {
	return axes{newAxis(t.db, t.columns[c.RA], c.RAUnit, 360), newAxis(t.db, t.columns[c.Dec], c.DecUnit, 180)}
}
