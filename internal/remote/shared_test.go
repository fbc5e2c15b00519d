package remote

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/internal/testenv/redisserver"
)

// patient keeps a loaded machine from passing for a failed Redis.
const patient = "?dial_timeout=1m&read_timeout=1m&pool_timeout=1m"

// process is what one process knows of an archive. It has nothing in common with another but Redis.
type process struct {
	*host
	shared *Shared
	log    bytes.Buffer
}

func newProcess(t *testing.T, redisURL string, concurrency int, rate float64) *process {
	p := &process{host: newHost(t.Name(), true)}
	p.restrict(concurrency, rate)
	var err error
	p.shared, err = newShared(redisURL, slog.New(slog.NewTextHandler(&p.log, nil)))
	ct.Must(t, err)
	t.Cleanup(func() { ct.Must(t, p.shared.Close()) })
	return p
}

func (p *process) ask(ctx context.Context, c *Client) error {
	o, err := c.prepare(Request{})
	if err == nil {
		_, err = p.within(ctx, p.shared, func() outcome { return c.attempt(ctx, o, nil) })
	}
	return err
}

// askTogether sends so many requests from each of two processes at once, and returns how long all took.
func askTogether(t *testing.T, redisURL string, concurrency int, rate float64, each int, archive http.HandlerFunc) time.Duration {
	c, started := newClient(t, serve(t, archive), adapters.Access{}), time.Now()
	var asking sync.WaitGroup
	for range 2 {
		p := newProcess(t, redisURL, concurrency, rate)
		for range each {
			asking.Go(func() {
				if err := p.ask(t.Context(), c); err != nil {
					t.Error(err)
				}
			})
		}
	}
	asking.Wait()
	return time.Since(started)
}

func TestLimitsHoldAcrossProcesses(t *testing.T) {
	for name, start := range map[string]func(*testing.T) string{
		"standalone": func(t *testing.T) string { return testenv.Redis(t) },
		"cluster":    func(t *testing.T) string { return "redis+cluster://" + strings.Join(testenv.RedisCluster(t), ",") },
		"sentinel": func(t *testing.T) string {
			sentinel, _, _ := testenv.RedisSentinel(t, "hunter2", "hunter3")
			return "redis+sentinel://:hunter2@" + sentinel + "/main?sentinel_password=hunter3"
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url, query, _ := strings.Cut(start(t), "?")
			url += patient + "&" + query
			var running, served, excess atomic.Int64
			askTogether(t, url, 2, 0, 8, func(http.ResponseWriter, *http.Request) {
				if running.Add(1) > 2 {
					excess.Add(1)
				}
				time.Sleep(20 * time.Millisecond)
				running.Add(-1)
				served.Add(1)
			})
			ct.Equal(t, "requests served, and beyond two at once", []int64{served.Load(), excess.Load()}, []int64{16, 0})

			// Each process by itself would take 5 intervals.
			if took, least := askTogether(t, url, 8, 20, 6, status(200)), 11*50*time.Millisecond; took < least {
				t.Errorf("12 requests at 20 a second took %v, want at least %v", took, least)
			}
		})
	}
}

func TestRetryAfterPausesOtherProcesses(t *testing.T) {
	url := testenv.Redis(t) + patient
	c := newClient(t, serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "100")
		w.WriteHeader(http.StatusTooManyRequests)
	}), adapters.Access{})
	ct.Must(t, newProcess(t, url, 0, 0).ask(t.Context(), c))

	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	other := newProcess(t, url, 0, 0)
	if err := other.ask(ctx, c); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("the other process got %v, want it held back", err)
	}
	keys, err := other.shared.redis.Client.Keys(t.Context(), "*").Result()
	ct.Must(t, err)
	ct.Equal(t, "keys left", keys, sharedKeys(t.Name())[4:])
}

// tryOnce asks for a place and never renews or leaves it, as a process that is then killed.
func (p *process) tryOnce(t *testing.T, token string, lease time.Duration) (taken bool) {
	wait, ok := p.shared.run(p.shared.take, p.name, token, 1, 0, lease.Microseconds(), lease.Microseconds(), 1)
	ct.Equal(t, "Redis answered", ok, true)
	return wait == 0
}

func TestPlacesGoInOrderOfArrival(t *testing.T) {
	p := newProcess(t, testenv.Redis(t)+patient, 1, 0)
	got := []bool{p.tryOnce(t, "first", time.Hour), p.tryOnce(t, "second", time.Hour)}
	p.shared.run(p.shared.leave, p.name, "first")
	got = append(got, p.tryOnce(t, "a third", time.Hour), p.tryOnce(t, "second", time.Hour))
	ct.Equal(t, "places taken", got, []bool{true, false, false, true})
}

func TestDeadProcessLosesItsPlaceAndALiveOneRenews(t *testing.T) {
	const lease = 200 * time.Millisecond
	p, started := newProcess(t, testenv.Redis(t)+patient, 1, 0), time.Now()
	p.tryOnce(t, "dies in its place", lease)
	p.tryOnce(t, "dies in the line", lease)
	p.shared.lease = lease
	leave, err := p.shared.enter(t.Context(), p.host)
	ct.Must(t, err)
	defer leave()
	if took := time.Since(started); took < lease {
		t.Errorf("the place was taken after %v, within the lease of its holder", took)
	}
	client := p.shared.redis.Client
	ct.Must(t, client.FlushAll(t.Context()).Err())
	testenv.AwaitRedis(t, "the renewal", func() bool { return client.ZCard(t.Context(), sharedKeys(p.name)[0]).Val() == 1 })
}

func TestWithoutRedisAProcessKeepsItsOwnLimitsAndSaysSo(t *testing.T) {
	testenv.Program(t, redisserver.Program)
	server, err := redisserver.Start(t.TempDir(), "")
	ct.Must(t, err)
	defer server.Kill()
	server.Kill()
	c, p := newClient(t, serve(t, status(200)), adapters.Access{}), newProcess(t, "redis://"+server.Address+patient, 1, 20)
	p.shared.rest = time.Millisecond
	started := time.Now()
	for range 3 {
		ct.Must(t, p.ask(t.Context(), c))
	}
	if took := time.Since(started); took < 100*time.Millisecond || p.shared.Ping(t.Context()) == nil {
		t.Errorf("3 requests at 20 a second took %v, and Ping gave %v", took, p.shared.Ping(t.Context()))
	}
	ct.Equal(t, "warnings", strings.Count(p.log.String(), "are not shared"), 1)

	ct.Must(t, server.Restart())
	testenv.AwaitRedis(t, "the sharing to resume", func() bool {
		return p.ask(t.Context(), c) == nil && strings.Contains(p.log.String(), "shared again")
	})
}

func TestSharedKeysKeepTheirFormat(t *testing.T) {
	const prefix = "skyquery:archive:1:{bfabc37432958b06}:" // printf example.org | sha256sum
	ct.Equal(t, "keys", sharedKeys("example.org"), []string{prefix + "places", prefix + "line", prefix + "alive", prefix + "next", prefix + "pause"})
}
