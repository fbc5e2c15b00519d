package sqldb

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
)

// mysqlSettings override what a server's own defaults could do to a result: cut it short without a word, respell
// its values, read it from an old snapshot, or drop it while a slow consumer is at work.
const mysqlSettings = `SET NAMES utf8mb4, sql_mode = '', time_zone = '+00:00', autocommit = 1, sql_auto_is_null = 0,
sql_select_limit = 18446744073709551615, net_write_timeout = 86400`

const mysqlReadOnly = "SET SESSION TRANSACTION READ ONLY"

// mysqlLink and mysqlResult are what the driver's connections and results can do. They are used without
// database/sql, which cannot abandon a result without reading the rest of it.
type (
	mysqlLink interface {
		driver.Conn
		driver.ConnPrepareContext
		driver.ExecerContext
		driver.Pinger
	}
	mysqlResult interface {
		driver.RowsColumnTypeDatabaseTypeName
		driver.RowsColumnTypePrecisionScale
	}
)

type mysqlConnection struct {
	link mysqlLink
	// id names the connection to its server, and server tells that from others behind the same address.
	id, server string
}

func (c *mysqlConnection) Close() { _ = c.link.Close() }

// use calls work with a read-only connection.
func (m *mysqlServer) use(ctx context.Context, work func(*mysqlConnection) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	c, ok := m.idle.take()
	if ok && !m.answers(ctx, c) {
		// The server has restarted, or dropped the connection while it was idle.
		c.Close()
		ok = false
	}
	if !ok {
		var err error
		if c, err = m.connect(ctx, mysqlSettings, mysqlReadOnly); err != nil {
			return err
		}
	}
	if err := work(c); err != nil {
		m.abandon(c)
		return err
	}
	m.idle.put(c)
	return nil
}

func (m *mysqlServer) answers(ctx context.Context, c *mysqlConnection) bool {
	ctx, cancel := context.WithTimeout(ctx, m.config.Timeout)
	defer cancel()
	return c.link.Ping(ctx) == nil
}

// connect opens a connection and runs the setup statements on it.
func (m *mysqlServer) connect(ctx context.Context, setup ...string) (*mysqlConnection, error) {
	ctx, cancel := context.WithTimeout(ctx, m.config.Timeout)
	defer cancel()
	link, err := m.connector.Connect(ctx)
	if err == nil {
		c := &mysqlConnection{link: link.(mysqlLink)}
		if err = c.introduce(ctx, setup); err == nil {
			return c, nil
		}
		c.Close()
	}
	if ctx.Err() != nil {
		return nil, noAnswer(m.config.Timeout)
	}
	return nil, cannotConnect(err)
}

func (c *mysqlConnection) introduce(ctx context.Context, setup []string) error {
	if err := c.exec(ctx, setup...); err != nil {
		return err
	}
	rows, err := c.texts(ctx, "SELECT connection_id(), concat_ws(' ', @@hostname, @@port, @@server_id)")
	if err == nil {
		c.id, c.server = rows[0][0], rows[0][1]
	}
	return err
}

// abandon closes a connection and stops its statement. A server notices a closed connection only when it next has
// a row to send, so it must be told through another.
func (m *mysqlServer) abandon(c *mysqlConnection) {
	c.Close()
	ctx, cancel := context.WithTimeout(context.Background(), farewellTimeout)
	defer cancel()
	messenger, err := m.connect(ctx)
	if err != nil {
		return
	}
	defer messenger.Close()
	if messenger.server == c.server {
		_ = messenger.exec(ctx, "KILL "+c.id) // it fails if the connection has gone already
	}
}

func (c *mysqlConnection) exec(ctx context.Context, statements ...string) error {
	for _, statement := range statements {
		if _, err := c.link.ExecContext(ctx, statement, nil); err != nil {
			return err
		}
	}
	return nil
}

// each runs a statement, shows its result to begin and visits every row. After an error the connection is fit only
// to be abandoned.
//
// The statement is prepared so that values come in binary: as text, a FLOAT has only six digits.
func (c *mysqlConnection) each(ctx context.Context, statement string, args []string,
	begin func(mysqlResult) error, visit func([]driver.Value) error,
) error {
	prepared, err := c.link.PrepareContext(ctx, statement)
	if err != nil {
		return err
	}
	values := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		values[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
	}
	result, err := prepared.(driver.StmtQueryContext).QueryContext(ctx, values)
	if err != nil {
		return err
	}
	if err := begin(result.(mysqlResult)); err != nil {
		return err
	}
	row := make([]driver.Value, len(result.Columns()))
	for err = result.Next(row); err == nil; err = result.Next(row) {
		if err := visit(row); err != nil {
			return err
		}
	}
	// Only the server's word that the result is complete gives io.EOF.
	if !errors.Is(err, io.EOF) {
		return err
	}
	return errors.Join(result.Close(), prepared.Close())
}

func (c *mysqlConnection) texts(ctx context.Context, statement string, args ...string) (rows [][]string, err error) {
	err = c.each(ctx, statement, args, func(mysqlResult) error { return nil }, func(row []driver.Value) error {
		cells := make([]string, len(row))
		for i, cell := range row {
			if text, ok := cell.([]byte); ok {
				cells[i] = string(text)
			} else if cell != nil {
				cells[i] = fmt.Sprint(cell)
			}
		}
		rows = append(rows, cells)
		return nil
	})
	return rows, err
}

// alter runs statements on a connection of their own, which may write.
func (m *mysqlServer) alter(ctx context.Context, statements []string) error {
	// The server's own sql_mode stays, so that nothing in the table is read more leniently than usual.
	c, err := m.connect(ctx, "SET NAMES utf8mb4")
	if err != nil {
		return err
	}
	if err := c.exec(ctx, statements...); err != nil {
		m.abandon(c)
		return err
	}
	c.Close()
	return nil
}
