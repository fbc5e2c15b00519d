package query_test

import (
	"context"
	"database/sql"
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	_ "modernc.org/sqlite"

	"github.com/skyquery-go/skyquery/adapters"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

var randomSkies = flag.Int("skies", 12, "on how many random skies to compare queries with SQLite")

// TestQueriesAgreeWithSQLiteRunningThemWhole gives SQLite each query as it stands, with the haversine formula for
// geometry. It tries every pair of rows, and shares nothing with our planning or our evaluator.
func TestQueriesAgreeWithSQLiteRunningThemWhole(t *testing.T) {
	const queriesPerSky = 60
	withRows := 0
	for seed := range *randomSkies {
		g := &generator{Rand: skytest.NewRand(seed)}
		g.field = skytest.AwkwardField(g.Rand)
		g.field.Size = min(max(g.field.Size, sky.Arcsecond), 20)
		tables, db := g.tables(t)
		for range queriesPerSky {
			text, plain := g.statement()
			options := planner.Options{Workers: 1 + g.IntN(3), Memory: pick(g.Rand, int64(0), 0, 0, 2000)}
			a, err := try(t, query.Request{Text: text, Tables: tables, Options: options})
			if err != nil {
				t.Fatalf("seed %d: %s: %v", seed, text, err)
			}
			if got, want := a.rows(""), selectIntegers(t, db, plain); !slices.Equal(got, want) {
				t.Fatalf("seed %d, memory %d: %s\n got %d rows: %.400v\nwant %d rows: %.400v", seed, options.Memory, text, len(got), fmt.Sprint(got), len(want), fmt.Sprint(want))
			}
			withRows += min(a.Batch.Len(), 1)
		}
	}
	if withRows < *randomSkies*queriesPerSky/2 {
		t.Errorf("only %d queries gave any rows", withRows)
	}
}

func selectIntegers(t *testing.T, db *sql.DB, statement string) (rows []string) {
	found, err := db.QueryContext(t.Context(), statement)
	if err != nil {
		t.Fatalf("%s: %v", statement, err)
	}
	defer found.Close()
	names, _ := found.Columns()
	cells := make([]any, len(names))
	for found.Next() {
		texts := make([]string, len(cells))
		for i := range cells {
			cells[i] = new(sql.NullString)
		}
		ct.Must(t, found.Scan(cells...))
		for i, cell := range cells {
			if texts[i] = cell.(*sql.NullString).String; texts[i] == "" {
				texts[i] = "null"
			}
		}
		rows = append(rows, strings.Join(texts, "|"))
	}
	ct.Must(t, found.Err())
	slices.Sort(rows)
	return rows
}

type generator struct {
	*rand.Rand
	field skytest.Field
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (g *generator) tables(t *testing.T) (tables []query.Table, db *sql.DB) {
	db, err := sql.Open("sqlite", ":memory:")
	ct.Must(t, err)
	t.Cleanup(func() { db.Close() })
	db.SetMaxOpenConns(1)
	fields := append(slices.Clone(ct.Fields), table.Field{Name: "k", Type: table.Int32}, table.Field{Name: "r", Type: table.Float64})
	positions := g.field.Positions(g.Rand, 30)
	for _, name := range []string{"t1", "t2", "t3"} {
		_, err := db.ExecContext(t.Context(), "CREATE TABLE "+name+" (id, ra, dec, k, r)")
		ct.Must(t, err)
		var rows [][]any
		for id := range pick(g.Rand, int64(1), 8, 14, 14, 14) {
			p := pick(g.Rand, positions...)
			row := []any{id, p.RA.Degrees(), p.Dec.Degrees(), pick[any](g.Rand, int32(0), int32(1), int32(2), int32(5), nil), pick[any](g.Rand, g.radius(), g.radius(), -g.radius(), nil)}
			_, err := db.ExecContext(t.Context(), "INSERT INTO "+name+" VALUES (?, ?, ?, ?, ?)", row...)
			ct.Must(t, err)
			rows = append(rows, row)
		}
		made := inMemory(name, fields, tabletest.Batch(fields, rows...))
		if g.IntN(3) == 0 {
			made.Source = distant{made.Source}
		}
		tables = append(tables, made)
	}
	return tables, db
}

// distant is a source that says that it is not local, and so gets the plans of an archive.
type distant struct{ adapters.Source }

type distantTable struct{ adapters.Table }

func (d distant) Open(ctx context.Context) (adapters.Table, error) {
	opened, err := d.Source.Open(ctx)
	return distantTable{opened}, err
}

func (d distantTable) Describe() adapters.Description {
	description := d.Table.Describe()
	description.Local = false
	return description
}

func (g *generator) radius() float64 { return g.field.Size.Degrees() * (0.05 + g.Float64()) }

// grammar gives the forms of each part of a query. In {part:x,y}, x and y are the aliases that it calls $1 and $2.
var grammar = map[string][]string{
	"query": {
		"SELECT a.id, a.k FROM {table} AS a WHERE {filter:a}",
		"SELECT a.id, b.id, b.k FROM {table} AS a {join} {table} AS b ON {on:a,b} {where:a,b}",
		"SELECT a.id, b.id, b.k FROM {table} AS a {join} {table} AS b ON {on:a,b} {where:a,b}",
		"SELECT a.id, b.id FROM {table} AS a, {table} AS b WHERE {on:b,a} AND {filter:b}",
		"SELECT a.id, b.id, c.id FROM {table} AS a {join} {table} AS b ON {on:a,b} {join} {table} AS c ON {on:b,c} {where:a,c}",
		"SELECT a.id, b.id, c.id FROM {table} AS a JOIN {table} AS b ON {on:a,b} JOIN {table} AS c ON {on:c,a} {where:b,c}",
		"SELECT a.id, b.id, c.id FROM {table} AS a {join} ({table} AS b {join} {table} AS c ON {on:b,c}) ON {on:a,c}",
		"SELECT COUNT(*), SUM(a.id * d.id + c.id) FROM {table} AS a, {table} AS b, {table} AS c, {table} AS d WHERE {link:a,b} AND {link:c,d} AND {link:c,b} AND {test:d}",
		"SELECT a.k, COUNT(*), COUNT(DISTINCT b.k), MIN(b.id), SUM(b.k) FROM {table} AS a {join} {table} AS b ON {on:a,b} GROUP BY a.k HAVING {having}",
		"SELECT COUNT(*) FROM {table} AS a {join} {table} AS b ON {on:a,b} {where:b,a}",
		"SELECT DISTINCT k, b.id / 3 FROM {table} AS a {join} {table} AS b USING (k)",
		"SELECT * FROM (SELECT a.id, a.k FROM {table} AS a WHERE {filter:a} {set} SELECT b.id, b.k + 0 FROM {table} AS b) AS s WHERE s.k IS NULL OR s.id > 3",
	},
	"table": {
		"t1", "t2", "t3", "t1", "t2", "(SELECT * FROM t2 AS x WHERE {test:x})", "(SELECT id, ra, dec, COALESCE(k, 1) AS k, r * 2 AS r FROM t3)",
		"(SELECT id, 7 AS k, dec, ra + 0 AS ra, r FROM t1)", "(SELECT * FROM t1 {set} SELECT * FROM t2)",
		"(SELECT MIN(id) AS id, MAX(ra) AS ra, MAX(dec) AS dec, k, MAX(r) AS r FROM t3 GROUP BY k)",
	},
	"join":   {"JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"},
	"set":    {"UNION", "UNION ALL", "EXCEPT", "INTERSECT"},
	"having": {"COUNT(*) > 1", "a.k < 5", "MAX(b.id) > a.k OR a.k IS NULL"},
	"where":  {"", "", "WHERE {filter:$1}", "WHERE {filter:$2}", "WHERE {test:$1} OR {test:$2}"},
	"on":     {"{link:$1,$2}", "{link:$2,$1}", "{link:$1,$2} AND {test:$1}", "{test:$2} AND {link:$1,$2}", "{link:$1,$2} AND $1.id <> $2.id", "{link:$1,$2} AND {link:$1,$2}"},
	"link": {
		"<$1.ra, $1.dec|$2.ra, $2.dec|{radius}>", "<$1.ra, $1.dec|$2.ra, $2.dec|{radius}>", "<$1.ra, $1.dec|$2.ra, $2.dec|{radius}>",
		"<$1.ra, $1.dec|$2.ra, $2.dec|$1.r>", "<$1.ra, $1.dec|$2.ra, $2.dec|COALESCE($2.r, {radius})>", "<$1.ra, $1.dec|$2.ra, $2.dec|SQRT(POWER($1.r, 2) + $2.r * $2.r)>",
		"$1.k = $2.k", "$1.id = $2.k + 1", "$1.k > $2.id",
	},
	"test": {
		"$1.k > 0", "$1.k IS NULL", "COALESCE($1.k, 0) < 2", "$1.id NOT IN (1, 2, 3)", "<$1.ra, $1.dec|{center}|{radius}>", "<{center}|$1.ra, $1.dec|{radius}>",
		"NOT <$1.ra, $1.dec|{center}|{radius}>", "(<$1.ra, $1.dec|{center}|{radius}> OR <$1.ra, $1.dec|{center}|{radius}> AND $1.k > 0)",
	},
	"filter": {
		"{test:$1}", "{test:$1}", "{test:$1} AND {test:$1}", "{not} EXISTS (SELECT * FROM {table} AS y WHERE {on:$1,y})",
		"$1.k {not} IN (SELECT y.k FROM {table} AS y WHERE {test:y})", "$1.k {not} IN (SELECT DISTINCT y.k FROM {table} AS y WHERE {link:y,$1})",
		"({test:$1} OR NOT $1.id IN (SELECT y.k FROM {table} AS y))", "$1.id <= (SELECT MAX(y.k) FROM {table} AS y)",
	},
	"not": {"", "NOT"},
}

// nearSpellings are the ways in which ADQL says that $1 is within $3 of $2.
var nearSpellings = []string{
	"DISTANCE($1, $2) < $3", "DISTANCE(POINT('ICRS', $1), POINT($2)) <= $3", "$3 * 3600 > 3600 * DISTANCE($2, $1)", "RADIANS(DISTANCE($1, $2)) <= RADIANS($3)",
	"DISTANCE($1, $2) / 2 BETWEEN 0 AND $3 / 2", "1 = CONTAINS(POINT('', $1), CIRCLE('', $2, $3))", "INTERSECTS(CIRCLE(POINT($2), $3), POINT($1)) > 0",
}

var (
	partName = regexp.MustCompile(`\{([a-z]+):?([a-z]*),?([a-z]*)\}`)
	nearness = regexp.MustCompile(`<([^<>|]+)\|([^<>|]+)\|([^<>|]+)>`)
)

func (g *generator) expand(form string) string {
	return partName.ReplaceAllStringFunc(form, func(part string) string {
		switch m := partName.FindStringSubmatch(part); m[1] {
		case "radius":
			return fmt.Sprintf("%e", g.radius())
		case "center":
			center := g.field.Position(g.Rand)
			return fmt.Sprintf("%.15e, %.15e", center.RA, center.Dec)
		default:
			return g.expand(strings.NewReplacer("$1", m[2], "$2", m[3]).Replace(pick(g.Rand, grammar[m[1]]...)))
		}
	})
}

// statement returns one query in ADQL and in SQL.
func (g *generator) statement() (adql, plain string) {
	text := g.expand("{query}")
	adql = nearness.ReplaceAllStringFunc(text, func(near string) string {
		return nearness.ReplaceAllString(near, pick(g.Rand, nearSpellings...))
	})
	return adql, nearness.ReplaceAllStringFunc(text, func(near string) string {
		m := nearness.FindStringSubmatch(near)
		ra1, dec1, _ := strings.Cut(m[1], ",")
		ra2, dec2, _ := strings.Cut(m[2], ",")
		return fmt.Sprintf("degrees(2 * asin(sqrt(pow(sin(radians(%[2]s - %[4]s) / 2), 2) + "+
			"cos(radians(%[2]s)) * cos(radians(%[4]s)) * pow(sin(radians(%[1]s - %[3]s) / 2), 2)))) < %[5]s", ra1, dec1, ra2, dec2, m[3])
	})
}
