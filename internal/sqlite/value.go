package sqlite

import (
	"errors"
	"math"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// Class is the kind of a value. SQLite lets it be any, whatever type its column declares.
type Class uint8

// The classes.
const (
	Null Class = iota
	Integer
	Real
	Text
	Blob
)

// Value is one cell. The zero value is null.
type Value struct {
	Class   Class
	Integer int64
	Real    float64
	Bytes   []byte // of text or a blob
}

func readValue(tls *libc.TLS, value uintptr) Value {
	switch sqlite3.Xsqlite3_value_type(tls, value) {
	case sqlite3.SQLITE_INTEGER:
		return Value{Class: Integer, Integer: sqlite3.Xsqlite3_value_int64(tls, value)}
	case sqlite3.SQLITE_FLOAT:
		return Value{Class: Real, Real: sqlite3.Xsqlite3_value_double(tls, value)}
	case sqlite3.SQLITE_TEXT:
		return Value{Class: Text, Bytes: bytesAt(tls, sqlite3.Xsqlite3_value_text(tls, value), value)}
	case sqlite3.SQLITE_BLOB:
		return Value{Class: Blob, Bytes: bytesAt(tls, sqlite3.Xsqlite3_value_blob(tls, value), value)}
	}
	return Value{}
}

func bytesAt(tls *libc.TLS, start, value uintptr) []byte {
	return libc.GoBytes(start, int(sqlite3.Xsqlite3_value_bytes(tls, value)))
}

// useInPlace is SQLITE_STATIC: SQLite need not copy the bytes that it is given.
const useInPlace = 0

// buffer is reusable memory outside Go's heap, into which SQLite may not point.
type buffer struct {
	start uintptr
	size  int
}

// hold returns the address of a copy of data. It is never 0, which would stand for null.
func (b *buffer) hold(tls *libc.TLS, data []byte) (uintptr, error) {
	if len(data) >= b.size {
		b.free(tls)
		size := min(len(data)+len(data)/4+16, math.MaxInt32)
		if b.start = sqlite3.Xsqlite3_malloc(tls, int32(size)); b.start == 0 {
			return 0, errors.New("a cell is too large for memory")
		}
		b.size = size
	}
	copy(libc.GoBytes(b.start, len(data)), data)
	return b.start, nil
}

func (b *buffer) free(tls *libc.TLS) {
	sqlite3.Xsqlite3_free(tls, b.start)
	*b = buffer{}
}
