package sqldb

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/htm"
	"github.com/skyquery-go/skyquery/internal/mesh"
	"github.com/skyquery-go/skyquery/sky"
)

const (
	// A cell may have been computed before the position was rounded, which single precision does by 0.06 arcseconds.
	// A sampled row must be within cellTolerance of its cell, and a search allows the others cellSlack.
	cellTolerance = sky.Arcsecond / 4
	cellSlack     = sky.Arcsecond

	// A sample is the first rows of the table, and a few at each of many places in the index, both ends included.
	firstSampled  = 256
	samplePlaces  = 32
	rowsPerPlace  = 8
	largestCellID = 1 << 62
	// leastSample is the fewest rows that can show a grid. A table with fewer needs no index.
	leastSample = 16
)

// scheme is a way to number the cells of a quadtree on the sky.
type scheme struct {
	kind     string
	roots    mesh.Range // the ids at level 0
	maxLevel int
	cell     func(level int, p sky.Position) int64
	cover    func(region sky.Region, level, maxRanges int) []mesh.Range
}

var schemes = []*scheme{
	{"HTM", mesh.Range{Start: 8, End: 16}, htm.MaxDepth, htm.ID, htm.Cover},
	{"HEALPix", mesh.Range{Start: 0, End: 12}, healpix.MaxOrder, healpix.Index, healpix.Cover},
}

// grid is one level of a scheme.
type grid struct {
	*scheme
	level int
}

// ids returns those that are believed. HEALPix has a cell 0, but that is also the usual default of a column.
func (g grid) ids() mesh.Range {
	return mesh.Range{Start: max(1, g.roots.Start<<(2*g.level)), End: g.roots.End << (2 * g.level)}
}

type sampledRow struct {
	id       int64
	position sky.Position
}

// gridOf returns the one grid that explains a sample.
func gridOf(sample []sampledRow) (found grid, ok bool) {
	for _, s := range schemes {
		for level := range s.maxLevel + 1 {
			switch g := (grid{s, level}); {
			case !g.explains(sample):
			case ok:
				return grid{}, false
			default:
				found, ok = g, true
			}
		}
	}
	return found, ok
}

// explains reports whether most rows have an id of the grid, and each of those the right one.
func (g grid) explains(sample []sampledRow) bool {
	const closeCover = 16
	var right int
	for _, row := range sample {
		holds := func(r mesh.Range) bool { return r.Start <= row.id && row.id < r.End }
		if !holds(g.ids()) {
			continue
		}
		near := sky.Circle{Center: row.position, Radius: cellTolerance}
		if g.cell(g.level, row.position) != row.id && !slices.ContainsFunc(g.cover(near, g.level, closeCover), holds) {
			return false
		}
		right++
	}
	return 2*right > len(sample)
}

// sampleCells returns some distinct rows that have a position, and a key that may be a cell. It reads no others.
func (t *openTable) sampleCells(ctx context.Context, key string, c adapters.Coordinates) (sample []sampledRow, err error) {
	source := from(t.db, t.relation)
	keyed := func(low int64) string {
		return fmt.Sprintf("%s WHERE %s BETWEEN %d AND %d", source, key, low, int64(largestCellID))
	}
	ends, err := t.texts(ctx, fmt.Sprintf("SELECT (SELECT min(%s) FROM %s), (SELECT max(%[1]s) FROM %[2]s)", key, keyed(1)))
	if err != nil {
		return nil, err
	}
	// Where either is no integer, the places are merely ill chosen.
	least, _ := strconv.ParseInt(ends[0][0], 10, 64)
	greatest, _ := strconv.ParseInt(ends[0][1], 10, 64)
	parts := []string{fmt.Sprint(source, " LIMIT ", firstSampled), fmt.Sprint(keyed(1), " ORDER BY ", key, " DESC LIMIT ", rowsPerPlace)}
	for place := range int64(samplePlaces) {
		parts = append(parts, fmt.Sprint(keyed(least+(greatest-least)/samplePlaces*place), " ORDER BY ", key, " LIMIT ", rowsPerPlace))
	}
	a := t.axes(c)
	for i, part := range parts {
		parts[i] = fmt.Sprintf("SELECT * FROM (SELECT %s, %s AS skyquery_ra, %s AS skyquery_dec FROM %s) AS part%d",
			key, t.db.double(a.ra.name), t.db.double(a.dec.name), part, i)
	}
	rows, err := t.texts(ctx, strings.Join(parts, " UNION ALL "))
	seen := map[sampledRow]bool{}
	for _, cells := range rows {
		id, idErr := strconv.ParseInt(cells[0], 10, 64)
		ra, raErr := strconv.ParseFloat(cells[1], 64)
		dec, decErr := strconv.ParseFloat(cells[2], 64)
		row := sampledRow{id, sky.NewPosition(sky.Angle(ra)*c.RAUnit, sky.Angle(dec)*c.DecUnit)}
		if idErr == nil && raErr == nil && decErr == nil && id > 0 && row.position.IsValid() && !seen[row] {
			seen[row], sample = true, append(sample, row)
		}
	}
	return sample, err
}
