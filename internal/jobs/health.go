package jobs

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// complaintInterval keeps an outage from flooding the log.
const complaintInterval = 10 * time.Second

// health turns the failures of the database or of the store into errors for clients, and tells the log their causes.
type health struct {
	what string
	// logger is set once the queue is open. Until then the cause goes to the operator as an error.
	logger     atomic.Pointer[slog.Logger]
	complaints rate.Sometimes
}

func newHealth(what string) health {
	return health{what: what, complaints: rate.Sometimes{Interval: complaintInterval}}
}

func (h *health) check(ctx context.Context, err error) error {
	logger := h.logger.Load()
	if err == nil || logger == nil {
		return err
	}
	if !errors.Is(ctx.Err(), context.Canceled) {
		h.complaints.Do(func() { logger.Error(h.what+" is failing", "error", err) })
	}
	return &UnavailableError{h.what, err}
}

func isUnavailable(err error) bool {
	_, unavailable := errors.AsType[*UnavailableError](err)
	return unavailable
}
