package jobs

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	_ "modernc.org/sqlite" // the embedded database
)

// sqliteDatabase serves the processes of one machine. Each transaction locks all of it.
type sqliteDatabase struct {
	sqliteConnection
	db    *sql.DB
	river *river.Client[*sql.Tx]
}

func openSQLite(path string) (database, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	address := url.URL{
		Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: "_txlock=immediate&_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=secure_delete(ON)",
	}
	db, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // SQLite has one writer, and River asks for this
	return &sqliteDatabase{sqliteConnection: sqliteConnection{db}, db: db}, nil
}

// migrate has no lock that spans River's transactions. Of two processes that make the same change, one fails, rolls
// back and finds it made when it tries again.
func (d *sqliteDatabase) migrate(ctx context.Context, logger *slog.Logger, prepare func() error) error {
	const attempts, longestPause = 20, 100 * time.Millisecond
	for attempt := 1; ; attempt++ {
		err := prepare()
		if err == nil {
			err = migrateRiver(ctx, riversqlite.New(d.db), logger)
		}
		if _, final := errors.AsType[formatError](err); err == nil || final || attempt == attempts || !pause(ctx, rand.N(longestPause)) {
			return err
		}
	}
}

func (d *sqliteDatabase) newScheduler(config *river.Config) (_ scheduler, err error) {
	d.river, err = river.NewClient(riversqlite.New(d.db), config)
	return d.river, err
}

func (d *sqliteDatabase) transact(ctx context.Context, do func(transaction) error) error {
	tx, err := d.db.BeginTx(context.WithoutCancel(ctx), nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // fails after Commit, as it should
	if err := do(sqliteTransaction{sqliteConnection{tx}, tx, d.river}); err != nil {
		return err
	}
	return tx.Commit()
}

func (d *sqliteDatabase) close() error { return d.db.Close() }

// sqliteConnection cancels no statement: the driver would give up its connection, and all statements are short.
type sqliteConnection struct {
	runner interface {
		ExecContext(context.Context, string, ...any) (sql.Result, error)
		QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	}
}

var sqliteDialect = strings.NewReplacer("{now}", "CAST(round(unixepoch('subsec') * 1000) AS INTEGER)", "{lock}", "")

func (c sqliteConnection) exec(ctx context.Context, statement string, args []any) (int64, error) {
	result, err := c.runner.ExecContext(context.WithoutCancel(ctx), sqliteDialect.Replace(statement), args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (c sqliteConnection) query(ctx context.Context, statement string, args []any, read func(rows) error) error {
	found, err := c.runner.QueryContext(context.WithoutCancel(ctx), sqliteDialect.Replace(statement), args...) //nolint:rowserrcheck // read does
	if err != nil {
		return err
	}
	defer found.Close()
	return read(found)
}

type sqliteTransaction struct {
	sqliteConnection
	tx    *sql.Tx
	river *river.Client[*sql.Tx]
}

func (t sqliteTransaction) insert(ctx context.Context, task stepTask) (int64, error) {
	return insertTask(context.WithoutCancel(ctx), t.river, t.tx, task)
}

func (sqliteTransaction) exclude(context.Context, string) error { return nil }
