package sqlite

import (
	"math"
	"unsafe"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// Confine keeps all later statements from other files, from extensions, from the connection's settings and from
// making a value of more than longestValue bytes. It also makes an unknown name in double quotes an error, where
// SQLite would take it for a string.
func (c *Connection) Confine(longestValue int64) error {
	sqlite3.Xsqlite3_limit(c.tls, c.handle, sqlite3.SQLITE_LIMIT_ATTACHED, 0)
	sqlite3.Xsqlite3_limit(c.tls, c.handle, sqlite3.SQLITE_LIMIT_LENGTH, int32(min(longestValue, math.MaxInt32)))
	for option, setting := range map[int32]int32{
		sqlite3.SQLITE_DBCONFIG_DEFENSIVE:             1,
		sqlite3.SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION: 0,
		sqlite3.SQLITE_DBCONFIG_DQS_DML:               0,
		sqlite3.SQLITE_DBCONFIG_DQS_DDL:               0,
	} {
		args := libc.NewVaList(setting, uintptr(0))
		status := sqlite3.Xsqlite3_db_config(c.tls, c.handle, option, args)
		libc.Xfree(c.tls, args)
		if err := c.check(status); err != nil {
			return err
		}
	}
	return c.check(sqlite3.Xsqlite3_set_authorizer(c.tls, c.handle, functionPointer(authorize), 0))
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
