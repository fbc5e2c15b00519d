package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/skyquery-go/skyquery/e2e/cluster"
)

// mostExamples bounds the wrong answers that are kept.
const mostExamples = 10

// tally counts how the turns of each kind came out. It is safe for concurrent use by note.
type tally struct {
	mutex  sync.Mutex
	byKind map[string]*outcomes
	// messages counts the refusals and explicit errors.
	messages map[string]int
	examples []error
}

type outcomes struct {
	// latencies are those of the right answers.
	latencies              []time.Duration
	refused, failed, wrong int
}

func newTally() *tally {
	t := &tally{byKind: map[string]*outcomes{}, messages: map[string]int{}}
	for _, k := range kinds {
		t.byKind[k.name] = new(outcomes)
	}
	return t
}

func (t *tally) note(kind string, latency time.Duration, err error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	o := t.byKind[kind]
	switch _, refused := retryAfter(err); {
	case err == nil:
		o.latencies = append(o.latencies, latency)
	case isWrong(err):
		if o.wrong++; len(t.examples) < mostExamples {
			t.examples = append(t.examples, fmt.Errorf("%s: %w", kind, err))
		}
	case refused:
		o.refused++
		t.messages[kind+": "+gist(err)]++
	default:
		o.failed++
		t.messages[kind+": "+gist(err)]++
	}
}

// retryAfter returns the pause that a refusal asks for.
func retryAfter(err error) (pause time.Duration, refused bool) {
	if reply, ok := errors.AsType[*cluster.StatusError](err); ok && isBusy(err) {
		seconds, err := strconv.Atoi(reply.Header.Get("Retry-After"))
		return time.Duration(seconds) * time.Second, err == nil
	}
	return 0, false
}

func isBusy(err error) bool {
	return cluster.HasStatus(err, http.StatusTooManyRequests) || cluster.HasStatus(err, http.StatusServiceUnavailable)
}

// isWrong also takes in a request that was never answered, and a refusal that does not say when to come back.
func isWrong(err error) bool {
	_, found := errors.AsType[wrongError](err)
	_, refused := retryAfter(err)
	return found || errors.Is(err, context.DeadlineExceeded) || isBusy(err) && !refused
}

var (
	markup = regexp.MustCompile(`<[^<>]*>|\|`)
	// particulars are URLs, ids and other numbers that are no HTTP status.
	particulars = regexp.MustCompile(`http:\S+|[A-Za-z0-9]{20,}|\d[\d.]{3,}`)
)

// gist words an error so that its like are counted together, and fit in a table.
func gist(err error) string {
	text := particulars.ReplaceAllString(markup.ReplaceAllString(err.Error(), " "), "…")
	return fmt.Sprintf("%.200s", strings.Join(strings.Fields(text), " "))
}

// mostlyFailing names the kinds that prove too little, since errors outnumber their right answers or they have none.
func (t *tally) mostlyFailing() (violations []error) {
	for _, k := range kinds {
		if o := t.byKind[k.name]; len(o.latencies) <= o.failed {
			violations = append(violations, fmt.Errorf("%s: %d right answers and %d errors", k.name, len(o.latencies), o.failed))
		}
	}
	return violations
}
