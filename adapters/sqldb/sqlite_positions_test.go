package sqldb

import (
	"fmt"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
)

func TestSQLiteTextInAPositionIsCountedInEveryScan(t *testing.T) {
	// The shell's .import declares every column TEXT.
	for _, declared := range []string{"REAL", "TEXT"} {
		t.Run(declared, func(t *testing.T) {
			f := newSQLiteFixture(t)
			f.exec(t, fmt.Sprintf(`CREATE TABLE s (id INT, ra %s, dec %[1]s, name TEXT); INSERT INTO s VALUES
				(1, '10.5', '+20', '007'), (2, '9', ' -5e-1', '8'), (3, 'n/a', '20', '9'), (4, '10.5', '20:00:00', '10'), (5, '', '20', '11')`, declared))
			check := func() {
				opened := f.open(t, "s")
				request := everything(opened)
				_, err := scan(t.Context(), opened, request)
				wantError(t, err, `column "ra" holds the text "n/a"`)

				request.Coordinates = inDegrees
				rows, err := scan(t.Context(), opened, request)
				if want := `1|10.5|20|"007" 2|9|-0.5|"8" 3|null|20|"9" 4|10.5|null|"10" 5|null|20|"11"`; err != nil || strings.Join(rows, " ") != want {
					t.Errorf("got the rows %v and error %v, want %s", rows, err, want)
				}
				if stats, err := opened.Scan(t.Context(), request, discard); err != nil || !strings.Contains(fmt.Sprint(stats.Warnings), `"n/a"`) {
					t.Errorf("got %+v and error %v, want a warning", stats, err)
				}

				request.Region = sky.Range{RAMax: 360, DecMin: 19, DecMax: 21}
				wantFiltered(t, opened, request, "1")
				request.Region = sky.Circle{Center: sky.NewPosition(10.5, 20), Radius: 1}
				wantFiltered(t, opened, request, "1")
				for where, want := range map[string]int64{"": 3, "ra > 10": 1} {
					request.Where = where
					if stats, err := opened.Scan(t.Context(), request, discard); err != nil || stats.Unplaced != want {
						t.Errorf("where %q: got %+v and error %v, want %d rows without a position", where, stats, err, want)
					}
				}
			}
			check()
			f.addZoneIndex(t)
			check()
			f.wantFound(t, 9, -0.5, 2, true)

			opened := f.open(t, "s")
			plan, err := opened.db.texts(t.Context(), "EXPLAIN QUERY PLAN SELECT count(*) FROM s WHERE "+opened.axes(*inDegrees).zone()+" IS NULL")
			if err != nil || !strings.Contains(fmt.Sprint(plan), "SEARCH") {
				t.Errorf("rows without a position are counted by the plan %v, with error %v", plan, err)
			}
		})
	}
}

func TestSQLiteCountOfUnplacedRowsGivesUpAtItsDeadline(t *testing.T) {
	f := newSQLiteFixture(t)
	f.exec(t, "CREATE TABLE s (id INT, ra REAL, dec REAL)")
	opened := f.open(t, "s")
	if _, known, err := opened.db.(*sqliteFile).countUnplaced(t.Context(), opened, opened.axes(*inDegrees), selection{unplacedIn: from(opened.db, opened.relation)}, 0); known || err != nil {
		t.Errorf("got a count, or error %v", err)
	}
	stats, err := opened.Scan(t.Context(), adapters.Request{Columns: []int{0}, Region: sky.Circle{Radius: 1}, Coordinates: inDegrees}, discard)
	if err != nil || !strings.Contains(fmt.Sprint(stats.Warnings), "not counted") {
		t.Errorf("got %+v and error %v, want a warning", stats, err)
	}
}

func TestSQLiteSexagesimalPositionsStayText(t *testing.T) {
	f := newSQLiteFixture(t)
	f.exec(t, "CREATE TABLE s (ra TEXT, dec TEXT); INSERT INTO s VALUES ('12:30:00', '-05 30 00')")
	wantRows(t, f.open(t, "s"), `"12:30:00"|"-05 30 00"`)
	wantError(t, AddZoneIndex(t.Context(), f.url, "s", guessed), "column ra holds text", "decimal degrees")
}
