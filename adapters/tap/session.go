package tap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/remote"
)

// mode is the way in which a query is run.
type mode int

const (
	syncMode mode = iota
	asyncMode
)

// query is one ADQL query with its parameters.
type query struct {
	text    string
	maxRows int64
	format  string // plain VOTable if empty
	upload  []byte // a VOTable, or nil
	mode    mode
}

const uploadName = "targets"

func (q query) request(endpoint string) remote.Request {
	r := remote.Request{Method: http.MethodPost, URL: endpoint, Form: url.Values{
		"REQUEST": {"doQuery"}, "LANG": {"ADQL"}, "QUERY": {q.text},
		"FORMAT": {cmp.Or(q.format, "votable")}, "MAXREC": {strconv.FormatInt(q.maxRows, 10)},
	}}
	if q.upload != nil {
		r.Form.Set("UPLOAD", uploadName+",param:"+uploadName)
		r.Files = map[string][]byte{uploadName: q.upload}
	}
	return r
}

// session runs queries, and keeps account of them until the next Estimate or Scan reports it.
type session struct {
	*source
	// slow is set once a synchronous query has run out of time, so that later ones do not wait for the same.
	slow atomic.Bool

	mutex    sync.Mutex
	requests int
	warnings []string
}

func (s *session) do(ctx context.Context, request remote.Request, read func(*http.Response) error) error {
	attempts, err := s.client.Do(ctx, request, read)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.requests += attempts
	return err
}

func (s *session) warn(format string, args ...any) {
	const mostWarnings = 10
	warning := s.client.Mask(fmt.Sprintf(format, args...))
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.warnings) < mostWarnings && !slices.Contains(s.warnings, warning) {
		s.warnings = append(s.warnings, warning)
	}
}

// report returns the requests and warnings that have not been reported yet.
func (s *session) report() (requests int, warnings []string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	requests, warnings, s.requests, s.warnings = s.requests, s.warnings, 0, nil
	return requests, warnings
}

// run returns the reply to a query, which is well-formed and reports no error, but may be capped.
func (s *session) run(ctx context.Context, q query) (*reply, error) {
	const mostTries = 4
	for try := 1; ; try++ {
		r, err := s.runInTime(ctx, q)
		if err == nil || try == mostTries || !isPassing(err) {
			return r, err
		}
		if err := pause(ctx, s.limits.firstPause<<try); err != nil {
			return nil, err
		}
	}
}

func (s *session) runInTime(ctx context.Context, q query) (*reply, error) {
	if q.mode == asyncMode || s.slow.Load() {
		return s.runJob(ctx, q)
	}
	r, syncErr := s.readReply(ctx, q.request(s.endpoint("sync")), syncMode)
	if ctx.Err() != nil || !isTooSlow(syncErr) {
		return r, syncErr
	}
	r, err := s.runJob(ctx, q)
	if err != nil {
		return nil, fmt.Errorf("%w; and as an asynchronous job: %w", syncErr, err)
	}
	s.slow.Store(true)
	return r, nil
}

// probe runs a query whose answer is not worth waiting for, nor asking twice.
func (s *session) probe(ctx context.Context, q query) (*reply, error) {
	ctx, cancel := context.WithTimeout(ctx, s.limits.probeTime)
	defer cancel()
	request := q.request(s.endpoint("sync"))
	request.NoRetry = true
	return s.readReply(ctx, request, syncMode)
}

func pause(ctx context.Context, duration time.Duration) error {
	select {
	case <-time.After(duration):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// replyError is a failure that shows in the body of a successful response, or in the state of a job.
type replyError struct{ error }

func (e replyError) Unwrap() error { return e.error }

// archiveWords returns the status and the message of a failure that the archive itself has answered with.
func archiveWords(err error) (status int, message string, answered bool) {
	if refusal, ok := errors.AsType[*remote.StatusError](err); ok {
		return refusal.Status, refusal.Message, true
	}
	if failure, ok := errors.AsType[replyError](err); ok {
		return http.StatusOK, failure.Error(), true
	}
	return 0, "", false
}

var (
	meansTooSlow = lazy.Pattern(`(?i)time[d ]*out\b|time limit|took too long|execution (time|duration)`)
	// VizieR now and then fails to resolve the names in a valid query, and HTTP does not notice every cut reply.
	meansPassing = lazy.Pattern(`(?i)too busy|unresolved identifier|document ends early`)
)

// isTooSlow reports whether a query that failed might succeed as a job. Proxies answer 502 and 504 for a backend
// that takes too long, and 413 is for an upload beyond the synchronous limit.
func isTooSlow(err error) bool {
	switch status, message, _ := archiveWords(err); status {
	case http.StatusRequestTimeout, http.StatusBadGateway, http.StatusGatewayTimeout, http.StatusRequestEntityTooLarge:
		return true
	default:
		return errors.Is(err, remote.ErrTimeout) || meansTooSlow().MatchString(message)
	}
}

// isPassing reports whether a failure may pass although its status does not say so. The client has already
// retried those whose status does.
func isPassing(err error) bool {
	status, message, _ := archiveWords(err)
	return (status == http.StatusOK || status == http.StatusBadRequest) && meansPassing().MatchString(message)
}

// isRefusal reports whether the archive has turned down this very query.
func isRefusal(err error) bool {
	status, _, answered := archiveWords(err)
	return answered && status != http.StatusTooManyRequests && status != http.StatusServiceUnavailable && !isTooSlow(err) && !remote.IsLoop(err)
}
