package sqldb

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// connectTimeout applies unless the URL sets connect_timeout.
	connectTimeout = 10 * time.Second
	// farewellTimeout bounds the wait for a server to take note of a cancelled statement or a closed connection.
	farewellTimeout = 2 * time.Second
)

// postgresBegin starts the transaction of each statement. Its settings are local to it, so that they survive a
// connection pooler and reach none of its other clients. Compiling a long condition would take longer than
// running it, and the rest fix how values are spelled.
const postgresBegin = `BEGIN READ ONLY; SET LOCAL jit = off; SET LOCAL DateStyle = ISO; SET LOCAL TimeZone = UTC;
SET LOCAL IntervalStyle = iso_8601; SET LOCAL extra_float_digits = 3`

type postgresConnection struct{ *pgconn.PgConn }

// Close also waits until the request to cancel an abandoned statement has been sent, lest the process exit first.
func (c postgresConnection) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), farewellTimeout)
	defer cancel()
	_ = c.PgConn.Close(ctx) // nothing was written, so nothing can be lost
	select {
	case <-c.CleanupDone():
	case <-ctx.Done():
	}
}

// transact calls work with a connection that is in a read-only transaction.
func (p *postgres) transact(ctx context.Context, work func(postgresConnection) error) error {
	c, err := p.begin(ctx)
	if err != nil {
		return err
	}
	if err = work(c); err == nil && p.command(ctx, c, "ROLLBACK") == nil {
		p.idle.put(c)
	} else {
		c.Close()
	}
	return err
}

func (p *postgres) begin(ctx context.Context) (postgresConnection, error) {
	if err := ctx.Err(); err != nil {
		return postgresConnection{}, err
	}
	if c, ok := p.idle.take(); ok {
		if p.command(ctx, c, postgresBegin) == nil {
			return c, nil
		}
		// The server has restarted, or dropped the connection while it was idle.
		c.Close()
	}
	conn, err := pgconn.ConnectConfig(ctx, p.config)
	if err != nil {
		return postgresConnection{}, p.connectError(err)
	}
	c := postgresConnection{conn}
	if err := p.command(ctx, c, postgresBegin); err != nil {
		c.Close()
		return postgresConnection{}, p.connectError(err)
	}
	return c, nil
}

// command runs statements that a live server answers at once.
func (p *postgres) command(ctx context.Context, c postgresConnection, statements string) error {
	ctx, cancel := context.WithTimeout(ctx, p.config.ConnectTimeout)
	defer cancel()
	return c.Exec(ctx, statements).Close()
}

func noAnswer(timeout time.Duration) error {
	return fmt.Errorf("cannot connect: the server did not answer within %v", timeout)
}

func (p *postgres) connectError(err error) error {
	if pgconn.Timeout(err) || errors.Is(err, context.DeadlineExceeded) {
		return noAnswer(p.config.ConnectTimeout)
	}
	if attempt, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		err = attempt.Unwrap() // the attempt holds the password, and repeats what the caller adds
	}
	return cannotConnect(err)
}
