package cluster

import (
	"context"
	"fmt"
	"os/exec"
	"strings"

	"github.com/jackc/pgx/v5"
)

// LoadTable makes a table in the cluster's PostgreSQL and gives it the zone index. The columns are written as in SQL,
// and the configuration must hold a catalog of the table's name.
func (c *Cluster) LoadTable(ctx context.Context, name, columns string, rows pgx.CopyFromSource) error {
	db, err := pgx.Connect(ctx, c.Postgres.URL())
	if err != nil {
		return err
	}
	defer db.Close(ctx)
	if _, err := db.Exec(ctx, fmt.Sprintf("CREATE UNLOGGED TABLE %s (%s)", name, columns)); err != nil {
		return err
	}
	described, err := db.Prepare(ctx, "", "SELECT * FROM "+name)
	if err != nil {
		return err
	}
	var names []string
	for _, field := range described.Fields {
		names = append(names, field.Name)
	}
	if _, err := db.CopyFrom(ctx, pgx.Identifier{name}, names, rows); err != nil {
		return err
	}
	if printed, err := exec.CommandContext(ctx, c.Program, "index", name, "--config", c.configPath(), "--no-cache").CombinedOutput(); err != nil {
		return fmt.Errorf("indexing %s: %w\n%s", name, err, printed)
	}
	return nil
}

// SortTables rewrites every table that has a zone index in the order of that index.
func (c *Cluster) SortTables(ctx context.Context) error {
	db, err := pgx.Connect(ctx, c.Postgres.URL())
	if err != nil {
		return err
	}
	defer db.Close(ctx)
	rows, _ := db.Query(ctx, `SELECT format('CLUSTER %1$I USING %2$I; ANALYZE %1$I;', tablename, indexname)
		FROM pg_indexes WHERE indexname LIKE 'skyquery_zone%'`) // CollectRows returns its error
	statements, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err == nil {
		_, err = db.Exec(ctx, strings.Join(statements, ""))
	}
	return err
}
