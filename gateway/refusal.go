package gateway

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/skyquery-go/skyquery/internal/jobs"
)

// refusal is a request that one of the gateway's limits has kept out or stopped.
type refusal struct {
	error
	status int
	// reason is its label in the metrics.
	reason string
	// retryAfter is 0 if asking again would not help.
	retryAfter time.Duration
}

func (r *refusal) Unwrap() error { return r.error }

// beyond refuses a request that asks for too much.
func beyond(reason, format string, args ...any) *refusal {
	return &refusal{error: fmt.Errorf(format, args...), status: http.StatusBadRequest, reason: reason}
}

// busy refuses a request that may succeed later.
func busy(status int, reason, format string, args ...any) *refusal {
	return &refusal{fmt.Errorf(format+"; try again shortly", args...), status, reason, 2 * time.Second}
}

// refusalOf returns the refusal that an error is, or nil.
func refusalOf(err error) *refusal {
	if refused, ok := errors.AsType[*refusal](err); ok {
		return refused
	}
	if tooMany, ok := errors.AsType[*jobs.LimitError](err); ok {
		return &refusal{tooMany, http.StatusTooManyRequests, "jobs", 30 * time.Second}
	}
	if is[*jobs.UnavailableError](err) {
		return &refusal{err, http.StatusServiceUnavailable, "queue_down", 5 * time.Second}
	}
	return nil
}

var errDraining = busy(http.StatusServiceUnavailable, "draining", "the server is shutting down")
