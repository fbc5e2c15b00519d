package testenv

import (
	"errors"
	"testing"

	"github.com/skyquery-go/skyquery/internal/testenv/pgcluster"
)

// Postgres starts an empty PostgreSQL cluster that lasts as long as the test, and returns the URL of its
// superuser. Any password is accepted.
func Postgres(t testing.TB) (url string) {
	t.Helper()
	return PostgresCluster(t).URL()
}

// PostgresCluster is Postgres for a test that stops and restarts the server.
func PostgresCluster(t testing.TB) *pgcluster.Cluster {
	t.Helper()
	cluster, err := pgcluster.Start()
	NeedPostgres(t, err)
	t.Cleanup(func() {
		if err := cluster.Remove(); err != nil {
			t.Error(err)
		}
	})
	return cluster
}

// NeedPostgres takes the error of starting PostgreSQL, and ends the test if there is one.
func NeedPostgres(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, pgcluster.ErrNotInstalled) {
		Missing(t, "%v", err)
	}
	if err != nil {
		t.Fatal(err)
	}
}
