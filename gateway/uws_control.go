package gateway

import (
	"context"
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

// command is one change of a job.
type command func(ctx context.Context, id string) error

// commands reads those of some control parameters that are given.
func (s jobService) commands(p *parameters, names ...string) (commands []command) {
	for _, name := range names {
		switch value := p.word(name); {
		case value == "":
		case name == "EXECUTIONDURATION":
			seconds := int64(math.Ceil(p.number(name, 0, math.MaxInt64/2)))
			commands = append(commands, func(ctx context.Context, id string) error { return s.queue.SetTimeLimit(ctx, id, seconds) })
		case name == "DESTRUCTION":
			when, err := uws.ParseTime(value)
			if err != nil {
				p.fail("%s: %w", name, err)
			}
			commands = append(commands, func(ctx context.Context, id string) error { return s.queue.SetDestruction(ctx, id, when) })
		case p.choice(name, "RUN", "ABORT") == "RUN":
			commands = append(commands, s.queue.Start)
		default:
			commands = append(commands, s.queue.Abort)
		}
	}
	return commands
}

// obey carries out commands, and sends the client to the job.
func (s jobService) obey(c jobCall, commands []command) error {
	for _, command := range commands {
		if err := command(c.r.Context(), c.job.ID); err != nil {
			return err
		}
	}
	return c.w.seeOther(s.url(c.r, c.job))
}

func (s jobService) control(name string) handler {
	return s.withJob(func(c jobCall) error {
		p := c.form.parameters()
		commands := s.commands(p, name)
		if commands == nil {
			p.fail("%s is missing", name)
		}
		if p.fault != nil {
			return p.fault
		}
		return s.obey(c, commands)
	})
}

// create leaves the checking of the request to the job's run, as DALI has it.
func (s jobService) create(w *response, r *http.Request, f *form) error {
	p := f.parameters()
	commands := s.commands(p, controlNames...)
	if p.runID(); p.fault != nil {
		return p.fault
	}
	request := jobs.Request{Uploads: f.uploads, Via: f.passed}
	if err := mergeParameters(&request, f.values); err != nil {
		return err
	}
	job, err := s.queue.Create(r.Context(), s.name, s.client(w, r), request)
	if err != nil {
		return err
	}
	return s.obey(jobCall{w, r, f, job}, commands)
}

func (s jobService) amend(c jobCall) error {
	p := c.form.parameters()
	commands := s.commands(p, controlNames...)
	if p.runID(); p.fault != nil {
		return p.fault
	}
	err := s.queue.Amend(c.r.Context(), c.job.ID, c.form.uploads, func(request *jobs.Request) error { return mergeParameters(request, c.form.values) })
	if err != nil {
		return err
	}
	return s.obey(c, commands)
}

// mergeParameters replaces those of the same name in any letter case, but adds to UPLOAD. A request that is put
// together in this way has the limits of one that comes whole.
func mergeParameters(request *jobs.Request, given map[string][]string) error {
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
	if size > maxFormBytes || len(request.Uploads) > maxCatalogs {
		return badRequest(fmt.Errorf("a job may have %d bytes of parameters and %d files", maxFormBytes, maxCatalogs))
	}
	request.Parameters = merged
	return nil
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

// client tells apart those who make jobs, by a cookie that it hands out. The id of a job is all that guards it, so a
// list may show it to nobody else. Only a digest is stored.
func (s jobService) client(w *response, r *http.Request) string {
	const name, shortest = "skyquery_client", 26
	secret := rand.Text()
	if cookie, err := r.Cookie(name); err == nil && len(cookie.Value) >= shortest {
		secret = cookie.Value
	}
	w.Header().Set("Cache-Control", "no-store")
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: secret, Path: "/", MaxAge: int(s.options.Jobs.Lifetime / time.Second),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(s.baseURL(r), "https:"),
	})
	digest := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(digest[:])
}
