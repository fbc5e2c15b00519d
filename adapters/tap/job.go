package tap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/internal/uws"
)

const (
	// tidyTime is how long a cancelled query may still take to leave no job behind.
	tidyTime = 5 * time.Second
	// waitSeconds is how long the archive is asked to hold a poll. It takes up a place among the host's requests.
	waitSeconds  = "5"
	longestPause = 10 * time.Second
)

// runJob runs a query as an asynchronous job, and deletes the job whatever comes of it.
func (s *session) runJob(ctx context.Context, q query) (*reply, error) {
	job, err := s.createJob(ctx, q)
	if err != nil {
		return nil, err
	}
	defer s.deleteJob(ctx, job)

	waiting, cancel := context.WithTimeout(ctx, s.limits.jobTime)
	defer cancel()
	state, err := s.awaitJob(waiting, job)
	switch {
	case err != nil && ctx.Err() == nil && waiting.Err() != nil:
		return nil, fmt.Errorf("the job has not ended after %v", s.limits.jobTime)
	case err != nil:
		return nil, err
	case state.Phase != uws.Completed:
		return nil, s.jobFailure(ctx, job, state)
	}
	result := job.JoinPath("results", "result")
	if listed, err := job.Parse(state.Result); err == nil && state.Result != "" && listed.Scheme == job.Scheme {
		result = listed
	}
	return s.readReply(ctx, remote.Request{Method: http.MethodGet, URL: result.String()}, asyncMode)
}

func (s *session) createJob(ctx context.Context, q query) (job *url.URL, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	// A job can be deleted only if its address arrives, so this request outlives a cancellation for a while.
	lasting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() {
		_ = pause(lasting, tidyTime) // either way the request is over
		cancel()
	})()

	request := q.request(s.endpoint("async"))
	request.Form.Set("PHASE", "RUN")
	request.NoRedirect = true
	err = s.do(lasting, request, func(response *http.Response) error {
		if job, err = response.Location(); err == nil {
			return nil
		}
		state, err := uws.ReadJob(response.Body)
		if err != nil || state.ID == "" {
			return replyError{errors.New("the archive did not say where the new job is")}
		}
		job = s.base.JoinPath("async", url.PathEscape(state.ID))
		return nil
	})
	if err == nil && job.Hostname() == s.base.Hostname() && job.Scheme != s.base.Scheme {
		// A service behind a proxy often names itself by http, where a redirect would turn a POST into a GET.
		job.Scheme, job.Host = s.base.Scheme, s.base.Host
	}
	return job, err
}

// awaitJob polls until the job has ended. It pauses between polls, since a service of UWS 1.0 ignores WAIT.
func (s *session) awaitJob(ctx context.Context, job *url.URL) (state uws.Job, err error) {
	poll := remote.Request{Method: http.MethodGet, URL: job.String()}
	for interval := s.limits.firstPause; ; interval = min(interval*3/2, longestPause) {
		asked, previous := time.Now(), state.Phase
		err = s.do(ctx, poll, func(response *http.Response) (err error) {
			state, err = uws.ReadJob(response.Body)
			return err
		})
		if errors.Is(err, remote.ErrTimeout) && poll.Form != nil {
			poll.Form = nil // the archive holds polls for longer than it may stay silent
			continue
		} else if err != nil {
			return state, fmt.Errorf("asking after the job: %w", err)
		}
		switch state.Phase {
		case uws.Completed, uws.Error, uws.Aborted, uws.Archived:
			return state, nil
		case uws.Pending, uws.Held:
			if previous != state.Phase {
				if err := s.post(ctx, job.JoinPath("phase"), "PHASE", "RUN"); err != nil {
					return state, fmt.Errorf("starting the job: %w", err)
				}
			}
		}
		if previous == "" {
			poll.Form = url.Values{"WAIT": {waitSeconds}}
		} else if err := pause(ctx, interval-time.Since(asked)); err != nil {
			return state, err
		}
	}
}

func (s *session) post(ctx context.Context, target *url.URL, name, value string) error {
	request := remote.Request{Method: http.MethodPost, URL: target.String(), Form: url.Values{name: {value}}, NoRedirect: true}
	return s.do(ctx, request, func(*http.Response) error { return nil })
}

func (s *session) jobFailure(ctx context.Context, job *url.URL, state uws.Job) error {
	if state.Message == "" && state.Phase == uws.Error {
		_, err := s.readReply(ctx, remote.Request{Method: http.MethodGet, URL: job.JoinPath("error").String()}, asyncMode)
		if detail, ok := errors.AsType[replyError](err); ok {
			state.Message = detail.Error()
		}
	}
	return replyError{fmt.Errorf("the job ended as %s: %.1000s", state.Phase, cmp.Or(state.Message, "no reason is given"))}
}

func (s *session) deleteJob(ctx context.Context, job *url.URL) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tidyTime)
	defer cancel()
	err := s.post(ctx, job, "ACTION", "DELETE")
	if status, _, _ := archiveWords(err); err != nil && status != http.StatusNotFound {
		s.warn("a job could not be deleted, and stays at the archive until it expires: %v", err)
	}
}
