package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/skyquery-go/skyquery/internal/testenv/pgcluster"
)

// q3cSettings keep both tables and any sort in memory. Compiling the query would cost more than it saves.
var q3cSettings = []string{"shared_buffers = 1GB", "work_mem = 256MB", "random_page_cost = 1.1", "jit = off"}

// q3cJoin keeps every column, as the other programs do. A lateral subquery with LIMIT 1 is about as quick.
// PostgreSQL plans either for one core.
const q3cJoin = `
	CREATE UNLOGGED TABLE answer AS
	SELECT DISTINCT ON (a.id)
		a.id a_id, a.ra a_ra, a.dec a_dec, a.err a_err, a.mag a_mag, a.obj a_obj,
		b.id b_id, b.ra b_ra, b.dec b_dec, b.err b_err, b.mag b_mag, b.obj b_obj,
		q3c_dist(a.ra, a.dec, b.ra, b.dec) * 3600 sep_b
	FROM a, b WHERE q3c_join(a.ra, a.dec, b.ra, b.dec, %v)
	ORDER BY a.id, sep_b`

// withQ3C runs use on a connection to a new cluster.
func withQ3C(ctx context.Context, use func(*pgx.Conn) error) (err error) {
	cluster, err := pgcluster.Start(q3cSettings...)
	if errors.Is(err, pgcluster.ErrNotInstalled) {
		return errMissing
	} else if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, cluster.Remove()) }()
	db, err := pgx.Connect(ctx, cluster.URL())
	if err != nil {
		return err
	}
	defer db.Close(ctx)
	return use(db)
}

func q3cVersion(ctx context.Context) (version string, err error) {
	const query = `
		SELECT default_version || ' in PostgreSQL ' || split_part(current_setting('server_version'), ' ', 1)
		FROM pg_available_extensions WHERE name = 'q3c'`
	err = withQ3C(ctx, func(db *pgx.Conn) error { return db.QueryRow(ctx, query).Scan(&version) })
	if errors.Is(err, pgx.ErrNoRows) {
		return "", errMissing
	}
	return version, err
}

// matchByQ3C does a two-way best match. Loading, indexing and clustering the tables are not timed.
func matchByQ3C(ctx context.Context, b *bench, m match) (measured measurement, answer []tuple, err error) {
	err = withQ3C(ctx, func(db *pgx.Conn) error {
		if err := loadIntoQ3C(ctx, db, m.surveys); err != nil {
			return err
		}
		measured, err = b.repeat(func() (usage, error) {
			if _, err := db.Exec(ctx, "DROP TABLE IF EXISTS answer"); err != nil {
				return usage{}, err
			}
			start := time.Now()
			_, err := db.Exec(ctx, fmt.Sprintf(q3cJoin, m.radius.Degrees()))
			return usage{elapsed: time.Since(start)}, err
		})
		if err != nil {
			return err
		}
		rows, _ := db.Query(ctx, "SELECT a_id, b_id FROM answer") // rows holds any error
		answer, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (tuple, error) {
			var ids [2]int64
			if err := row.Scan(&ids[0], &ids[1]); err != nil {
				return tuple{}, err
			}
			return m.tupleOf(ids[:])
		})
		return err
	})
	return measured, answer, err
}

const surveyColumnsInSQL = "id bigint, ra float8, dec float8, err real, mag real, obj bigint"

func (s survey) rowsToCopy() pgx.CopyFromSource {
	observer := s.observer()
	return pgx.CopyFromSlice(s.rows, func(row int) ([]any, error) {
		d := observer.detect(row)
		return []any{s.firstID + int64(row), d.ra, d.dec, d.errArcsec, d.magnitude, d.object}, nil
	})
}

func loadIntoQ3C(ctx context.Context, db *pgx.Conn, surveys []survey) error {
	const (
		create = `
			CREATE EXTENSION IF NOT EXISTS q3c;
			CREATE UNLOGGED TABLE %s (` + surveyColumnsInSQL + `)`
		index = `
			CREATE INDEX %[1]s_q3c ON %[1]s (q3c_ang2ipix(ra, dec));
			CLUSTER %[1]s USING %[1]s_q3c;
			ANALYZE %[1]s`
	)
	for _, s := range surveys {
		if _, err := db.Exec(ctx, fmt.Sprintf(create, s.name)); err != nil {
			return err
		}
		if _, err := db.CopyFrom(ctx, pgx.Identifier{s.name}, []string{"id", "ra", "dec", "err", "mag", "obj"}, s.rowsToCopy()); err != nil {
			return err
		}
		if _, err := db.Exec(ctx, fmt.Sprintf(index, s.name)); err != nil {
			return err
		}
	}
	return nil
}
