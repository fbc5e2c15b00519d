package sqlite

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// AnyArity is the Arity of a function that takes any number of arguments.
const AnyArity = -1

// Function is a scalar function that statements can call. It replaces any of the same name and arity.
type Function struct {
	Name  string
	Arity int
	// Volatile is set where the same arguments may give another result. Other calls on constants are made once.
	Volatile bool
	// TakesNull is set where Call wants to see null arguments. Otherwise any null gives null without a call.
	TakesNull bool
	// Call must not keep args or their bytes. Its error ends the statement, which returns it as it is. A result
	// of NaN becomes null.
	Call func(args []Value) (Value, error)
}

type definedFunction struct {
	Function
	connection *Connection
	args       []Value
}

// definedFunctions finds a function by a number, since SQLite cannot keep a Go pointer.
var (
	definedFunctions sync.Map
	lastFunctionKey  atomic.Uintptr
)

// Define adds a function to the connection.
func (c *Connection) Define(f Function) error {
	name, err := libc.CString(f.Name)
	if err != nil {
		return err
	}
	defer libc.Xfree(c.tls, name)
	key := lastFunctionKey.Add(1)
	definedFunctions.Store(key, &definedFunction{Function: f, connection: c})
	c.functions = append(c.functions, key)
	flags := int32(sqlite3.SQLITE_UTF8)
	if !f.Volatile {
		flags |= sqlite3.SQLITE_DETERMINISTIC
	}
	return c.check(sqlite3.Xsqlite3_create_function_v2(c.tls, c.handle, name, int32(f.Arity), flags, key, functionPointer(callFunction), 0, 0, 0))
}

// functionPointer returns a top-level function in the form in which the translated C code calls one.
func functionPointer[F any](function F) uintptr { return *(*uintptr)(unsafe.Pointer(&function)) }

func callFunction(tls *libc.TLS, call uintptr, count int32, values uintptr) {
	found, _ := definedFunctions.Load(sqlite3.Xsqlite3_user_data(tls, call))
	f := found.(*definedFunction)
	f.args = f.args[:0]
	for i := range uintptr(count) {
		arg := readValue(tls, libc.AtomicLoadPUintptr(values+i*unsafe.Sizeof(values)))
		if arg.Class == Null && !f.TakesNull {
			return
		}
		f.args = append(f.args, arg)
	}
	result, err := f.Call(f.args)
	if err == nil {
		err = f.connection.setResult(call, result)
	}
	if err != nil {
		f.connection.failure = err
		sqlite3.Xsqlite3_result_error_code(tls, call, sqlite3.SQLITE_ERROR)
	}
}

func (c *Connection) setResult(call uintptr, v Value) error {
	switch v.Class {
	case Integer:
		sqlite3.Xsqlite3_result_int64(c.tls, call, v.Integer)
	case Real:
		sqlite3.Xsqlite3_result_double(c.tls, call, v.Real)
	case Text, Blob:
		start, err := c.result.hold(c.tls, v.Bytes)
		if err != nil {
			return err
		}
		if v.Class == Text {
			sqlite3.Xsqlite3_result_text(c.tls, call, start, int32(len(v.Bytes)), copyNow)
		} else {
			sqlite3.Xsqlite3_result_blob(c.tls, call, start, int32(len(v.Bytes)), copyNow)
		}
	}
	return nil
}
