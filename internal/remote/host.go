package remote

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/failsafe-go/failsafe-go/circuitbreaker"
	"golang.org/x/time/rate"
)

const (
	// MAST accepts about 5 queries at once, and SIMBAD blocks an address that sends more than 5 to 10 a second.
	defaultConcurrency       = 4
	defaultRequestsPerSecond = 5

	// A host is left alone for breakerRest after so many requests in a row have failed despite their retries.
	breakerFailures = 5
	breakerRest     = 30 * time.Second
)

// hosts maps a hostName to its *host. It is global because an archive sees the process, not its clients.
var hosts sync.Map

// host meters the requests to one server.
type host struct {
	name     string
	loopback bool
	pace     *rate.Limiter
	breaker  circuitbreaker.CircuitBreaker[any]

	mu sync.Mutex
	// The strictest limits that any client has stated, or zero.
	statedConcurrency int
	statedRate        float64
	running           int
	vacated           chan struct{} // closed and replaced when a request ends
	pausedUntil       time.Time
	lastFailure       string
}

// hostName returns the host of a URL, with its port unless that is the scheme's usual one.
func hostName(u *url.URL) string {
	name, port := strings.ToLower(u.Hostname()), u.Port()
	if port == "" || port == "80" && u.Scheme == "http" || port == "443" && u.Scheme == "https" {
		return name
	}
	return net.JoinHostPort(name, port)
}

func hostOf(u *url.URL) *host {
	name := hostName(u)
	known, found := hosts.Load(name)
	if !found {
		address, _ := netip.ParseAddr(u.Hostname()) // a name gives the zero address
		known, _ = hosts.LoadOrStore(name, newHost(name, address.IsLoopback() || strings.EqualFold(u.Hostname(), "localhost")))
	}
	return known.(*host)
}

func newHost(name string, loopback bool) *host {
	limit := rate.Limit(defaultRequestsPerSecond)
	if loopback {
		limit = rate.Inf
	}
	return &host{
		name: name, loopback: loopback, pace: rate.NewLimiter(limit, 1), vacated: make(chan struct{}),
		breaker: circuitbreaker.NewBuilder[any]().
			WithFailureThreshold(breakerFailures).WithSuccessThreshold(1).WithDelay(breakerRest).Build(),
	}
}

// restrict takes in the limits of a client. Zero states nothing.
func (h *host) restrict(concurrency int, requestsPerSecond float64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if concurrency > 0 {
		h.statedConcurrency = min(concurrency, cmp.Or(h.statedConcurrency, concurrency))
	}
	if requestsPerSecond > 0 {
		h.statedRate = min(requestsPerSecond, cmp.Or(h.statedRate, requestsPerSecond))
		h.pace.SetLimit(rate.Limit(h.statedRate))
	}
}

func (h *host) concurrency() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return cmp.Or(h.statedConcurrency, defaultConcurrency)
}

// interval returns the least time from one request to the next.
func (h *host) interval() time.Duration {
	const longest = 24 * time.Hour // far from overflow
	return time.Duration(min(float64(time.Second)/float64(h.pace.Limit()), float64(longest)))
}

// enter waits until a request may be sent. If it succeeds, leave must follow.
func (h *host) enter(ctx context.Context) error {
	if err := h.occupy(ctx); err != nil {
		return err
	}
	err := h.awaitTurn(ctx)
	if err == nil {
		err = h.refusal()
	}
	if err != nil {
		h.leave()
	}
	return err
}

func (h *host) occupy(ctx context.Context) error {
	for {
		h.mu.Lock()
		vacant, vacated := h.running < cmp.Or(h.statedConcurrency, defaultConcurrency), h.vacated
		if vacant {
			h.running++
		}
		h.mu.Unlock()
		if vacant {
			return nil
		}
		select {
		case <-vacated:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (h *host) leave() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.running--
	close(h.vacated)
	h.vacated = make(chan struct{})
}

func (h *host) awaitTurn(ctx context.Context) error {
	for {
		if err := sleep(ctx, h.pauseLeft()); err != nil {
			return err
		}
		// Limiter.Wait would fail early, with an error of its own, when the context has a near deadline.
		turn := h.pace.Reserve()
		if err := sleep(ctx, turn.Delay()); err != nil {
			turn.Cancel()
			return err
		}
		if h.pauseLeft() <= 0 {
			return nil
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// pause holds back every request to the host, since a Retry-After is meant for the caller's address.
func (h *host) pause(d time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if until := time.Now().Add(d); until.After(h.pausedUntil) {
		h.pausedUntil = until
	}
}

func (h *host) pauseLeft() time.Duration {
	h.mu.Lock()
	defer h.mu.Unlock()
	return time.Until(h.pausedUntil)
}

// refusal returns an error while the breaker is open. Trial requests after the rest are not rationed by permits,
// since one that is cancelled has no outcome to return its permit with.
func (h *host) refusal() error {
	if !h.breaker.IsOpen() || h.breaker.TryAcquirePermit() {
		return nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return fmt.Errorf("%w: %s keeps failing (%s) and is left alone for another %v",
		circuitbreaker.ErrOpen, h.name, h.lastFailure, h.breaker.RemainingDelay().Round(time.Second))
}

// recordFailure keeps a reason that other clients will see, so it must not be in the archive's words.
func (h *host) recordFailure(reason string) {
	h.mu.Lock()
	h.lastFailure = reason
	h.mu.Unlock()
	h.breaker.RecordFailure()
}
