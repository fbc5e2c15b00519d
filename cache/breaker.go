package cache

import (
	"sync"
	"time"
)

const (
	// breakerPause is how long a server is left alone after a fault.
	breakerPause = 10 * time.Second

	// An exchange is slow if it takes longer than the breaker's slowLatency plus slowPerByte (10 MB/s). A scan
	// makes a dozen or more, so slowStreak of them in a row count as a fault even though none timed out.
	slowPerByte = 100 * time.Nanosecond
	slowStreak  = 3
)

// breaker remembers a fault for a while, so that a failing server costs one timeout rather than one for each
// exchange.
type breaker struct {
	slowLatency time.Duration

	mutex  sync.Mutex
	cause  error
	until  time.Time
	streak int
}

func (b *breaker) open(cause error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.cause, b.until, b.streak = cause, time.Now().Add(breakerPause), 0
}

// fault returns the cause while the pause lasts.
func (b *breaker) fault() error {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if time.Now().Before(b.until) {
		return b.cause
	}
	return nil
}

// tooSlow records an exchange and reports whether it completes a streak of slow ones.
func (b *breaker) tooSlow(took time.Duration, bytes int) bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.streak++; took <= b.slowLatency+time.Duration(bytes)*slowPerByte {
		b.streak = 0
	}
	return b.streak >= slowStreak
}
