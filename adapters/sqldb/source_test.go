package sqldb

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// noDeadline keeps a slow machine from turning a count into a guess.
const noDeadline = time.Hour

// counting is the start of a statement that can select the numbers i from 1 to the given one, from n.
func (f fixture) counting(to int64) string {
	if f.mysql {
		return fmt.Sprintf("WITH n(i) AS (SELECT CAST(seq AS SIGNED) FROM seq_1_to_%d) ", to)
	}
	return fmt.Sprintf("WITH RECURSIVE n(i) AS (SELECT CAST(1 AS bigint) UNION ALL SELECT i + 1 FROM n WHERE i < %d) ", to)
}

func TestBadURLsAreRefusedWithoutTheirPassword(t *testing.T) {
	for _, url := range []string{
		"", "sqlite:", "oracle://u:s3cret@127.0.0.1/db", "host=127.0.0.1 password=s3cret", "postgres:s3cret",
		"postgres://u:s3cret@127.0.0.1:port/db", "postgres://u:s3cret%zz@127.0.0.1/db", "postgres://u:12/s3cret@127.0.0.1/db",
		"postgres://u:x@s3cret@127.0.0.1/db", "postgres://u:1?s3cret@127.0.0.1/db", "postgres://127.0.0.1/db?password=s3cret&sslmode=maybe",
		"mysql:s3cret", "mysql://u:s3cret@127.0.0.1:port/db", "mariadb://u:12/s3cret@127.0.0.1/db", "mysql://u:x@s3cret@127.0.0.1/db",
		"mysql://u:s3cret@tcp(127.0.0.1:3306)/db", "mysql://127.0.0.1/db?password=s3cret", "mysql://127.0.0.1/db?tls=s3cret",
	} {
		if _, err := New(url, ""); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got error %v", url, err)
		}
	}
}

func TestTablesAreChosenByName(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		wantError(t, f.openError(t, ""), "no tables")

		f.exec(t, `CREATE TABLE "My ""Stars""; --" ("select" bigint, "RA (J2000)" real, "a""b`+"`"+`c $1?" real);
			INSERT INTO "My ""Stars""; --" VALUES (1, 10, 20), (2, 30, 40)`)
		for _, name := range []string{"", `My "Stars"; --`, `"my ""stars""; --"`} {
			wantRows(t, f.open(t, name), "1|10|20", "2|30|40")
		}
		if found := idsIn(t, f.open(t, ""), sky.Circle{Center: sky.NewPosition(30, 40), Radius: 1}, inDegrees); len(found) != 1 || !found[2] {
			t.Errorf("got the rows %v, want only 2", found)
		}

		f.exec(t, `CREATE VIEW bright AS SELECT "select" * 2 AS twice FROM "My ""Stars""; --"`)
		wantRows(t, f.open(t, "Bright"), "2", "4")
		wantError(t, f.openError(t, ""), "bright", `"My ""Stars""; --"`)
		wantError(t, f.openError(t, "bright; DROP VIEW bright"), "no table", "bright")
		if f.open(t, "bright").Describe().Identity == f.open(t, `My "Stars"; --`).Describe().Identity {
			t.Error("two tables have one identity")
		}
	})
}

func TestUnitsComeFromTAPSchema(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		tapColumns, qualified := `"TAP_SCHEMA.columns"`, "main.stars"
		if f.postgres {
			tapColumns, qualified = "tap_schema.columns", `public."stars"`
			f.exec(t, "CREATE SCHEMA tap_schema")
		} else if f.mysql {
			tapColumns, qualified = "TAP_SCHEMA.columns", "sky.stars"
			f.exec(t, "CREATE SCHEMA TAP_SCHEMA")
		}
		f.exec(t, fmt.Sprintf(`CREATE TABLE stars (ra real, "Dec" real, mag real);
			CREATE TABLE %s (table_name text, column_name text, unit text, ucd text, description text);
			INSERT INTO %[1]s VALUES ('Stars', 'RA', 'rad', 'pos.eq.ra', 'Right ascension'), ('%s', '"Dec"', 'deg', NULL, NULL),
				('other.stars', 'mag', 'Jy', NULL, NULL), ('stars', 'gone', 'm', NULL, NULL)`, tapColumns, qualified))
		var got []string
		for _, field := range f.open(t, "").Describe().Fields {
			got = append(got, field.Unit+"|"+field.UCD+"|"+field.Description)
		}
		if want := []string{"rad|pos.eq.ra|Right ascension", "deg||", "||"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestScansAndEstimates(t *testing.T) {
	const rows = 2*batchRows + 5
	onEachEngine(t, func(t *testing.T, f fixture) {
		f.exec(t, "CREATE TABLE s (id bigint, ra real, dec real); INSERT INTO s "+f.counting(rows)+"SELECT i, i % 360, 0 FROM n")
		f.analyze(t)
		opened := f.open(t, "s")
		north := adapters.Request{Columns: []int{0}, Region: sky.Range{RAMax: 360, DecMin: 30, DecMax: 90}, Coordinates: inDegrees}

		t.Run("concurrent scans each get every row, in the columns asked for", func(t *testing.T) {
			var scans sync.WaitGroup
			for range maxConnections + 2 {
				scans.Go(func() {
					got, err := scan(t.Context(), opened, adapters.Request{Columns: []int{2, 0, 0}})
					if err != nil || len(got) != rows || !slices.Contains(got, "0|7|7") {
						t.Errorf("got %d rows and error %v", len(got), err)
					}
				})
			}
			scans.Wait()
		})
		t.Run("the consumer's error comes back as it is", func(t *testing.T) {
			refusal, calls := errors.New("enough"), 0
			_, err := opened.Scan(t.Context(), everything(opened), func(*table.Batch) error { calls++; return refusal })
			if !errors.Is(err, refusal) || err.Error() != "enough" || calls != 1 {
				t.Errorf("got error %v after %d calls", err, calls)
			}
		})
		t.Run("an empty region asks nothing", func(t *testing.T) {
			request := adapters.Request{Columns: []int{0}, Region: sky.Ranges{}, Coordinates: inDegrees}
			if stats, err := opened.Scan(t.Context(), request, nil); err != nil || stats.Requests != 0 {
				t.Errorf("got %+v and error %v", stats, err)
			}
		})
		t.Run("a region needs positions", func(t *testing.T) {
			_, err := scan(t.Context(), opened, adapters.Request{Columns: []int{0}, Region: north.Region})
			wantError(t, err, "position columns")
		})
		t.Run("a probe counts the region", func(t *testing.T) {
			if got, err := opened.estimate(t.Context(), north, noDeadline); err != nil || got.Rows != 0 {
				t.Errorf("got %+v and error %v, want no rows", got, err)
			}
		})
		t.Run("a late probe gives way to the share of the sky", func(t *testing.T) {
			if got, err := opened.estimate(t.Context(), north, 0); err != nil || got.Rows < rows/10 || got.Rows > rows/3 {
				t.Errorf("got %+v and error %v, want about a quarter of %d", got, err, rows)
			}
		})
		t.Run("a renamed column is an error", func(t *testing.T) {
			f.exec(t, "ALTER TABLE s RENAME COLUMN id TO serial")
			_, err := scan(t.Context(), opened, everything(opened))
			wantError(t, err, "column", "id")
		})
	})
}

func TestCancellationStopsTheDatabase(t *testing.T) {
	onEachEngine(t, func(t *testing.T, f fixture) {
		// The view gives some batches, and then works for ever without giving a row.
		f.exec(t, fmt.Sprintf("CREATE VIEW endless AS %s SELECT i FROM n WHERE i + 0 <= %d", f.counting(1<<62), 2*batchRows))
		opened := f.open(t, "endless")

		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		_, err := opened.Scan(ctx, everything(opened), func(*table.Batch) error {
			time.AfterFunc(200*time.Millisecond, cancel)
			return nil
		})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("the scan gave error %v", err)
		}
		if _, err := opened.Estimate(ctx, everything(opened)); !errors.Is(err, context.Canceled) {
			t.Errorf("the cancelled estimate gave error %v", err)
		}
		if got, err := opened.estimate(t.Context(), everything(opened), 50*time.Millisecond); err != nil || got.Rows < 1 {
			t.Errorf("the late estimate gave %+v and error %v", got, err)
		}
		if f.postgres || f.mysql {
			working := "SELECT FROM pg_stat_activity WHERE state = 'active' AND query LIKE '%end' || 'less%'"
			if f.mysql {
				working = "SELECT 1 FROM information_schema.processlist WHERE info LIKE concat('%end', 'less%')"
			}
			eventually(t, "the server stops working", func() bool {
				active, err := opened.db.texts(t.Context(), working)
				return err == nil && len(active) == 0
			})
		}
	})
}

// eventually waits for something that another process does in its own time.
func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// wantVersionsToFollow checks that each change, and nothing else, gives the table s a new version.
func wantVersionsToFollow(t *testing.T, f fixture, changes ...string) {
	t.Helper()
	s := f.source(t, "s")
	version := func() string {
		opened, err := s.Open(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		defer opened.Close()
		if _, err := scan(t.Context(), opened, everything(opened)); err != nil {
			t.Fatal(err)
		}
		return opened.Describe().Version
	}
	for _, change := range changes {
		before := version()
		if again := version(); before == "" || again != before {
			t.Fatalf("before %s: got the versions %q and %q", change, before, again)
		}
		f.exec(t, change)
		if version() == before {
			t.Errorf("%s left the version as it was", change)
		}
	}
}
