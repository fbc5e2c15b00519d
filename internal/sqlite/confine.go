package sqlite

import (
	"math"
	"unsafe"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// keepToItsFile also stops VACUUM INTO, which works by attaching its target.
func (c *Connection) keepToItsFile() error {
	sqlite3.Xsqlite3_limit(c.tls, c.handle, sqlite3.SQLITE_LIMIT_ATTACHED, 0)
	return c.configure(map[int32]int32{sqlite3.SQLITE_DBCONFIG_DEFENSIVE: 1, sqlite3.SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION: 0})
}

// Confine keeps all later statements from making virtual tables, from the connection's settings and from making a value of
// more than longestValue bytes. It also makes an unknown name in double quotes an error, where SQLite would take it
// for a string.
func (c *Connection) Confine(longestValue int64) error {
	sqlite3.Xsqlite3_limit(c.tls, c.handle, sqlite3.SQLITE_LIMIT_LENGTH, int32(min(longestValue, math.MaxInt32)))
	if err := c.configure(map[int32]int32{sqlite3.SQLITE_DBCONFIG_DQS_DML: 0, sqlite3.SQLITE_DBCONFIG_DQS_DDL: 0}); err != nil {
		return err
	}
	return c.check(sqlite3.Xsqlite3_set_authorizer(c.tls, c.handle, functionPointer(authorize), 0))
}

func (c *Connection) configure(settings map[int32]int32) error {
	for option, setting := range settings {
		args := libc.NewVaList(setting, uintptr(0))
		status := sqlite3.Xsqlite3_db_config(c.tls, c.handle, option, args)
		libc.Xfree(c.tls, args)
		if err := c.check(status); err != nil {
			return err
		}
	}
	return nil
}

// functionPointer returns a top-level function in the form in which the translated C code calls one.
func functionPointer[F any](function F) uintptr { return *(*uintptr)(unsafe.Pointer(&function)) }

func authorize(_ *libc.TLS, _ uintptr, action int32, _, _, _, _ uintptr) int32 {
	switch action {
	case sqlite3.SQLITE_ATTACH, sqlite3.SQLITE_DETACH, sqlite3.SQLITE_PRAGMA, sqlite3.SQLITE_CREATE_VTABLE:
		return sqlite3.SQLITE_DENY
	}
	return sqlite3.SQLITE_OK
}
