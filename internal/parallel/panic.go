package parallel

import (
	"fmt"
	"runtime/debug"
)

// PanicError is a panic that was caught. Left alone, one in any goroutine would end a server with all its queries.
type PanicError struct {
	Value any
	Stack []byte
}

func (e *PanicError) Error() string { return fmt.Sprintf("internal error: %v", e.Value) }

// Recover turns a panic into a *PanicError in err. It must be deferred.
func Recover(err *error) {
	if value := recover(); value != nil {
		*err = &PanicError{value, debug.Stack()}
	}
}

// Safely calls do, and returns its panic as an error.
func Safely(do func() error) (err error) {
	defer Recover(&err)
	return do()
}
