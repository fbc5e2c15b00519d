package region_test

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

func TestSQLSelectsWhatTheRegionContains(t *testing.T) {
	t.Run("SQLite", func(t *testing.T) { checkSQL(t, "sqlite", ":memory:") })
	t.Run("PostgreSQL", func(t *testing.T) { checkSQL(t, "pgx", testenv.Postgres(t)) })
}

func checkSQL(t *testing.T, driver, address string) {
	db := must(sql.Open(driver, address))(t)
	defer db.Close()
	forSeeds(t, 60, func(seed int, m *maker) {
		r := m.region(seed % 3)
		if seed == 0 {
			r = region.Not(scatteredBoxes(t, 40)) // enough to be nested by halves
		}
		rows := []string{"SELECT CAST(NULL AS DOUBLE PRECISION) AS ra, CAST(NULL AS DOUBLE PRECISION) AS dec, 0 AS inside WHERE 1 = 0"}
		for i, p := range m.samples(100) {
			inside := map[bool]int{true: 1}[r.Contains(p)]
			if p.RA > 180 && i%3 == 0 {
				p.RA -= 360
			}
			rows = append(rows, fmt.Sprintf("SELECT %v, %v, %d", p.RA.Degrees(), p.Dec.Degrees(), inside))
		}
		condition := must(region.SQL(r, "t.ra", `"dec"`))(t)
		var wrong int
		query := "SELECT COUNT(*) FROM (" + strings.Join(rows, " UNION ALL ") + ") AS t WHERE " + condition + " <> (inside = 1)"
		if err := db.QueryRow(query).Scan(&wrong); err != nil || wrong > 0 {
			t.Fatalf("seed %d: %d rows are wrong (%v) for %.500v", seed, wrong, err, r)
		}
	})
}

func TestSQLTakesOnlyNamesForColumns(t *testing.T) {
	if text, err := region.SQL(parse(t, "CIRCLE 1 2 3"), "ra) OR (1", "dec"); err == nil {
		t.Errorf("it gives %s", text)
	}
}
