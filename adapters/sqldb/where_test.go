package sqldb

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/sky"
)

// wantFiltered checks the ids that a request gives and counts.
func wantFiltered(t *testing.T, opened *openTable, request adapters.Request, ids string) {
	t.Helper()
	request.Columns = []int{0}
	got, err := scan(t.Context(), opened, request)
	if slices.Sort(got); err != nil || strings.Join(got, " ") != ids {
		t.Errorf("%s in %v: got the rows %v and error %v, want %s", request.Where, request.Region, got, err, ids)
	}
	if estimate, err := opened.estimate(t.Context(), request, noDeadline); err != nil || estimate.Rows != int64(len(got)) {
		t.Errorf("%s in %v: got %+v and error %v for %d rows", request.Where, request.Region, estimate, err, len(got))
	}
}

func TestWhereIsAppliedByTheDatabase(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		f.exec(t, `CREATE TABLE s (id bigint, ra real, dec real, "G mag" real, column1 varchar(9), serial numeric(18), seen date);
			INSERT INTO s VALUES (1, 10, 20, 12.3, 'a', 1, '2016-01-02'), (2, 10, 20, 15, 'A', 2, '2020-01-02'),
				(3, 10, 20, NULL, 'it''s', NULL, NULL), (4, 200, 20, 9, 'a ', 4, '2010-01-02')`)
		// Each database has its own spellings of what is read as null.
		switch {
		case f.postgres:
			f.exec(t, `UPDATE s SET "G mag" = 'NaN', serial = 'NaN' WHERE id = 3`)
		case f.mysql:
			f.exec(t, `UPDATE s SET seen = '0000-00-00' WHERE id = 3`)
		default:
			f.exec(t, `UPDATE s SET "G mag" = '', serial = ' ', seen = '' WHERE id = 3`)
		}
		check := func() {
			opened := f.open(t, "s")
			for where, ids := range map[string]string{
				`"G mag" <= 12.3`: "1 4", `"G mag" > 13 OR id = 4`: "2 4", `NOT "G mag" < 13`: "2", `"G mag" IS NULL`: "3",
				`column1 = 'a'`: "1", `column1 LIKE '%''%'`: "3", `serial > 1`: "2 4", `serial IS NULL`: "3", `id / 2 = 1`: "2 3",
				`seen < '2017-01-01'`: "1 4", `seen IS NULL`: "3", `ra > 100`: "4",
			} {
				wantFiltered(t, opened, adapters.Request{Where: where}, ids)
				region := sky.Circle{Center: sky.NewPosition(10, 20), Radius: 0.1}
				wantFiltered(t, opened, adapters.Request{Where: where, Region: region, Coordinates: inDegrees}, strings.TrimRight(ids, " 4"))
			}
		}
		check()
		f.addZoneIndex(t)
		check()

		for _, where := range []string{"magnitude < 5", "id = 1; DROP TABLE s", "column1 > 5"} {
			_, err := scan(t.Context(), f.open(t, "s"), adapters.Request{Columns: []int{0}, Where: where})
			if _, ok := errors.AsType[*adql.Error](err); !ok {
				t.Errorf("%s: got error %v", where, err)
			}
		}
		if f.mysql {
			f.exec(t, "CREATE TABLE odd (id int, y year, flags bit(8)); INSERT INTO odd VALUES (1, 2016, 49), (2, 1999, 1)")
			for where, ids := range map[string]string{"y = 16": "", "y > 2000": "1", "flags = 1": "2"} {
				wantFiltered(t, f.open(t, "odd"), adapters.Request{Where: where}, ids)
			}
		}
	})
}

func TestSQLiteWhereOnStrayTextIsAnError(t *testing.T) {
	f := newSQLiteFixture(t)
	f.exec(t, `CREATE TABLE s (id INT, "o'mag" REAL); INSERT INTO s VALUES (1, 10), (2, '12.5 mag')`)
	_, err := scan(t.Context(), f.open(t, "s"), adapters.Request{Columns: []int{0}, Where: `"o'mag" < 13`})
	wantError(t, err, `table s: column "o'mag" holds the text "12.5 mag", which where cannot compare`)
}
