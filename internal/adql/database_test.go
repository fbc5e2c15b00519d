package adql

import (
	"database/sql"
	"flag"
	"fmt"
	"math"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	_ "github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

var randomConditions = flag.Uint64("conditions", 600, "how many random conditions each test tries")

var overflowMessage = regexp.MustCompile(`(bigint|BIGINT value is|DOUBLE value is) out of range|overflow|underflow`)

// database holds a sample as the table t, on one connection.
type database struct {
	*sql.DB
	sample
	language Language
	// explain asks for a plan, in which usesIndex shows that an index narrows the search.
	explain, usesIndex string
}

func openDatabase(t *testing.T, driver, address string, d database) database {
	t.Helper()
	var err error
	if d.DB, err = sql.Open(driver, address); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Close() })
	d.SetMaxOpenConns(1)
	return d
}

func (d database) run(t *testing.T, statement string, args ...any) {
	t.Helper()
	if _, err := d.Exec(statement, args...); err != nil {
		t.Fatalf("%s: %v", statement, err)
	}
}

// load creates the table with the given column types, and passes each cell through store.
func (d database) load(t *testing.T, types []string, store func(f table.Field, row int, cell any) any) {
	t.Helper()
	p := printer{Dialect: Dialect{Language: d.language}, fields: d.fields}
	var columns, parameters []string
	for i := range d.fields {
		columns = append(columns, p.name(&Value{column: i})+" "+types[i])
		if parameters = append(parameters, "?"); d.language == PostgreSQL {
			parameters[i] = fmt.Sprint("$", i+1)
		}
	}
	d.run(t, "CREATE TABLE t ("+strings.Join(columns, ", ")+")")
	for k, row := range d.rows {
		stored := make([]any, len(row))
		for i, cell := range row {
			stored[i] = store(d.fields[i], k, cell)
		}
		d.run(t, "INSERT INTO t VALUES ("+strings.Join(parameters, ", ")+")", stored...)
	}
	for _, column := range []string{"id", "x", "mag", "s"} {
		d.run(t, "CREATE INDEX by_"+column+" ON t ("+column+")")
	}
}

// query returns every cell of a result as text.
func (d database) query(statement string) (texts []string, err error) {
	rows, err := d.Query(statement)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	names, err := rows.Columns()
	for err == nil && rows.Next() {
		row := make([]any, len(names))
		for i := range row {
			row[i] = new(sql.NullString)
		}
		err = rows.Scan(row...)
		for _, cell := range row {
			texts = append(texts, cell.(*sql.NullString).String)
		}
	}
	if err != nil {
		return nil, err
	}
	return texts, rows.Err()
}

func (d database) statement(t *testing.T, c *Condition) string {
	t.Helper()
	printed, err := c.Print(Dialect{Language: d.language})
	if err != nil {
		t.Fatalf("%v: %v", c, err)
	}
	return "SELECT k FROM t WHERE " + printed
}

// compare reports whether there were rows to compare, which there are not after an overflow.
func (d database) compare(t *testing.T, label, text string) bool {
	t.Helper()
	c := mustParse(t, text, d.fields)
	want, overflowed := selected(c, d.batch)
	statement := d.statement(t, c)
	got, err := d.query(statement + " ORDER BY k")
	// A database takes the terms in its own order, so it may meet an overflow on a row that we never looked at.
	if overflowed != nil || err != nil && overflowMessage.MatchString(err.Error()) {
		return false
	} else if err != nil {
		t.Errorf("%s: %s\n%.2000s\n%v", label, text, statement, err)
		return false
	}
	for k, row := range d.rows {
		if there := slices.Contains(got, fmt.Sprint(k)); there != slices.Contains(want, k) {
			t.Errorf("%s: %s\n%.2000s\nthe database alone says %v for %#v", label, text, statement, there, row)
			break
		}
	}
	return true
}

func (d database) compareAtRandom(t *testing.T, firstSeed uint64) {
	t.Helper()
	var done uint64
	for seed := firstSeed; seed < firstSeed+*randomConditions; seed++ {
		if d.compare(t, fmt.Sprint("seed ", seed), newGenerator(seed, d.sample).condition()) {
			done++
		}
	}
	t.Logf("%d of %d conditions did not overflow", done, *randomConditions)
	if done < *randomConditions*8/10 {
		t.Error("too few conditions were compared")
	}
}

func (d database) keepsTheLaws(t *testing.T) {
	t.Run("random conditions", func(t *testing.T) { d.compareAtRandom(t, 0) })
	t.Run("stated meanings", func(t *testing.T) {
		for _, text := range slices.Concat(truths, unknowns) {
			if !d.compare(t, "plain", text) || !d.compare(t, "negated", "NOT ("+text+")") {
				t.Errorf("%s overflowed", text)
			}
		}
	})
	t.Run("long lists", func(t *testing.T) {
		for _, text := range []string{strings.Repeat("k = 3 OR ", 1200) + "k = 5", "k IN (" + strings.Repeat("3, ", 20000) + "5)"} {
			if !d.compare(t, "long", text) {
				t.Error("a long list failed")
			}
		}
	})
	t.Run("integer overflow is an error", func(t *testing.T) {
		for _, text := range []string{"id + 1 > 0", "id * 4 / 4 > 0", "ABS(id) > 0", "MOD(id - 2, 2) = 0"} {
			if rows, err := d.query(d.statement(t, mustParse(t, text, d.fields))); err == nil {
				t.Errorf("%s gave %d rows", text, len(rows))
			}
		}
	})
	t.Run("indexes serve simple comparisons", func(t *testing.T) {
		for _, text := range []string{
			"id = 4295806720123456789", "id IN (1, 7)", "id BETWEEN 6.5 AND 7.5", "NOT x <= 1e19", "-500 > x", "mag = 12.3", "s = 'ab'", "s IN ('ab', '5')",
		} {
			statement := d.statement(t, mustParse(t, text, d.fields))
			if plan, err := d.query(d.explain + statement); err != nil || !strings.Contains(strings.Join(plan, " "), d.usesIndex) {
				t.Errorf("%s has the plan %q, %v", statement, plan, err)
			}
		}
	})
}

func TestSQLiteSelectsTheSameRows(t *testing.T) {
	t.Parallel()
	d := openDatabase(t, "sqlite", ":memory:",
		database{sample: newSample(true, false), language: SQLite, explain: "EXPLAIN QUERY PLAN ", usesIndex: "SEARCH t USING INDEX"})
	types := []string{"INTEGER", "INTEGER", "INT", "", "REAL", "NUMERIC", "REAL", "TEXT COLLATE NOCASE", "TEXT COLLATE RTRIM", "BOOLEAN", "DATETIME"}
	d.load(t, types, func(f table.Field, row int, cell any) any {
		switch {
		case row%2 == 0:
		case cell == nil && kindOf(f) != textKind:
			return "" // as a CSV import leaves it
		case f.Type == table.Bool:
			return fmt.Sprint(cell)
		case kindOf(f) == timestampKind:
			return strings.Replace(cell.(string), "T", " ", 1)
		}
		return cell
	})
	d.keepsTheLaws(t)
}

func TestPostgreSQLSelectsTheSameRows(t *testing.T) {
	t.Parallel()
	d := openDatabase(t, "pgx", testenv.Postgres(t),
		database{sample: newSample(true, false), language: PostgreSQL, explain: "EXPLAIN ", usesIndex: "Index Cond"})
	d.run(t, "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)")
	d.run(t, "SET jit = off; SET enable_seqscan = off")
	types := []string{"int4", "int8", "int4", "int2", "float8", "float8", "float4", "text COLLATE loose", `varchar(40) COLLATE "und-x-icu"`, "bool", "timestamp"}
	d.load(t, types, func(_ table.Field, _ int, cell any) any { return cell })
	d.keepsTheLaws(t)
	t.Run("backslashes as escapes", func(t *testing.T) {
		d.run(t, "SET standard_conforming_strings = off")
		d.compareAtRandom(t, 1<<32)
	})
}

func TestMariaDBSelectsTheSameRows(t *testing.T) {
	t.Parallel()
	u, err := url.Parse(testenv.MariaDB(t))
	if err != nil {
		t.Fatal(err)
	}
	d := openDatabase(t, "mysql", fmt.Sprintf("%s@tcp(%s)%s", u.User, u.Host, u.Path),
		database{sample: newSample(false, true), language: MySQL, explain: "EXPLAIN FORMAT=JSON ", usesIndex: "used_key_parts"})
	types := []string{
		"INT UNSIGNED", "BIGINT", "INT", "SMALLINT", "DOUBLE", "DOUBLE", "FLOAT", "VARCHAR(40) COLLATE utf8mb4_general_ci",
		"VARCHAR(40) CHARACTER SET utf16", "BOOLEAN", "DATETIME(6)", "BIGINT UNSIGNED",
	}
	d.load(t, types, func(_ table.Field, _ int, cell any) any {
		if x, ok := cell.(float64); ok && math.IsNaN(x) {
			return nil
		}
		return cell
	})
	d.keepsTheLaws(t)
	t.Run("other SQL modes", func(t *testing.T) {
		d.run(t, "SET sql_mode = 'ANSI,TRADITIONAL,NO_BACKSLASH_ESCAPES,HIGH_NOT_PRECEDENCE,EMPTY_STRING_IS_NULL', NAMES latin1")
		d.compareAtRandom(t, 1<<32)
	})
}
