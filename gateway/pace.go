package gateway

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"sync"
	"time"
)

// A client is held to a pace and not to a total time, which would cut off a large body on a slow line. Deadlines that
// cannot be set, as under a test's recorder, are done without.
const (
	// slowestUpload is in bytes a second. Without it, a byte now and then would hold a place for ever.
	slowestUpload = 256
	// writeStep is how much a client must take within its timeout.
	writeStep = 64 << 10
	// lastWords is how long a request that was stopped has in which to say so.
	lastWords = 2 * time.Second
)

// pacedBody is a request's body that fails once its client has fallen a timeout behind the slowest pace.
type pacedBody struct {
	io.ReadCloser
	control       *http.ResponseController
	timeout, left time.Duration
	ended         bool
}

func newPacedBody(w http.ResponseWriter, body io.ReadCloser, timeout time.Duration) *pacedBody {
	b := &pacedBody{ReadCloser: body, control: http.NewResponseController(w), timeout: timeout, left: timeout}
	_ = b.control.SetReadDeadline(time.Now().Add(timeout)) // for the server, which reads what a handler leaves
	return b
}

func (b *pacedBody) Read(data []byte) (int, error) {
	if b.ended {
		return 0, io.EOF // a deadline would now end the read by which the server sees the client hang up
	}
	started := time.Now()
	_ = b.control.SetReadDeadline(started.Add(b.left))
	n, err := b.ReadCloser.Read(data)
	b.left = min(b.left-time.Since(started)+time.Duration(n)*time.Second/slowestUpload, b.timeout)
	if b.ended = errors.Is(err, io.EOF); b.ended {
		_ = b.control.SetReadDeadline(time.Time{})
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = tooSlow("the request's body", b.timeout)
	}
	return n, err
}

// linger sends the response, and then throws away the rest of the body for one timeout at most. A client such as
// Python's reads nothing until it has sent all, and would see only a broken connection in place of its refusal.
func (b *pacedBody) linger() {
	if b.left > 0 && b.control.SetReadDeadline(time.Now().Add(b.timeout)) == nil && b.control.Flush() == nil {
		_, _ = io.Copy(io.Discard, b.ReadCloser) // the connection is closed in any case
	}
}

func tooSlow(what string, timeout time.Duration) error {
	slow := beyond("client_timeout", "the client has stalled in %s for longer than the limit of %v (--client-timeout)", what, timeout)
	slow.status = http.StatusRequestTimeout
	return slow
}

// pacedWriter is a response that fails once its client has stopped taking it. It keeps what the log needs.
type pacedWriter struct {
	http.ResponseWriter
	timeout time.Duration
	status  int
	bytes   int64
	// stall is set once a write has outlasted the timeout.
	stall error

	mutex sync.Mutex
	// cutoff, unless it is zero, replaces the timeout.
	cutoff time.Time
}

// Unwrap serves http.ResponseController.
func (w *pacedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *pacedWriter) WriteHeader(status int) {
	w.status = status
	w.ResponseWriter.WriteHeader(status)
}

func (w *pacedWriter) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		var n int
		started := time.Now()
		w.allowTime()
		n, err = w.ResponseWriter.Write(data[written:min(written+writeStep, len(data))])
		written += n
		if errors.Is(err, os.ErrDeadlineExceeded) && time.Since(started) >= w.timeout { // and not at the cutoff
			w.stall = tooSlow("the response", w.timeout)
		}
	}
	w.bytes += int64(written)
	if err == nil {
		w.setDeadline(time.Time{}) // in HTTP/2 it would also pass while the query is computing
	}
	return written, err
}

func (w *pacedWriter) setDeadline(deadline time.Time) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(deadline)
}

// allowTime gives the client its timeout for what is written next.
func (w *pacedWriter) allowTime() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.setDeadline(cmp.Or(w.cutoff, time.Now().Add(w.timeout)))
}

// hurryAfter leaves only lastWords for all writing once ctx has ended, until done is called. A write knows no context,
// so work that was stopped would otherwise keep its place for as long as its client takes to read.
func (w *pacedWriter) hurryAfter(ctx context.Context) (done func()) {
	hurried := make(chan struct{})
	forget := context.AfterFunc(ctx, func() {
		w.setCutoff(time.Now().Add(lastWords))
		close(hurried)
	})
	return func() {
		if !forget() {
			<-hurried
			w.setCutoff(time.Time{})
		}
	}
}

func (w *pacedWriter) setCutoff(cutoff time.Time) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.cutoff = cutoff
	w.setDeadline(cutoff)
}
