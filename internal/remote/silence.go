package remote

import (
	"errors"
	"io"
	"sync"
	"time"
)

// ErrTimeout is wrapped in the error of a request to which the archive stayed silent too long.
var ErrTimeout = errors.New("the archive stayed silent")

// watchdog barks when an archive that is being waited for makes no progress. A long transfer or a slow reader
// does not rouse it.
type watchdog struct {
	patience time.Duration

	mu      sync.Mutex
	timer   *time.Timer
	waiting bool
}

// newWatchdog returns one that is waiting.
func newWatchdog(patience time.Duration, bark func()) *watchdog {
	return &watchdog{patience: patience, timer: time.AfterFunc(patience, bark), waiting: true}
}

func (w *watchdog) setWaiting(waiting bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.waiting = waiting; waiting {
		w.timer.Reset(w.patience)
	} else {
		w.timer.Stop()
	}
}

// feed reports progress.
func (w *watchdog) feed() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.waiting {
		w.timer.Reset(w.patience)
	}
}

// upload is a request body whose sending counts as progress.
type upload struct {
	source io.Reader
	dog    *watchdog
}

func (u *upload) Read(p []byte) (int, error) {
	u.dog.feed()
	return u.source.Read(p)
}

// watchedBody is a response body that remembers breaking off, whatever its reader makes of the error.
type watchedBody struct {
	io.ReadCloser
	dog *watchdog

	mu     sync.Mutex
	broken error
}

func (b *watchedBody) Read(p []byte) (int, error) {
	b.dog.setWaiting(true)
	n, err := b.ReadCloser.Read(p)
	b.dog.setWaiting(false)
	if err != nil && !errors.Is(err, io.EOF) {
		b.mu.Lock()
		b.broken = err
		b.mu.Unlock()
	}
	return n, err
}

func (b *watchedBody) failure() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.broken
}
