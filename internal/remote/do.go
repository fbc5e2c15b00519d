package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/skyquery-go/skyquery/internal/tally"
)

const (
	maxAttempts = 5
	// The wait before a retry starts here and doubles. A server on this machine has no crowd to wait out.
	firstBackoff         = time.Second
	firstLoopbackBackoff = 20 * time.Millisecond
	// maxRetryAfter is the longest wait that is better than an error.
	maxRetryAfter = 2 * time.Minute
	// maxDrainBytes is how much of an unread body is worth reading to keep the connection.
	maxDrainBytes = 64 << 10
)

// Transient marks an error from the reader of a response as one that asking again may cure, such as a document
// that ends early although HTTP saw nothing amiss.
func Transient(err error) error { return transientError{err} }

type transientError struct{ error }

func (e transientError) Unwrap() error { return e.error }

// outcome is what came of one attempt.
type outcome struct {
	err error
	// fromReader is set if err is the caller's own.
	fromReader bool
	retry      bool
	// ailment says what is wrong with the host, if anything is.
	ailment string
	// pause is how long the host has asked to be left alone.
	pause time.Duration
}

// Do sends a request within the limits of its host and hands the response to read, which may be nil. It returns
// how many times the request was sent.
//
// read gets the statuses 2xx and 304, and with NoRedirect 3xx; any other gives a *StatusError. If the body breaks
// off, or read returns a Transient error, the request is retried and read must begin afresh. Any other error from
// read is returned as it is. Silence is not retried. The request holds one of the host's places until read
// returns, so read must not wait for another request.
func (c *Client) Do(ctx context.Context, r Request, read func(*http.Response) error) (attempts int, err error) {
	o, err := c.prepare(r)
	if err != nil {
		return 0, err
	}
	h := hostOf(o.target)
	for {
		result, err := h.within(ctx, sharing.Load(), func() outcome { return c.attempt(ctx, o, read) })
		if err != nil {
			return attempts, err
		}
		attempts++
		again := result.retry && !r.NoRetry && attempts < maxAttempts
		switch {
		case again || ctx.Err() != nil:
		case result.ailment == "":
			h.breaker.RecordSuccess()
		case !r.NoRetry:
			h.recordFailure(result.ailment)
		}
		switch {
		case result.err == nil || result.fromReader:
			return attempts, c.MaskError(result.err)
		case ctx.Err() != nil:
			return attempts, ctx.Err()
		case !again && attempts > 1:
			return attempts, fmt.Errorf("%s: after %d attempts: %w", o.shown, attempts, c.MaskError(result.err))
		case !again:
			return attempts, fmt.Errorf("%s: %w", o.shown, c.MaskError(result.err))
		}
		if err := sleep(ctx, h.backoff(attempts)); err != nil {
			return attempts, err
		}
	}
}

// backoff is jittered so that requests which failed together do not return together.
func (h *host) backoff(attempts int) time.Duration {
	longest := firstBackoff
	if h.loopback {
		longest = firstLoopbackBackoff
	}
	longest <<= attempts - 1
	return longest/2 + rand.N(longest/2)
}

// within makes one attempt within the limits of the host: first those of the process, then those that it shares.
func (h *host) within(ctx context.Context, shared *Shared, attempt func() outcome) (outcome, error) {
	arrived := time.Now()
	if err := h.enter(ctx); err != nil {
		return outcome{}, err
	}
	defer h.leave()
	leave, err := shared.enter(ctx, h)
	if err != nil {
		return outcome{}, err
	}
	defer leave()
	counts, started := &tally.Archives, time.Now()
	counts.WaitNanoseconds.Add(int64(started.Sub(arrived)))
	counts.Running.Add(1)
	defer counts.Running.Add(-1)
	result := attempt()
	counts.BusyNanoseconds.Add(int64(time.Since(started)))
	result.counter(ctx).Add(1)
	h.pause(result.pause)
	shared.announcePause(h, result.pause)
	return result, nil
}

func (o outcome) counter(ctx context.Context) *atomic.Int64 {
	switch refusal, _ := errors.AsType[*StatusError](o.err); {
	case o.err != nil && ctx.Err() != nil:
		return &tally.Archives.Cancelled
	case o.fromReader:
		return &tally.Archives.Answered
	case refusal != nil && refusal.Status == http.StatusTooManyRequests:
		return &tally.Archives.Throttled
	}
	return &tally.Archives.Failed
}

func (c *Client) attempt(ctx context.Context, o *outgoing, read func(*http.Response) error) outcome {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	dog := newWatchdog(c.timeout, func() { cancel(ErrTimeout) })
	response, err := c.send(ctx, o, dog)
	dog.setWaiting(false)
	if err != nil {
		return c.disconnected(ctx, err)
	}
	defer response.Body.Close()
	body := &watchedBody{ReadCloser: response.Body, dog: dog}
	response.Body = body
	class := response.StatusCode / 100
	if class != 2 && response.StatusCode != http.StatusNotModified && (class != 3 || !o.NoRedirect) {
		return c.refused(response)
	}
	if read != nil {
		err = read(response)
	}
	if broken := body.failure(); broken != nil {
		return c.disconnected(ctx, fmt.Errorf("the reply broke off: %w", broken))
	}
	if transient, ok := errors.AsType[transientError](err); ok {
		return outcome{err: transient.error, retry: true}
	}
	if err == nil && response.ContentLength > 0 && response.ContentLength <= maxDrainBytes {
		_, _ = io.Copy(io.Discard, body) // at worst the connection is not used again
	}
	return outcome{err: err, fromReader: true}
}

// disconnected judges a failure below HTTP.
func (c *Client) disconnected(ctx context.Context, err error) outcome {
	if errors.Is(context.Cause(ctx), ErrTimeout) {
		return outcome{err: fmt.Errorf("%w for %v", ErrTimeout, c.timeout), ailment: "it stays silent"}
	}
	lookup, _ := errors.AsType[*net.DNSError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	if lookup != nil && lookup.IsNotFound || untrusted || errors.Is(err, http.ErrSchemeMismatch) || errors.Is(err, errRedirected) {
		return outcome{err: err}
	}
	if errors.Is(err, io.EOF) {
		err = errors.New("the connection was closed without a reply")
	}
	return outcome{err: err, retry: true, ailment: "connections are refused or cut"}
}

// refused judges a status that is no answer. A 500 is how many archives reject one query, so it is neither
// retried nor held against the host.
func (c *Client) refused(response *http.Response) outcome {
	result := outcome{err: c.statusError(response)}
	switch response.StatusCode {
	case http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		result.ailment = fmt.Sprintf("HTTP %d", response.StatusCode)
	case http.StatusTooManyRequests:
	default:
		return result
	}
	wait := retryAfter(response.Header, time.Now())
	if result.retry = wait <= maxRetryAfter; result.retry {
		result.pause = wait
	} else {
		result.err = fmt.Errorf("%w; the archive asks to be left alone for %v", result.err, wait.Round(time.Second))
	}
	return result
}
