package gateway

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/uws"
)

// controlNames are the parameters that steer a job, and are no part of its request.
var controlNames = []string{"EXECUTIONDURATION", "DESTRUCTION", "PHASE"}

// control reads those of some control parameters that are given.
func (p *parameters) control(names ...string) (control jobs.Control) {
	for _, name := range names {
		switch value := p.word(name); {
		case value == "":
		case name == "EXECUTIONDURATION":
			control.LimitSeconds = new(int64(math.Ceil(p.number(name, 0, math.MaxInt64/2))))
		case name == "DESTRUCTION":
			when, err := uws.ParseTime(value)
			if err != nil {
				p.fail("%s: %w", name, err)
			}
			control.Destruction = &when
		default:
			control.Run = p.choice(name, "RUN", "ABORT") == "RUN"
			control.Abort = !control.Run
		}
	}
	return control
}

func (s jobService) control(name string) handler {
	return s.withJob(func(c jobCall) error {
		p := c.form.parameters()
		control := p.control(name)
		if control == (jobs.Control{}) {
			p.fail("%s is missing", name)
		}
		if p.fault != nil {
			return p.fault
		}
		if err := s.queue.Control(c.r.Context(), c.job.ID, control); err != nil {
			return err
		}
		return c.w.seeOther(s.url(c.r, c.job))
	})
}

// create refuses a client that has too many jobs before it reads the body.
func (s jobService) create(w *response, r *http.Request) error {
	if err := s.queue.CheckRoom(r.Context(), s.clientOf(r)); err != nil {
		return err
	}
	return s.withForm(s.createOfForm)(w, r)
}

// createOfForm leaves the checking of the request, beyond its limits, to the job's run, as DALI has it.
func (s jobService) createOfForm(w *response, r *http.Request, f *form) error {
	ctx, p := r.Context(), f.parameters()
	control := p.control(controlNames...)
	if p.runID(); p.fault != nil {
		return p.fault
	}
	request := jobs.Request{Uploads: f.uploads, Via: f.passed}
	if err := s.mergeParameters(&request, f.values); err != nil {
		return err
	}
	job, err := s.queue.Create(ctx, jobs.Job{
		Service: s.name, Request: request, Owner: userOf(ctx), Client: s.client(w, r), Account: s.clientOf(r), RequestID: requestIDOf(ctx),
	}, control)
	if err != nil {
		return err
	}
	err = w.seeOther(s.url(r, job))
	// A script in a browser cannot see a redirection, only follow it. The header is that of RFC 7240.
	if strings.Contains(strings.Join(r.Header.Values("Prefer"), ","), "return=minimal") {
		w.status = http.StatusCreated
	}
	return err
}

func (s jobService) amend(c jobCall) error {
	p := c.form.parameters()
	control := p.control(controlNames...)
	if p.runID(); p.fault != nil {
		return p.fault
	}
	merge := func(request *jobs.Request) error { return s.mergeParameters(request, c.form.values) }
	if err := s.queue.Amend(c.r.Context(), c.job, c.form.uploads, merge, control); err != nil {
		return err
	}
	return c.w.seeOther(s.url(c.r, c.job))
}

// mergeParameters replaces those of the same name in any letter case, but adds to UPLOAD. A request that is put
// together in this way has the limits of one that comes whole.
func (s jobService) mergeParameters(request *jobs.Request, given map[string][]string) error {
	merged := map[string][]string{}
	for name, values := range request.Parameters {
		if replacement := (&parameters{values: given}).all(name); replacement == nil || strings.EqualFold(name, "UPLOAD") {
			merged[name] = values
		}
	}
	for name, values := range given {
		if !slices.Contains(controlNames, strings.ToUpper(name)) {
			merged[name] = slices.Concat(merged[name], values)
		}
	}
	var size int
	for _, name := range slices.Sorted(maps.Keys(merged)) {
		text := name + strings.Join(merged[name], "&")
		if size += len(text); !utf8.ValidString(text) {
			return badRequest(fmt.Errorf("the parameter %q is not UTF-8 text", name))
		}
	}
	if size > maxFormBytes {
		return badRequest(fmt.Errorf("a job may have %d bytes of parameters", maxFormBytes))
	}
	request.Parameters = merged
	return s.checkLimits(merged, request.Uploads)
}

func (s jobService) act(c jobCall) error {
	if !strings.EqualFold(c.form.parameters().word("ACTION"), "DELETE") {
		return badRequest(errors.New("a job itself takes only ACTION=DELETE: post anything else to its /phase or /parameters"))
	}
	return s.destroy(c)
}

func (s jobService) destroy(c jobCall) error {
	if err := s.queue.Delete(c.r.Context(), c.job); err != nil {
		return err
	}
	return c.w.seeOther(s.baseURL(c.r) + s.path)
}

// client tells apart those who make jobs: users by name, and others by a cookie that it hands out. The id of an
// anonymous job is all that guards it, so a list may show it to nobody else. Only a digest of the cookie is stored.
func (s jobService) client(w *response, r *http.Request) string {
	w.Header().Set("Cache-Control", "no-store")
	if user := userOf(r.Context()); user != "" {
		return "user " + user
	}
	const name, shortest = "skyquery_client", 26
	secret := rand.Text()
	if cookie, err := r.Cookie(name); err == nil && len(cookie.Value) >= shortest {
		secret = cookie.Value
	}
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: secret, Path: "/", MaxAge: int(s.options.Jobs.Lifetime / time.Second),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(s.baseURL(r), "https:"),
	})
	digest := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(digest[:])
}
