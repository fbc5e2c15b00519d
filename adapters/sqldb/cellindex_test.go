package sqldb

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/htm"
	"github.com/skyquery-go/skyquery/sky"
)

const celledRows = 3000

var celledCoordinates = &adapters.Coordinates{RA: 1, Dec: 2, RAUnit: sky.Degree, DecUnit: sky.Degree}

// createCelled makes the table s with an index on a column of cells, whose SQL values cell gives.
func createCelled(t *testing.T, f fixture, column, positionType string, cell func(id int, p sky.Position) any) *openTable {
	random := rand.New(rand.NewPCG(1, 0))
	values := make([]string, celledRows)
	for id := range values {
		ra, dec := seamPosition(random)
		if id%2 == 0 {
			ra, dec = uniformPosition(random)
		}
		values[id] = fmt.Sprintf("(%d, %v, %v, %v)", id, ra, dec, cell(id, sky.NewPosition(sky.Angle(ra), sky.Angle(dec))))
	}
	f.exec(t, "DROP TABLE IF EXISTS s")
	f.exec(t, fmt.Sprintf("CREATE TABLE s (id bigint, ra %s, dec %[1]s, %s bigint); INSERT INTO s VALUES %s, (%d, NULL, 0, NULL); CREATE INDEX by_cell ON s (%[2]s)",
		positionType, column, strings.Join(values, ","), celledRows))
	f.analyze(t)
	return f.open(t, "s")
}

// wantEveryRow compares searches with brute force, and returns what a small cone reports.
func wantEveryRow(t *testing.T, opened *openTable) adapters.Stats {
	random, positions := rand.New(rand.NewPCG(2, 0)), positionsOf(t, opened, celledCoordinates)
	regions := []sky.Region{awkwardRegion(random, 30, positions), sky.Circle{Center: sky.Position{Dec: -90}, Radius: 10}}
	for range 3 {
		regions = append(regions, awkwardRegion(random, 1, positions), awkwardRegion(random, 5, positions))
	}
	spread := circles{radius: sky.Milliarcsecond}
	for id := int64(0); id < celledRows; id += 50 {
		spread.centers = append(spread.centers, positions[id])
	}
	for _, region := range append(regions, spread) {
		found := idsIn(t, opened, region, celledCoordinates)
		for id, p := range positions {
			if !found[id] && region.Contains(p) {
				t.Fatalf("%v lost row %d at %v", region, id, p)
			}
		}
	}
	stats, err := opened.Scan(t.Context(), smallCone, discard)
	if err != nil {
		t.Fatal(err)
	}
	return stats
}

var smallCone = adapters.Request{Columns: []int{0}, Region: sky.Circle{Center: sky.NewPosition(0, 20), Radius: 0.5}, Coordinates: celledCoordinates}

func TestAColumnOfCellsIsUsedAndLosesNoRow(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		strays := []any{"NULL", -1, int64(math.MinInt64), int64(math.MaxInt64), "NULL", 0}
		if !f.postgres && !f.mysql {
			strays[4] = "''"
		}
		single := map[bool]string{true: "float", false: "real"}[f.mysql]
		for _, c := range []struct {
			column, positionType, kind string
			cell                       func(int, sky.Position) int64
			level                      int
		}{
			{"htmID", "double precision", "HTM", htm.ID, 20},
			{"htm9", single, "HTM", htm.ID, 9},
			{"healpix_29", single, "HEALPix", healpix.Index, 29},
			{"nest256", "double precision", "HEALPix", healpix.Index, 8},
		} {
			opened := createCelled(t, f, c.column, c.positionType, func(id int, p sky.Position) any {
				if id%100 == 0 {
					return strays[id/100%len(strays)]
				}
				return c.cell(c.level, p)
			})
			stats := wantEveryRow(t, opened)
			if !strings.HasPrefix(stats.Queries[0], "/* "+c.kind+" index */") || len(stats.Warnings) > 0 || !f.postgres && !f.mysql && stats.Unplaced == 0 {
				t.Errorf("%s: got %+v", c.column, stats)
			}
			f.wantIndexUsed(t, opened, smallCone, "by_cell")
		}
	})
}

func TestAColumnOfWrongCellsIsPassedOverWithAWarning(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		for name, cell := range map[string]func(int, sky.Position) any{
			"of other positions":          func(_ int, p sky.Position) any { return htm.ID(20, sky.NewPosition(p.RA, p.Dec*0.9999)) },
			"later rows in another order": func(id int, p sky.Position) any { return healpix.Index(12-id/2500, p) },
		} {
			stats, err := createCelled(t, f, "hpx", "double precision", cell).Scan(t.Context(), smallCone, discard)
			if err != nil || strings.Contains(stats.Queries[0], "index */") || len(stats.Warnings) != 1 || !strings.Contains(stats.Warnings[0], "hpx") {
				t.Errorf("%s: got %+v", name, stats)
			}
		}
	})
}

func TestCellsAreCheckedAgainOnceTheTableChanges(t *testing.T) {
	f := newSQLiteFixture(t)
	createCelled(t, f, "htmID", "real", func(_ int, p sky.Position) any { return htm.ID(20, p) })
	f.exec(t, "CREATE TABLE clustered (id, ra, dec, htmID INTEGER, PRIMARY KEY (htmID, id)) WITHOUT ROWID; INSERT INTO clustered SELECT * FROM s WHERE ra NOT NULL")
	source := f.source(t, "clustered")
	for _, wantUsed := range []bool{true, false} {
		stats, err := open(t, source).Scan(t.Context(), smallCone, discard)
		if err != nil || strings.Contains(stats.Queries[0], "HTM index") != wantUsed {
			t.Errorf("got %+v and error %v", stats, err)
		}
		f.exec(t, "UPDATE clustered SET dec = dec / 2")
	}
}
