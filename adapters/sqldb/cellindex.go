package sqldb

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/sky"
)

const (
	// rangesPerBox and leastRanges set how closely ranges of ids follow a region. Each is one look into the index.
	rangesPerBox = 4
	leastRanges  = 24
	// boxesBesideCells bounds the condition that trims what the index finds. No index has to serve it.
	boxesBesideCells = 16
	// finestSearch is the level beyond which a cover takes longer to make than it saves. Its cells are about an
	// arcminute wide.
	finestSearch = 12
)

// namesCells matches the names and UCDs of columns that may hold HTM or HEALPix ids.
var namesCells = lazy.Pattern(`(?i)htm|hpx|hpix|healpix|^(nest|hp)_?\d`)

// cellIndex is an ordinary index on a column that holds each row's cell of the sky.
type cellIndex struct {
	name string // of the index
	key  string // the column in SQL
	grid
}

// cellCandidates returns the indexes that may be on cells, without their grids.
func (t *openTable) cellCandidates() (candidates []cellIndex) {
	for i, f := range t.description.Fields {
		at := slices.IndexFunc(t.keys, func(x index) bool { return x.definition == f.Name })
		if at >= 0 && f.IsScalar() && f.Type.IsInteger() && (namesCells().MatchString(f.Name) || namesCells().MatchString(f.UCD)) {
			candidates = append(candidates, cellIndex{name: t.keys[at].name, key: t.columns[i].value(t.db)})
		}
	}
	return candidates
}

// cellVerdict is what samples have shown of a table's candidates.
type cellVerdict struct {
	usable   *cellIndex // the finest, or nil
	warnings []string
}

// cellVerdicts remembers them for one version of a table.
type cellVerdicts struct {
	identity, version string
	byCoordinates     sync.Map
}

// verdictsFor returns what is remembered of a table, unless it may have changed.
func (s *source) verdictsFor(t *openTable) *cellVerdicts {
	identity := fmt.Sprint(t.description.Identity, t.keys)
	if known := s.verdicts.Load(); known != nil && known.identity == identity && known.version == t.version && t.version != "" {
		return known
	}
	fresh := &cellVerdicts{identity: identity, version: t.version}
	s.verdicts.Store(fresh)
	return fresh
}

func (t *openTable) findCellIndex(ctx context.Context, c adapters.Coordinates) (cellVerdict, error) {
	if known, ok := t.verdicts.byCoordinates.Load(c); ok {
		return known.(cellVerdict), nil
	}
	var verdict cellVerdict
	for _, x := range t.cellCandidates() {
		sample, err := t.sampleCells(ctx, x.key, c)
		if err != nil {
			return verdict, fmt.Errorf("checking the column %s against the positions: %w", x.key, err)
		}
		if len(sample) < leastSample {
			continue
		}
		var ok bool
		if x.grid, ok = gridOf(sample); !ok {
			verdict.warnings = append(verdict.warnings, fmt.Sprintf("the index on %s is not used, because its values are not all the HTM or "+
				"NESTED HEALPix cells of %s and %s: recompute them, or run `skyquery index`", x.key, t.columns[c.RA].Name, t.columns[c.Dec].Name))
		} else if verdict.usable == nil || x.level > verdict.usable.level {
			verdict.usable = &x
		}
	}
	if verdict.usable != nil {
		verdict.warnings = nil
	}
	t.verdicts.byCoordinates.Store(c, verdict)
	return verdict, nil
}

// idRange is the ids from first to last, both included, as they are printed.
type idRange struct{ first, last string }

func newIDRange(first, last int64) idRange {
	return idRange{strconv.FormatInt(first, 10), strconv.FormatInt(last, 10)}
}

// strayRanges holds the integers that are no id of the grid, such as 0 or -1 for a row whose cell is not yet computed.
// Such a row may lie anywhere, so every search reads them, and those with null.
func (x cellIndex) strayRanges() []idRange {
	return []idRange{newIDRange(math.MinInt64, x.ids().Start-1), newIDRange(x.ids().End, math.MaxInt64)}
}

// ranges returns separate ranges that hold the id of every row in a region.
func (x cellIndex) ranges(q indexSearch, most int) []idRange {
	level := min(x.level, finestSearch)
	shift := 2 * (x.level - level)
	ranges := x.strayRanges()
	for _, r := range x.cover(sky.Widen(q.region, cellSlack), level, min(leastRanges+rangesPerBox*len(q.cover), most)) {
		ranges = append(ranges, newIDRange(max(r.Start<<shift, x.ids().Start), r.End<<shift-1))
	}
	return ranges
}

// beyondIntegers follows a key to select what SQLite sorts after every integer, and MySQL's largest unsigned ones.
const beyondIntegers = " > 9223372036854775807"

func (sqliteDialect) mostCellRanges() int { return maxZoneSlices }

func (d sqliteDialect) inCells(r relation, x cellIndex, ranges []idRange) rowSource {
	rows := make([]string, len(ranges))
	for i, ids := range ranges {
		rows[i] = ids.first + "," + ids.last
	}
	indexed := from(d, r) + " AS star INDEXED BY " + d.quote(x.name) + " WHERE star." + x.key
	return rowSource{from: fmt.Sprintf("(SELECT star.* FROM (VALUES (%s)) AS ids CROSS JOIN %s BETWEEN ids.column1 AND ids.column2"+
		" UNION ALL SELECT * FROM %[2]s IS NULL UNION ALL SELECT * FROM %[2]s%s)", strings.Join(rows, "),("), indexed, beyondIntegers)}
}

func (postgresDialect) mostCellRanges() int { return maxZoneSlices }

// inCells has OFFSET 0 to keep the planner from another kind of join, and from another index.
func (d postgresDialect) inCells(r relation, x cellIndex, ranges []idRange) rowSource {
	firsts, lasts := make([]string, len(ranges)), make([]string, len(ranges))
	for i, ids := range ranges {
		firsts[i], lasts[i] = ids.first, ids.last
	}
	keyed := "SELECT * FROM " + from(d, r) + " AS star WHERE star." + x.key
	return rowSource{from: fmt.Sprintf("(SELECT found.* FROM unnest(%s, %s) AS ids(low, high), LATERAL (%s BETWEEN ids.low AND ids.high OFFSET 0) AS found"+
		" UNION ALL (%[3]s IS NULL OFFSET 0)) AS star", postgresArray("int8", firsts), postgresArray("int8", lasts), keyed)}
}

// mostCellRanges stays below the size at which the server's range optimizer gives up.
func (mysqlDialect) mostCellRanges() int { return 8000 }

// inCells lists the ranges, since a union would change the types of the columns.
func (d mysqlDialect) inCells(r relation, x cellIndex, ranges []idRange) rowSource {
	terms := []string{x.key + " IS NULL", x.key + beyondIntegers}
	for _, ids := range ranges {
		terms = append(terms, x.key+" BETWEEN "+ids.first+" AND "+ids.last)
	}
	return rowSource{from: from(d, r) + " FORCE INDEX (" + d.quote(x.name) + ")", conditions: []string{"(" + strings.Join(terms, " OR ") + ")"}}
}
