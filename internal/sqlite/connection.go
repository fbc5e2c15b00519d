// Package sqlite calls SQLite's C interface, as translated by modernc.org. The database/sql driver boxes every cell,
// rewrites dates, and cannot be interrupted after a statement's first row.
package sqlite

import (
	"context"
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

// Access is what a connection may do to its file. It never creates one.
type Access int32

// The kinds of access.
const (
	ReadOnly  Access = sqlite3.SQLITE_OPEN_READONLY
	ReadWrite Access = sqlite3.SQLITE_OPEN_READWRITE
)

// Error is a failure that SQLite reports.
type Error struct {
	code    int32
	Message string
}

func (e *Error) Error() string { return e.Message }

// IsStorage reports whether the disk is to blame, as when it is full.
func (e *Error) IsStorage() bool {
	return e.code == sqlite3.SQLITE_FULL || e.code == sqlite3.SQLITE_IOERR || e.code == sqlite3.SQLITE_CANTOPEN
}

// Connection is an open database. It and its statements are for one goroutine at a time.
type Connection struct {
	tls    *libc.TLS
	handle uintptr
}

// Open connects to the database at path. An empty path gives a private one, which moves to a nameless temporary
// file once it outgrows its cache. No statement can reach another file or load an extension.
func Open(path string, access Access) (*Connection, error) {
	name, err := libc.CString(path)
	if err != nil {
		return nil, err
	}
	c := &Connection{tls: libc.NewTLS()}
	var status int32
	c.handle = c.receivePointer(func(out uintptr) {
		status = sqlite3.Xsqlite3_open_v2(c.tls, name, out, int32(access)|sqlite3.SQLITE_OPEN_NOMUTEX, 0)
	})
	libc.Xfree(c.tls, name)
	if err = c.check(status); err == nil {
		err = c.keepToItsFile()
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	c.ignoreSamples()
	return c, nil
}

// ignoreSamples keeps the planner from the samples that ANALYZE leaves. They are so coarse that they make an index
// look useless for a few dozen narrow ranges. No result depends on this.
func (c *Connection) ignoreSamples() {
	args := libc.NewVaList(c.handle, uint32(sqlite3.SQLITE_Stat4))
	defer libc.Xfree(c.tls, args)
	sqlite3.Xsqlite3_test_control(c.tls, sqlite3.SQLITE_TESTCTRL_OPTIMIZATIONS, args)
}

// Close ends the connection. Its statements must be closed first.
func (c *Connection) Close() {
	sqlite3.Xsqlite3_close_v2(c.tls, c.handle)
	c.tls.Close()
}

// receivePointer returns the pointer that call stores at out.
func (c *Connection) receivePointer(call func(out uintptr)) uintptr {
	out := c.tls.Alloc(pointerBytes)
	defer c.tls.Free(pointerBytes)
	call(out)
	return libc.AtomicLoadPUintptr(out)
}

// check returns the error that a call's status stands for.
func (c *Connection) check(status int32) error {
	if status == sqlite3.SQLITE_OK {
		return nil
	}
	return &Error{status, libc.GoString(sqlite3.Xsqlite3_errmsg(c.tls, c.handle))}
}

// Each runs one statement and visits every row of its result. It stops soon after ctx ends.
func (c *Connection) Each(ctx context.Context, sql string, args []string, visit func(*Statement) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	defer c.interruptOnEnd(ctx)()
	s, err := c.Prepare(ctx, sql)
	if err != nil {
		return err
	}
	defer s.Close()
	for i, arg := range args {
		if err := s.Bind(i, Value{Class: Text, Bytes: []byte(arg)}); err != nil {
			return err
		}
	}
	status := waitForLock(ctx, s.step)
	for ; status == sqlite3.SQLITE_ROW; status = s.step() {
		if err := visit(s); err != nil {
			return err
		}
	}
	if status == sqlite3.SQLITE_DONE {
		return nil
	}
	if err = c.check(status); ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// Exec runs one statement and ignores its result.
func (c *Connection) Exec(ctx context.Context, sql string) error {
	return c.Each(ctx, sql, nil, func(*Statement) error { return nil })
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
func (c *Connection) interruptOnEnd(ctx context.Context) (release func()) {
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
