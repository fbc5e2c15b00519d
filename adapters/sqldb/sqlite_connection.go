package sqldb

import (
	"context"
	"errors"
	"time"

	"modernc.org/libc"
	_ "modernc.org/sqlite" // adapts the library to the platform
	sqlite3 "modernc.org/sqlite/lib"
)

const (
	// lockPatience is how long a statement waits for a writer to finish.
	lockPatience = 10 * time.Second
	pollInterval = 10 * time.Millisecond
	pointerBytes = 8 // at most
)

// sqliteConnection is a connection, for one goroutine at a time. It calls SQLite's C interface because
// the database/sql driver boxes every cell, rewrites dates, and cannot be interrupted after a statement's first row.
type sqliteConnection struct {
	tls    *libc.TLS
	handle uintptr
}

func connectSQLite(path string, access int32) (*sqliteConnection, error) {
	name, err := libc.CString(path)
	if err != nil {
		return nil, err
	}
	c := &sqliteConnection{tls: libc.NewTLS()}
	var status int32
	c.handle = c.receivePointer(func(out uintptr) {
		status = sqlite3.Xsqlite3_open_v2(c.tls, name, out, access|sqlite3.SQLITE_OPEN_NOMUTEX, 0)
	})
	libc.Xfree(c.tls, name)
	if status != sqlite3.SQLITE_OK {
		defer c.close()
		return nil, c.lastError()
	}
	c.ignoreSamples()
	return c, nil
}

// ignoreSamples keeps the planner from the samples that ANALYZE leaves. They are so coarse that they make an index
// look useless for a few dozen narrow ranges. No result depends on this.
func (c *sqliteConnection) ignoreSamples() {
	args := libc.NewVaList(c.handle, uint32(sqlite3.SQLITE_Stat4))
	defer libc.Xfree(c.tls, args)
	sqlite3.Xsqlite3_test_control(c.tls, sqlite3.SQLITE_TESTCTRL_OPTIMIZATIONS, args)
}

func (c *sqliteConnection) close() {
	sqlite3.Xsqlite3_close_v2(c.tls, c.handle)
	c.tls.Close()
}

// receivePointer returns the pointer that call stores at out.
func (c *sqliteConnection) receivePointer(call func(out uintptr)) uintptr {
	out := c.tls.Alloc(pointerBytes)
	defer c.tls.Free(pointerBytes)
	call(out)
	return libc.AtomicLoadPUintptr(out)
}

func (c *sqliteConnection) lastError() error {
	return errors.New(explainStrayGuard(libc.GoString(sqlite3.Xsqlite3_errmsg(c.tls, c.handle))))
}

// each runs a statement and visits every row of its result.
func (c *sqliteConnection) each(ctx context.Context, statement string, args []string, visit func(sqliteRow) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	defer c.interruptOnEnd(ctx)()
	row, err := c.prepare(ctx, statement, args)
	defer sqlite3.Xsqlite3_finalize(c.tls, row.statement)
	if err != nil {
		return err
	}
	step := func() int32 { return sqlite3.Xsqlite3_step(c.tls, row.statement) }
	status := waitForLock(ctx, step)
	for ; status == sqlite3.SQLITE_ROW; status = step() {
		if err := visit(row); err != nil {
			return err
		}
	}
	if status != sqlite3.SQLITE_DONE {
		return c.lastError()
	}
	return nil
}

// prepare returns a statement that must be finalized, even beside an error.
func (c *sqliteConnection) prepare(ctx context.Context, statement string, args []string) (sqliteRow, error) {
	row := sqliteRow{tls: c.tls}
	text, err := libc.CString(statement)
	if err != nil {
		return row, err
	}
	defer libc.Xfree(c.tls, text)
	var status int32
	row.statement = c.receivePointer(func(out uintptr) {
		status = waitForLock(ctx, func() int32 { return sqlite3.Xsqlite3_prepare_v2(c.tls, c.handle, text, -1, out, 0) })
	})
	for i := 0; i < len(args) && status == sqlite3.SQLITE_OK; i++ {
		arg, err := libc.CString(args[i])
		if err != nil {
			return row, err
		}
		const copyNow = ^uintptr(0) // SQLITE_TRANSIENT
		status = sqlite3.Xsqlite3_bind_text(c.tls, row.statement, int32(i+1), arg, int32(len(args[i])), copyNow)
		libc.Xfree(c.tls, arg)
	}
	if status != sqlite3.SQLITE_OK {
		return row, c.lastError()
	}
	return row, nil
}

// waitForLock repeats a call while a writer holds the database. SQLite's own waiting cannot be cancelled.
func waitForLock(ctx context.Context, call func() (status int32)) int32 {
	deadline := time.Now().Add(lockPatience)
	for {
		if status := call(); status != sqlite3.SQLITE_BUSY || ctx.Err() != nil || time.Now().After(deadline) {
			return status
		}
		time.Sleep(pollInterval)
	}
}

// interruptOnEnd stops the connection's work once ctx ends, until the returned function is called.
func (c *sqliteConnection) interruptOnEnd(ctx context.Context) (release func()) {
	released, finished := make(chan struct{}), make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(finished)
		tls := libc.NewTLS()
		defer tls.Close()
		// SQLite forgets an interrupt that comes just before a statement starts.
		for {
			sqlite3.Xsqlite3_interrupt(tls, c.handle)
			select {
			case <-released:
				return
			case <-time.After(pollInterval):
			}
		}
	})
	return func() {
		if !stop() {
			close(released)
			<-finished
		}
	}
}

// sqliteRow is the current row of a statement.
type sqliteRow struct {
	tls       *libc.TLS
	statement uintptr
}

func (r sqliteRow) width() int { return int(sqlite3.Xsqlite3_column_count(r.tls, r.statement)) }

func (r sqliteRow) cell(i int) sqliteCell {
	value := sqlite3.Xsqlite3_column_value(r.tls, r.statement, int32(i))
	cell := sqliteCell{class: sqlite3.Xsqlite3_value_type(r.tls, value)}
	switch cell.class {
	case sqlite3.SQLITE_INTEGER:
		cell.integer = sqlite3.Xsqlite3_value_int64(r.tls, value)
	case sqlite3.SQLITE_FLOAT:
		cell.real = sqlite3.Xsqlite3_value_double(r.tls, value)
	case sqlite3.SQLITE_TEXT:
		cell.bytes = r.bytesAt(sqlite3.Xsqlite3_value_text(r.tls, value), value)
	case sqlite3.SQLITE_BLOB:
		cell.bytes = r.bytesAt(sqlite3.Xsqlite3_value_blob(r.tls, value), value)
	}
	return cell
}

func (r sqliteRow) bytesAt(start, value uintptr) []byte {
	return libc.GoBytes(start, int(sqlite3.Xsqlite3_value_bytes(r.tls, value)))
}
