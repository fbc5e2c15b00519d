package jobs

import (
	"errors"
	"fmt"

	"github.com/skyquery-go/skyquery/internal/uws"
)

// ErrNotFound is the error for a job that never was, was deleted or has expired.
var ErrNotFound = errors.New("no such job: it may have been deleted, or have expired")

// ErrCannotOpen is in the error of an Open whose options are well formed, but whose database or store failed it.
var ErrCannotOpen = errors.New("cannot be opened")

// PhaseError is a change that a job is past.
type PhaseError struct {
	Phase uws.Phase
}

func (e *PhaseError) Error() string {
	return fmt.Sprintf("the job is %s: this can be done only while it is %s", e.Phase, uws.Pending)
}

// LimitError refuses a job to a client that has too many.
type LimitError struct {
	Limit int
}

func (e *LimitError) Error() string {
	return fmt.Sprintf("the limit of %d unfinished jobs for each client (--max-jobs) is reached: wait for one to end, or abort or delete one", e.Limit)
}

// UnavailableError says that the database or the store is failing, and that the same call may succeed later. Its text
// is fit for a client, and so leaves out the cause.
type UnavailableError struct {
	what  string
	cause error
}

func (e *UnavailableError) Error() string { return e.what + " is unavailable: try again later" }
func (e *UnavailableError) Unwrap() error { return e.cause }
