package jobs

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite" // the embedded database
)

// formatVersion covers the tables below, the JSON of a Job and the keys of files.
const formatVersion = 1

// schema and every statement here are SQL that PostgreSQL takes too. The columns beside the record repeat the parts
// of it by which jobs are searched. Times are Unix milliseconds.
var schema = []string{
	`CREATE TABLE IF NOT EXISTS skyquery_job (
		id TEXT PRIMARY KEY, revision BIGINT NOT NULL, record TEXT NOT NULL,
		service TEXT NOT NULL, client TEXT NOT NULL, phase TEXT NOT NULL, created BIGINT NOT NULL, destruction BIGINT NOT NULL)`,
	`CREATE INDEX IF NOT EXISTS skyquery_job_client ON skyquery_job (client, created)`,
	`CREATE INDEX IF NOT EXISTS skyquery_job_phase ON skyquery_job (phase)`,
	`CREATE INDEX IF NOT EXISTS skyquery_job_destruction ON skyquery_job (destruction)`,
}

func openSQLite(path string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	address := url.URL{
		Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: "_txlock=immediate&_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=secure_delete(ON)",
	}
	db, err := sql.Open("sqlite", address.String())
	if err == nil {
		db.SetMaxOpenConns(1) // SQLite has one writer, and River asks for this
	}
	return db, err
}

// prepareTables makes the tables of a new database, and refuses one of another format before it changes anything.
func (q *Queue) prepareTables(ctx context.Context) error {
	return q.transact(ctx, func(tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, `CREATE TABLE IF NOT EXISTS skyquery_format (version BIGINT NOT NULL)`); err != nil {
			return err
		}
		version := formatVersion
		err := tx.QueryRowContext(ctx, `SELECT version FROM skyquery_format`).Scan(&version)
		if errors.Is(err, sql.ErrNoRows) {
			_, err = tx.ExecContext(ctx, `INSERT INTO skyquery_format VALUES ($1)`, version)
		}
		if version != formatVersion {
			return fmt.Errorf("they are in format %d, and this skyquery reads format %d", version, formatVersion)
		}
		for i := 0; i < len(schema) && err == nil; i++ {
			_, err = tx.ExecContext(ctx, schema[i])
		}
		return err
	})
}

func (q *Queue) transact(ctx context.Context, do func(*sql.Tx) error) error {
	tx, err := q.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // fails after Commit, as it should
	if err := do(tx); err != nil {
		return err
	}
	return tx.Commit()
}

func (q *Queue) insert(ctx context.Context, job *Job) error {
	record, err := json.Marshal(job)
	if err != nil {
		return err
	}
	_, err = q.db.ExecContext(ctx,
		`INSERT INTO skyquery_job (id, revision, record, service, client, phase, created, destruction) VALUES ($1, 1, $2, $3, $4, $5, $6, $7)`,
		job.ID, string(record), job.Service, job.Client, string(job.Phase), job.Created.UnixMilli(), job.Destruction.UnixMilli())
	return err
}

// load treats a job as gone from the moment that it expires, though its record may wait for the next sweep.
func (q *Queue) load(ctx context.Context, id string) (job *Job, revision int64, err error) {
	var record []byte
	err = q.db.QueryRowContext(ctx, `SELECT record, revision FROM skyquery_job WHERE id = $1 AND destruction > $2`, id, now().UnixMilli()).
		Scan(&record, &revision)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, 0, ErrNotFound
	} else if err != nil {
		return nil, 0, err
	}
	job = new(Job)
	return job, revision, json.Unmarshal(record, job)
}

var errOvertaken = errors.New("the job was changed meanwhile")

// update applies a change to the latest record of a job. If another change gets in between, it starts again.
func (q *Queue) update(ctx context.Context, id string, change func(*Job, *sql.Tx) error) (*Job, error) {
	for {
		job, revision, err := q.load(ctx, id)
		if err != nil {
			return nil, err
		}
		phase := job.Phase
		err = q.transact(ctx, func(tx *sql.Tx) error {
			if err := change(job, tx); err != nil {
				return err
			}
			return replace(ctx, tx, job, revision)
		})
		if err == nil && job.Phase != phase {
			q.announceChange()
		}
		if !errors.Is(err, errOvertaken) {
			return job, err
		}
	}
}

func replace(ctx context.Context, tx *sql.Tx, job *Job, revision int64) error {
	record, err := json.Marshal(job)
	if err != nil {
		return err
	}
	result, err := tx.ExecContext(ctx,
		`UPDATE skyquery_job SET revision = revision + 1, record = $1, phase = $2, destruction = $3 WHERE id = $4 AND revision = $5`,
		string(record), string(job.Phase), job.Destruction.UnixMilli(), job.ID, revision)
	if err != nil {
		return err
	}
	if rows, err := result.RowsAffected(); err != nil || rows > 0 {
		return err
	}
	return errOvertaken
}

// search returns the jobs that meet a condition, the newest first.
func (q *Queue) search(ctx context.Context, condition string, args ...any) (found []*Job, err error) {
	rows, err := q.db.QueryContext(ctx, `SELECT record FROM skyquery_job WHERE `+condition+` ORDER BY created DESC, id`, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var record []byte
		job := new(Job)
		if err := rows.Scan(&record); err != nil {
			return nil, err
		}
		if err := json.Unmarshal(record, job); err != nil {
			return nil, err
		}
		found = append(found, job)
	}
	return found, rows.Err()
}
