package jobs

import (
	"context"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/rivermigrate"
)

// databasePatience is how long a statement or a transaction may take before the database counts as unavailable.
const databasePatience = 10 * time.Second

// database is SQLite or PostgreSQL. Its statements are SQL that both take, in which {now} is the database's time in
// Unix milliseconds, and {lock} locks the selected rows until the transaction ends.
type database interface {
	connection
	transact(ctx context.Context, do func(transaction) error) error
	// migrate calls prepare, and then makes or updates River's tables. Any number of processes may do so at once.
	migrate(ctx context.Context, logger *slog.Logger, prepare func() error) error
	// newScheduler must be called before a task is inserted.
	newScheduler(*river.Config) (scheduler, error)
	close() error
}

// openDatabase also returns a name for the database that holds no secret. It does not connect yet.
func openDatabase(ctx context.Context, options Options) (_ database, name string, err error) {
	if options.Database != "" {
		return openPostgres(ctx, options.Database)
	}
	db, err := openSQLite(filepath.Join(options.Dir, "jobs.sqlite"))
	return db, options.Dir, err
}

type connection interface {
	exec(ctx context.Context, statement string, args []any) (changed int64, err error)
	query(ctx context.Context, statement string, args []any, read func(rows) error) error
}

type transaction interface {
	connection
	insert(ctx context.Context, task stepTask) (id int64, err error)
	// exclude waits for every other transaction that has excluded the same name.
	exclude(ctx context.Context, name string) error
}

type rows interface {
	Next() bool
	Scan(into ...any) error
	Err() error
}

// scheduler is River's client.
type scheduler interface {
	Start(context.Context) error
	Stop(context.Context) error
	StopAndCancel(context.Context) error
}

func migrateRiver[Tx any](ctx context.Context, driver riverdriver.Driver[Tx], logger *slog.Logger) error {
	migrator, err := rivermigrate.New(driver, &rivermigrate.Config{Logger: logger})
	if err == nil {
		_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	}
	return err
}

func insertTask[Tx any](ctx context.Context, client *river.Client[Tx], tx Tx, task stepTask) (int64, error) {
	inserted, err := client.InsertTx(ctx, tx, task, nil)
	if err != nil {
		return 0, err
	}
	return inserted.Job.ID, nil
}

// session runs statements, alone or in a transaction. Each of its errors is an UnavailableError.
type session struct {
	ctx        context.Context
	connection connection
	health     *health
}

func (q *Queue) session(ctx context.Context) session { return session{ctx, q.db, &q.dbHealth} }

func (s session) exec(statement string, args ...any) (changed int64, err error) {
	ctx, cancel := context.WithTimeout(s.ctx, databasePatience)
	defer cancel()
	changed, err = s.connection.exec(ctx, statement, args)
	return changed, s.health.check(s.ctx, err)
}

// query scans each row into the same variables, and then calls each.
func (s session) query(statement string, args, into []any, each func()) error {
	ctx, cancel := context.WithTimeout(s.ctx, databasePatience)
	defer cancel()
	return s.health.check(s.ctx, s.connection.query(ctx, statement, args, func(r rows) error {
		for r.Next() {
			if err := r.Scan(into...); err != nil {
				return err
			}
			each()
		}
		return r.Err()
	}))
}

// row reads a row, if there is one.
func (s session) row(statement string, args []any, into ...any) (found bool, err error) {
	err = s.query(statement, args, into, func() { found = true })
	return found, err
}

func (s session) now() (time.Time, error) {
	var milliseconds int64
	_, err := s.row(`SELECT {now}`, nil, &milliseconds)
	return time.UnixMilli(milliseconds).UTC(), err
}

// transact returns the error of do as it is. After an UnavailableError, the transaction may have been committed.
func (q *Queue) transact(ctx context.Context, do func(session, transaction) error) error {
	bounded, cancel := context.WithTimeout(context.WithoutCancel(ctx), databasePatience)
	defer cancel()
	var refusal error
	err := q.db.transact(bounded, func(tx transaction) error {
		refusal = do(session{bounded, tx, &q.dbHealth}, tx)
		return refusal
	})
	if refusal != nil {
		return refusal
	}
	return q.dbHealth.check(ctx, err)
}
