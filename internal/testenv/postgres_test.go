package testenv

import (
	"testing"

	"github.com/jackc/pgx/v5"
)

func TestPostgresKeepsItsRowsAndItsPortThroughACrashAndAStop(t *testing.T) {
	cluster := PostgresCluster(t)
	url := cluster.URL()
	run := func(statement string) (rows int64, err error) {
		db, err := pgx.Connect(t.Context(), url)
		if err != nil {
			return 0, err
		}
		defer db.Close(t.Context())
		tag, err := db.Exec(t.Context(), statement)
		return tag.RowsAffected(), err
	}
	if _, err := run("CREATE TABLE kept AS SELECT 1"); err != nil {
		t.Fatal(err)
	}
	for name, end := range map[string]func() error{"Kill": cluster.Kill, "Stop": cluster.Stop} {
		if err := end(); err != nil {
			t.Fatal(err)
		}
		if _, err := run("SELECT 1"); err == nil {
			t.Errorf("the server answers after %s", name)
		}
		if err := cluster.Restart(); err != nil {
			t.Fatal(err)
		}
		if rows, err := run("SELECT * FROM kept"); rows != 1 {
			t.Errorf("after %s: %d rows, %v", name, rows, err)
		}
	}
}
