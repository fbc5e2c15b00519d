package sqldb

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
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
	// unplacedIn is a FROM clause that holds the rows without a position.
	unplacedIn string
	warnings   []string
	none       bool // no row can qualify, so there is nothing to ask
}

func (t *openTable) selection(ctx context.Context, request adapters.Request) (selection, error) {
	filter, err := t.filter(request)
	if err != nil {
		return selection{}, err
	}
	rows := selection{rowSource: rowSource{from: from(t.db, t.relation)}, filter: filter, skyShare: 1, unplacedIn: from(t.db, t.relation)}
	if !sky.IsAllSky(request.Region) {
		if request.Coordinates == nil {
			return selection{}, failure(ctx, t.place, errors.New("a region needs position columns"))
		}
		cover := mergeRanges(request.Region.Cover())
		if len(cover) == 0 {
			return selection{none: true}, nil
		}
		rows.skyShare = min(1, sky.Ranges(cover).SquareDegrees()/sky.Ranges(sky.AllSky{}.Cover()).SquareDegrees())
		q := indexSearch{t.relation, t.layout, t.axes(*request.Coordinates), request.Region, cover}
		if err := t.search(ctx, &rows, q, *request.Coordinates); err != nil {
			return selection{}, err
		}
	}
	rows.conditions = append(rows.conditions, filter)
	return rows, nil
}

// search narrows rows to a region, through a spatial index if there is one and the region is small enough to gain by it.
func (t *openTable) search(ctx context.Context, rows *selection, q indexSearch, c adapters.Coordinates) error {
	mostBoxes := maxBoxes
	if rows.skyShare <= worthSearching {
		if found, ok := t.db.search(q); ok {
			rows.rowSource = found
			return nil
		}
		verdict, err := t.findCellIndex(ctx, c)
		if err != nil {
			return failure(ctx, t.place, err)
		}
		if rows.warnings = verdict.warnings; verdict.usable != nil {
			x := *verdict.usable
			mostBoxes = boxesBesideCells
			rows.rowSource = t.db.inCells(t.relation, x, x.ranges(q, t.db.mostCellRanges()))
			rows.index, rows.unplacedIn = x.kind+" index", t.db.inCells(t.relation, x, x.strayRanges()).from
		}
	}
	rows.conditions = append(rows.conditions, q.axes.within(q.cover, mostBoxes))
	if _, countsUnplaced := t.db.(*sqliteFile); countsUnplaced {
		// A row that is counted as left out must not be handed over too. IS TRUE keeps this from the choice of index.
		rows.conditions = append(rows.conditions, "("+q.axes.placed()+") IS TRUE")
	}
	return nil
}

// indexedTargetRows is how many rows of three columns can be read in the time that a spatial index takes for one
// target. BenchmarkSearch finds it within a factor of three for every kind of database and index.
const indexedTargetRows = 100

// targetRows is 0 unless a spatial index seems to be on the position columns that would be found without being named.
func (t *openTable) targetRows() float64 {
	coordinates, err := locate.PlainCoordinates(t.description.Header, adapters.CoordinateSettings{Frame: "icrs"})
	if err != nil {
		return 0
	}
	target := sky.Circle{Radius: sky.Arcsecond}
	if _, ok := t.db.search(indexSearch{t.relation, t.layout, t.axes(coordinates), target, target.Cover()}); !ok && len(t.cellCandidates()) == 0 {
		return 0
	}
	return indexedTargetRows
}

func (t *openTable) axes(c adapters.Coordinates) axes {
	return axes{newAxis(t.db, t.columns[c.RA], c.RAUnit, 360), newAxis(t.db, t.columns[c.Dec], c.DecUnit, 180)}
}
