package sqldb

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/sqlite"
	"github.com/skyquery-go/skyquery/table"
)

// summary prints a field's type and all that it promises.
func summary(f table.Field) string {
	words := []string{f.TypeName(), f.XType}
	if f.NotNull {
		words = append(words, "notnull")
	}
	if f.Unicode {
		words = append(words, "unicode")
	}
	if f.MaxBytes > 0 {
		words = append(words, fmt.Sprint("max", f.MaxBytes))
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

// typeCase is a column's declaration, its values in SQL, and what they must be read as. Semicolons part values.
type typeCase struct{ declared, values, field, cells string }

func (c typeCase) open(t *testing.T, f fixture) *openTable {
	t.Helper()
	f.exec(t, fmt.Sprintf("DROP TABLE IF EXISTS s; CREATE TABLE s (mag %s); INSERT INTO s VALUES (%s)",
		c.declared, strings.ReplaceAll(c.values, ";", "), (")))
	return f.open(t, "s")
}

func wantTypes(t *testing.T, f fixture, cases []typeCase) {
	for _, c := range cases {
		t.Run(c.declared, func(t *testing.T) {
			opened := c.open(t, f)
			if got := summary(opened.Describe().Fields[0]); got != c.field {
				t.Errorf("got the field %q, want %q", got, c.field)
			}
			wantRows(t, opened, strings.Split(c.cells, ";")...)
		})
	}
}

// wantMisfits checks that reading each column fails, with its name and the words in cells.
func wantMisfits(t *testing.T, f fixture, cases []typeCase) {
	for _, c := range cases {
		t.Run(c.declared, func(t *testing.T) {
			opened := c.open(t, f)
			_, err := scan(t.Context(), opened, everything(opened))
			wantError(t, err, `column "mag"`, c.cells)
		})
	}
}

func TestSQLiteValuesArriveUnchanged(t *testing.T) {
	wantTypes(t, newSQLiteFixture(t), []typeCase{
		{"INTEGER", "9007199254740993;-9223372036854775808;NULL;'';' '", "int64", "9007199254740993;-9223372036854775808;null;null;null"},
		{"INTEGER PRIMARY KEY", "1", "int64 notnull", "1"},
		{"BIGINT PRIMARY KEY", "NULL", "int64", "null"},
		{"INTEGER NOT NULL", "''", "int64", "null"},
		{"REAL", "0.1;3;'';9e999;NULL", "float64", "0.1;3;null;+Inf;null"},
		{"decimal(10, 7)", "12", "float64", "12"},
		{"VARCHAR(2)", "'α Cen ';'';NULL;'007';'a'||char(0)||'b'", "text unicode", `"α Cen ";"";null;"007";"a\x00b"`},
		{"BOOLEAN", "1;0;'True';'f';''", "bool", "1;0;1;0;null"},
		{"BLOB", "x'00ff';x'';NULL", "uint8[*]", "0 255;;null"},
		{"DATETIME", "'2016-01-02 03:04:05.25';'2016-01-02';''", "text timestamp", `"2016-01-02T03:04:05.25";"2016-01-02";null`},
		{"DATE", "2457389.5", "float64", "2.4573895e+06"},
		{"DATE", "'2 Jan 2016'", "text unicode", `"2 Jan 2016"`},
		{"NUMERIC", "9007199254740993;''", "int64", "9007199254740993;null"},
		{"", "1;2.0", "float64", "1;2"},
		{"", "9007199254740993;0.1", "text unicode", `"9007199254740993";"0.1"`},
		{"", "1;'007';NULL", "text unicode", `"1";"007";null`},
	})
}

func TestSQLiteValuesThatDoNotFitAreErrors(t *testing.T) {
	wantMisfits(t, newSQLiteFixture(t), []typeCase{
		{declared: "REAL", values: "1;'12.5 mag'", cells: `the text "12.5 mag"`},
		{declared: "INTEGER", values: "1.5", cells: "1.5"},
		{declared: "UNSIGNED BIG INT", values: "18446744073709551615", cells: "1.8446744073709552e+19"},
		{declared: "DECIMAL(20,1)", values: "9007199254740993", cells: "9007199254740993"},
		{declared: "BOOLEAN", values: "2", cells: "holds 2"},
		{declared: "TEXT", values: "x'41'", cells: "the blob x'41'"},
		{declared: "TEXT", values: "CAST(x'e9' AS TEXT)", cells: `"\xe9", which is not UTF-8`},
		{declared: "", values: "1;x'41'", cells: "the blob"},
		{declared: "", values: strings.Repeat("1;", sampledValues) + "2.5", cells: "2.5"},
	})
}

func TestSQLiteViewsStrictTablesAndGeneratedColumns(t *testing.T) {
	f := newSQLiteFixture(t)
	f.exec(t, `CREATE TABLE s (n INT NOT NULL, ra TEXT, twice INT AS (2 * n)) STRICT; INSERT INTO s VALUES (1, '10.5'), (2, '');
		CREATE VIEW v AS SELECT n / 2.0, CAST(nullif(ra, '') AS REAL), 'J' || ra, CASE WHEN n > 1 THEN n END FROM s`)
	strict := f.open(t, "s")
	wantRows(t, strict, `1|"10.5"|2`, `2|""|4`)
	if fields := strict.Describe().Fields; !fields[0].NotNull || fields[2].NotNull {
		t.Errorf("got %+v, want only n to be NotNull", fields)
	}
	wantRows(t, f.open(t, "v"), `0.5|10.5|"J10.5"|null`, `1|null|"J"|2`)
}

func TestSQLitePathsThatAreNoDatabase(t *testing.T) {
	dir := t.TempDir()
	missing, text := filepath.Join(dir, "missing.db"), filepath.Join(dir, "stars.csv")
	if err := os.WriteFile(text, []byte(strings.Repeat("id,ra,dec\n", 100)), 0o600); err != nil {
		t.Fatal(err)
	}
	for path, cause := range map[string]string{missing: "does not exist", text: "not a database", dir: "not a file"} {
		wantError(t, fixture{url: "sqlite:" + path}.openError(t, ""), path, cause)
	}
	if _, err := os.Stat(missing); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the missing file was created: %v", err)
	}
}

// writeSQLite puts a database of one cell at path by renaming it there.
func writeSQLite(t *testing.T, path, value string) {
	t.Helper()
	draft := filepath.Join(t.TempDir(), "draft.db")
	sqliteFixtureAt(t, draft).exec(t, "CREATE TABLE s (x); INSERT INTO s VALUES ("+value+")")
	// Some build systems give every file the same time.
	if err := errors.Join(os.Chtimes(draft, time.Unix(1, 0), time.Unix(1, 0)), os.Rename(draft, path)); err != nil {
		t.Fatal(err)
	}
}

func TestSQLiteFileWithAnAwkwardNameIsReplaced(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows allows neither this name nor the renaming of an open file")
	}
	t.Chdir(t.TempDir())
	const path = "file:my stars?mode=rw#1%20.db"
	writeSQLite(t, path, "1")
	s := fixture{url: "sqlite:" + path}.source(t, "")
	old := open(t, s)
	writeSQLite(t, path, "'new'")
	fresh := open(t, s)

	wantRows(t, fresh, `"new"`)
	wantRows(t, old, "1")
	if a, b := old.Describe(), fresh.Describe(); a.Version == b.Version || a.Identity != b.Identity {
		t.Errorf("got %+v and then %+v, want one identity and two versions", a, b)
	}
	// A second scan at the same time needs a new connection, which cannot reach the old file.
	err := old.db.(*sqliteFile).each(t.Context(), "SELECT 1", nil, func(*sqlite.Statement) error {
		_, err := scan(t.Context(), old, everything(old))
		return err
	})
	wantError(t, err, "replaced")
}

func TestSQLiteVersionFollowsCommits(t *testing.T) {
	for _, journal := range []string{"delete", "wal"} {
		t.Run(journal, func(t *testing.T) {
			f := newSQLiteFixture(t)
			f.exec(t, "PRAGMA journal_mode = "+journal+"; CREATE TABLE s (x INT)")
			wantVersionsToFollow(t, f, "INSERT INTO s VALUES (1)", "UPDATE s SET x = 2",
				"PRAGMA wal_checkpoint(RESTART); UPDATE s SET x = 3", "UPDATE s SET x = 4", "UPDATE s SET x = 5", "ALTER TABLE s ADD y")
		})
	}
}

func TestSQLiteWaitsForAWriterAndNeverWrites(t *testing.T) {
	f := newSQLiteFixture(t)
	f.exec(t, "CREATE TABLE s (x INT)")
	opened := f.open(t, "s")
	_, err := opened.db.texts(t.Context(), "DELETE FROM s")
	wantError(t, err, "readonly")

	f.exec(t, "BEGIN EXCLUSIVE; INSERT INTO s VALUES (1)")
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
	defer cancel()
	if _, err := scan(ctx, opened, adapters.Request{Columns: []int{0}}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("the scan of a locked file gave error %v", err)
	}
	committed := make(chan error)
	time.AfterFunc(30*time.Millisecond, func() { committed <- f.run("COMMIT") })
	wantRows(t, opened, "1")
	if err := <-committed; err != nil {
		t.Error(err)
	}
}
