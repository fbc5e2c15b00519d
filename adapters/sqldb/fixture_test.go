package sqldb

import (
	"context"
	"database/sql"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"go.uber.org/goleak"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/table"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fixture is a real database that a test can write to.
type fixture struct {
	url             string
	postgres, mysql bool
	run             func(statements string) error
}

func newSQLiteFixture(t testing.TB) fixture {
	return sqliteFixtureAt(t, filepath.Join(t.TempDir(), "catalog.db"))
}

func sqliteFixtureAt(t testing.TB, path string) fixture {
	db, err := sql.Open("sqlite", path+"?_pragma=synchronous(off)")
	if err != nil {
		t.Fatal(err)
	}
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { db.Close() })
	if err := db.Ping(); err != nil { // creates the file
		t.Fatal(err)
	}
	return fixture{url: "sqlite:" + path, run: func(statements string) error {
		_, err := db.Exec(statements)
		return err
	}}
}

func newPostgresFixture(t testing.TB) fixture { return postgresFixtureAt(t, testenv.Postgres(t)) }

func postgresFixtureAt(t testing.TB, url string) fixture {
	conn, err := pgconn.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close(context.Background()) })
	return fixture{url: url, postgres: true, run: func(statements string) error {
		return conn.Exec(context.Background(), statements).Close()
	}}
}

// bareDec finds a name that is a reserved word to MariaDB alone.
var bareDec = regexp.MustCompile(`([ (])dec\b`)

// newMariaDBFixture takes statements in standard SQL, where names are in double quotes and real is single precision.
func newMariaDBFixture(t testing.TB) fixture {
	url := testenv.MariaDB(t)
	address := strings.TrimSuffix(strings.TrimPrefix(url, "mysql://root@"), "/sky")
	db, err := sql.Open("mysql", "root@tcp("+address+")/sky?multiStatements=true&sql_mode='ANSI_QUOTES,REAL_AS_FLOAT'&time_zone='%2B02:00'")
	if err != nil {
		t.Fatal(err)
	}
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { db.Close() })
	return fixture{url: url, mysql: true, run: func(statements string) error {
		_, err := db.Exec(bareDec.ReplaceAllString(statements, `$1"dec"`))
		return err
	}}
}

// analyze renews what the database's planner knows about the table s.
func (f fixture) analyze(t testing.TB) {
	t.Helper()
	if f.mysql {
		f.exec(t, "ANALYZE TABLE s")
	} else {
		f.exec(t, "ANALYZE s")
	}
}

// wantIndexUsed checks that the database's plan for a request reads the table through the index alone.
func (f fixture) wantIndexUsed(t testing.TB, opened *openTable, request adapters.Request, index string) {
	t.Helper()
	explain, fullScan := "EXPLAIN QUERY PLAN ", `SCAN (main\.)?s\b`
	if f.postgres {
		explain, fullScan = "EXPLAIN ", "Seq Scan"
	} else if f.mysql {
		explain, fullScan = "EXPLAIN ", " s (ALL|index) "
	}
	rows, err := opened.selection(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	steps, err := opened.db.texts(t.Context(), explain+rows.statement("*"))
	// MariaDB calls it a full scan when it picks a range of the index for each row of a join.
	plan := fmt.Sprint(steps)
	if strings.Contains(plan, "Range checked for each record") {
		fullScan = " s index "
		const rowsRead = 9
		ran, err := opened.db.texts(t.Context(), "ANALYZE "+rows.statement("*"))
		if err != nil {
			t.Fatal(err)
		}
		if perLook, err := strconv.ParseFloat(ran[1][rowsRead], 64); err != nil || perLook > 1 {
			t.Errorf("%v: each look into the index reads too much: %v", request.Region, ran)
		}
	}
	if err != nil || !strings.Contains(plan, index) || regexp.MustCompile(fullScan).MatchString(plan) {
		t.Errorf("%v: got error %v and the plan %s, want the index %s", request.Region, err, shorten(plan, 600), index)
	}
}

// onEachEngine runs a test on an empty database of each kind.
func onEachEngine(t *testing.T, test func(*testing.T, fixture)) {
	t.Parallel()
	for name, create := range map[string]func(testing.TB) fixture{
		"sqlite": newSQLiteFixture, "postgres": newPostgresFixture, "mariadb": newMariaDBFixture,
	} {
		t.Run(name, func(t *testing.T) { test(t, create(t)) })
	}
}

func (f fixture) exec(t testing.TB, statements string) {
	t.Helper()
	if err := f.run(statements); err != nil {
		t.Fatalf("%s: %v", shorten(statements, 300), err)
	}
}

func (f fixture) source(t testing.TB, name string) adapters.Source {
	t.Helper()
	s, err := New(f.url, name)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func (f fixture) open(t testing.TB, name string) *openTable {
	t.Helper()
	return open(t, f.source(t, name))
}

func open(t testing.TB, s adapters.Source) *openTable {
	t.Helper()
	opened, err := s.Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { opened.Close() })
	return opened.(*openTable)
}

func (f fixture) openError(t testing.TB, name string) error {
	t.Helper()
	opened, err := f.source(t, name).Open(t.Context())
	if err == nil {
		opened.Close()
	}
	return err
}

func everything(opened adapters.Table) adapters.Request {
	var request adapters.Request
	for i := range opened.Describe().Fields {
		request.Columns = append(request.Columns, i)
	}
	return request
}

// scan returns the rows as tabletest prints them.
func scan(ctx context.Context, opened adapters.Table, request adapters.Request) (rows []string, err error) {
	_, err = opened.Scan(ctx, request, func(batch *table.Batch) error {
		rows = append(rows, tabletest.Rows(batch)...)
		return nil
	})
	return rows, err
}

func wantRows(t testing.TB, opened adapters.Table, want ...string) {
	t.Helper()
	if got, err := scan(t.Context(), opened, everything(opened)); err != nil || !slices.Equal(got, want) {
		t.Errorf("got rows %q and error %v, want %q", got, err, want)
	}
}

func wantError(t testing.TB, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got error %v, want one that mentions %s", err, word)
		}
	}
}

func discard(*table.Batch) error { return nil }
