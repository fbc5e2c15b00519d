package sqlite

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// MaxColumns is the most columns that a table or a result can have.
const MaxColumns = sqlite3.SQLITE_MAX_COLUMN

// Statement is a prepared statement and, while it runs, its current row.
type Statement struct {
	connection *Connection
	tls        *libc.TLS
	handle     uintptr
	bound      []buffer // of each parameter
}

// Prepare compiles exactly one statement.
func (c *Connection) Prepare(ctx context.Context, sql string) (*Statement, error) {
	if strings.ContainsRune(sql, 0) {
		return nil, errors.New("a statement cannot hold a NUL character") // SQLite would ignore the rest
	}
	text, err := libc.CString(sql)
	if err != nil {
		return nil, err
	}
	defer libc.Xfree(c.tls, text)
	s := &Statement{connection: c, tls: c.tls}
	var status int32
	rest := c.receivePointer(func(rest uintptr) {
		s.handle = c.receivePointer(func(out uintptr) {
			status = waitForLock(ctx, func() int32 { return sqlite3.Xsqlite3_prepare_v2(c.tls, c.handle, text, -1, out, rest) })
		})
	})
	if err := c.check(status); err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	if s.handle == 0 || strings.TrimSpace(sql[rest-text:]) != "" {
		s.Close()
		return nil, errors.New("exactly one statement must be given")
	}
	s.bound = make([]buffer, sqlite3.Xsqlite3_bind_parameter_count(c.tls, s.handle))
	return s, nil
}

// Close releases the statement.
func (s *Statement) Close() {
	sqlite3.Xsqlite3_finalize(s.tls, s.handle)
	for i := range s.bound {
		s.bound[i].free(s.tls)
	}
}

// Bind sets a parameter, counted from 0, to a copy of v. NaN becomes null.
func (s *Statement) Bind(parameter int, v Value) error {
	at := int32(parameter + 1)
	var status int32
	switch v.Class {
	case Integer:
		status = sqlite3.Xsqlite3_bind_int64(s.tls, s.handle, at, v.Integer)
	case Real:
		status = sqlite3.Xsqlite3_bind_double(s.tls, s.handle, at, v.Real)
	case Text, Blob:
		start, err := s.bound[parameter].hold(s.tls, v.Bytes)
		if err != nil {
			return err
		}
		if v.Class == Text {
			status = sqlite3.Xsqlite3_bind_text(s.tls, s.handle, at, start, int32(len(v.Bytes)), useInPlace)
		} else {
			status = sqlite3.Xsqlite3_bind_blob(s.tls, s.handle, at, start, int32(len(v.Bytes)), useInPlace)
		}
	default:
		status = sqlite3.Xsqlite3_bind_null(s.tls, s.handle, at)
	}
	return s.connection.check(status)
}

func (s *Statement) step() int32 { return sqlite3.Xsqlite3_step(s.tls, s.handle) }

// Run runs a short statement that has no result, and readies it for new parameters.
func (s *Statement) Run() error {
	s.step()
	return s.connection.check(sqlite3.Xsqlite3_reset(s.tls, s.handle))
}

// Width returns the number of columns in the result.
func (s *Statement) Width() int { return int(sqlite3.Xsqlite3_column_count(s.tls, s.handle)) }

// Column returns a cell of the current row. Its bytes are valid until the next row.
func (s *Statement) Column(i int) Value {
	return readValue(s.tls, sqlite3.Xsqlite3_column_value(s.tls, s.handle, int32(i)))
}
