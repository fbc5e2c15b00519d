package jobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
)

// poolSize does not follow the number of cores, as pgx would have it: many large machines would exhaust the server.
const poolSize = 6

// postgresDatabase serves any number of machines.
type postgresDatabase struct {
	postgresConnection
	pool  *pgxpool.Pool
	river *river.Client[pgx.Tx]
}

// parsePostgresURL repeats nothing of a URL that it cannot read, since it cannot tell then which part is the password.
func parsePostgresURL(address string) (*pgxpool.Config, error) {
	scheme, rest, _ := strings.Cut(address, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return nil, errors.New("the queue must be a URL such as postgres://USER@HOST:PORT/DATABASE")
	}
	config, err := pgxpool.ParseConfig(address)
	// After a bare / ? or # in a password, the rest of it would pass for the name of the database.
	if end := strings.IndexAny(rest, "/?#"); err != nil || (end >= 0 && strings.Contains(rest[end:], "@")) || strings.Count(rest, "@") > 1 {
		return nil, errors.New("the queue's URL cannot be read: check its port, its settings and the files that they name, " +
			"and write any of @ / ? # % in a password as %40 %2F %3F %23 %25")
	}
	if !strings.Contains(address, "pool_max_conns=") {
		config.MaxConns = poolSize
	}
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, databasePatience)
	config.ConnConfig.RuntimeParams["application_name"] = cmp.Or(config.ConnConfig.RuntimeParams["application_name"], "skyquery")
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		// A process that stalls in a transaction must not keep its locks.
		_, err := conn.Exec(ctx, fmt.Sprintf("SET idle_in_transaction_session_timeout = %d", databasePatience.Milliseconds()))
		return err
	}
	return config, nil
}

func openPostgres(ctx context.Context, address string) (_ database, name string, err error) {
	config, err := parsePostgresURL(address)
	if err != nil {
		return nil, "", err
	}
	pool, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
	if err != nil {
		return nil, "", err
	}
	c := config.ConnConfig
	name = "postgres://" + net.JoinHostPort(c.Host, strconv.Itoa(int(c.Port))) + "/" + c.Database
	return &postgresDatabase{postgresConnection: postgresConnection{pool}, pool: pool}, name, nil
}

func (d *postgresDatabase) migrate(ctx context.Context, logger *slog.Logger, prepare func() error) error {
	// The lock ends with a connection of its own, whatever becomes of this process.
	conn, err := pgx.ConnectConfig(ctx, d.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(context.WithoutCancel(ctx))
	if _, err := conn.Exec(ctx, `SELECT pg_advisory_lock(hashtextextended('skyquery migration', 0))`); err != nil {
		return err
	}
	if err := prepare(); err != nil {
		return err
	}
	return migrateRiver(ctx, riverpgxv5.New(d.pool), logger)
}

func (d *postgresDatabase) newScheduler(config *river.Config) (_ scheduler, err error) {
	d.river, err = river.NewClient(riverpgxv5.New(d.pool), config)
	return d.river, err
}

func (d *postgresDatabase) transact(ctx context.Context, do func(transaction) error) error {
	// Each statement must see what was committed while the transaction waited for a lock, whatever the server's default.
	// It gives up that wait before a stalled holder is ended, or the transactions of one stalled process would inherit
	// the lock one after another.
	begin := fmt.Sprintf("BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = %d", databasePatience.Milliseconds()/2)
	return pgx.BeginTxFunc(ctx, d.pool, pgx.TxOptions{BeginQuery: begin}, func(tx pgx.Tx) error {
		return do(postgresTransaction{postgresConnection{tx}, tx, d.river})
	})
}

func (d *postgresDatabase) close() error {
	d.pool.Close()
	return nil
}

type postgresConnection struct {
	runner interface {
		Exec(context.Context, string, ...any) (pgconn.CommandTag, error)
		Query(context.Context, string, ...any) (pgx.Rows, error)
	}
}

var postgresDialect = strings.NewReplacer("{now}", "CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)", "{lock}", "FOR UPDATE")

func (c postgresConnection) exec(ctx context.Context, statement string, args []any) (int64, error) {
	tag, err := c.runner.Exec(ctx, postgresDialect.Replace(statement), args...)
	return tag.RowsAffected(), err
}

func (c postgresConnection) query(ctx context.Context, statement string, args []any, read func(rows) error) error {
	found, err := c.runner.Query(ctx, postgresDialect.Replace(statement), args...)
	if err != nil {
		return err
	}
	defer found.Close()
	return read(found)
}

type postgresTransaction struct {
	postgresConnection
	tx    pgx.Tx
	river *river.Client[pgx.Tx]
}

func (t postgresTransaction) insert(ctx context.Context, task stepTask) (int64, error) {
	return insertTask(ctx, t.river, t.tx, task)
}

func (t postgresTransaction) exclude(ctx context.Context, name string) error {
	_, err := t.tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtextextended($1, 0))`, name)
	return err
}
