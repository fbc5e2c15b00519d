package remote

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/skyquery-go/skyquery/internal/redisconn"
	"github.com/skyquery-go/skyquery/internal/tally"
)

const (
	// placeLease is the longest that a dead process keeps a place. A live one renews three times as often.
	placeLease = 10 * time.Second
	// A request that waits asks again after placePoll if it needs a place, and after longestPoll in any case. One that
	// has not asked for lineLease is taken for dead.
	placePoll, longestPoll, lineLease = 10 * time.Millisecond, 500 * time.Millisecond, 2 * time.Second
	// redisRest is how long Redis is left alone after a fault, so that it costs one timeout and not one for each request.
	redisRest = 5 * time.Second
)

// sharedKeys returns the keys of a host, in format 1. The braces put them on one node of a cluster, where a script
// can reach them all. Each expires by itself.
//
//	places  sorted set of the requests under way, by the end of their lease
//	line    sorted set of the requests that wait, by arrival
//	alive   the same, by the end of their lease
//	next    when the rate allows the next request
//	pause   exists while the host has asked to be left alone
func sharedKeys(host string) []string {
	digest := sha256.Sum256([]byte(host))
	prefix := fmt.Sprintf("skyquery:archive:1:{%x}:", digest[:8])
	return []string{prefix + "places", prefix + "line", prefix + "alive", prefix + "next", prefix + "pause"}
}

// Times are microseconds by the clock of Redis, so those of the processes need not agree.
const scriptPreamble = `
	local places, line, alive, next, pause = unpack(KEYS)
	local time = redis.call('TIME')
	local now = time[1] * 1000000 + time[2]
	local function lease(key, token, span)
		redis.call('ZADD', key, now + span, token)
		redis.call('PEXPIRE', key, math.ceil(span / 1000))
	end
	local function leaveLine(token)
		redis.call('ZREM', line, token)
		redis.call('ZREM', alive, token)
	end
`

// takePlace returns 0 if the request may go, and otherwise how long it should wait before it asks again. Without the
// line, a busy process would take each place back the moment that it had left it.
const takePlace = scriptPreamble + `
	local token, concurrency, interval = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
	local placeLease, lineLease, poll = tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])
	redis.call('ZREMRANGEBYSCORE', places, '-inf', now)
	if redis.call('ZSCORE', places, token) then return 0 end
	for _, dead in ipairs(redis.call('ZRANGEBYSCORE', alive, '-inf', now)) do leaveLine(dead) end
	redis.call('ZADD', line, 'NX', now, token)
	redis.call('PEXPIRE', line, math.ceil(lineLease / 1000))
	lease(alive, token, lineLease)

	local ahead = redis.call('ZRANK', line, token)
	local wait = math.max(redis.call('PTTL', pause) * 1000, (redis.call('GET', next) or 0) - now)
	if ahead >= concurrency - redis.call('ZCARD', places) or ahead > 0 and interval > 0 then wait = math.max(wait, poll) end
	if wait > 0 then return wait end

	leaveLine(token)
	lease(places, token, placeLease)
	if interval > 0 then redis.call('SET', next, now + interval, 'PX', math.ceil(interval / 1000) + 1) end
	return 0`

const (
	// keepPlace also restores a place that a restart of Redis has lost.
	keepPlace  = scriptPreamble + `lease(places, ARGV[1], tonumber(ARGV[2])) return 0`
	leavePlace = scriptPreamble + `leaveLine(ARGV[1]) redis.call('ZREM', places, ARGV[1]) return 0`
	pauseHost  = scriptPreamble + `if redis.call('PTTL', pause) < tonumber(ARGV[1]) then redis.call('SET', pause, 1, 'PX', ARGV[1]) end return 0`
)

// Shared makes the limits of each host hold for all the processes that use one Redis. While Redis fails, each keeps
// them by itself. A nil *Shared shares nothing.
type Shared struct {
	redis                    redisconn.Connection
	logger                   *slog.Logger
	take, keep, leave, pause *redis.Script
	lease, rest              time.Duration

	mu sync.Mutex
	// restsUntil is zero unless the last exchange failed.
	restsUntil time.Time
}

// sharing is global, as hosts is.
var sharing atomic.Pointer[Shared]

// Share makes every Client of the process share its limits through the Redis at a URL, until Close. It touches nothing.
func Share(redisURL string, logger *slog.Logger) (*Shared, error) {
	s, err := newShared(redisURL, logger)
	if err == nil {
		sharing.Store(s)
	}
	return s, err
}

func newShared(redisURL string, logger *slog.Logger) (*Shared, error) {
	connection, err := redisconn.Connect(redisURL)
	if err != nil {
		return nil, err
	}
	return &Shared{
		redis: connection, logger: logger, lease: placeLease, rest: redisRest,
		take: redis.NewScript(takePlace), keep: redis.NewScript(keepPlace), leave: redis.NewScript(leavePlace), pause: redis.NewScript(pauseHost),
	}, nil
}

// Close ends the sharing.
func (s *Shared) Close() error {
	sharing.CompareAndSwap(s, nil)
	return s.redis.Client.Close()
}

// Ping returns an error unless Redis answers, with every master if it is a cluster.
func (s *Shared) Ping(ctx context.Context) error {
	if cluster, ok := s.redis.Client.(*redis.ClusterClient); ok {
		return cluster.ForEachMaster(ctx, func(ctx context.Context, node *redis.Client) error { return node.Ping(ctx).Err() })
	}
	return s.redis.Client.Ping(ctx).Err()
}

// run returns false if Redis has failed, now or lately. No caller can cancel it, which would leave unknown what the
// script has done; the connection's own timeouts bound it.
func (s *Shared) run(script *redis.Script, host string, args ...any) (reply int64, ok bool) {
	s.mu.Lock()
	resting := time.Now().Before(s.restsUntil)
	s.mu.Unlock()
	if resting {
		return 0, false
	}
	reply, err := script.Run(context.Background(), s.redis.Client, sharedKeys(host), args...).Int64()
	s.mu.Lock()
	defer s.mu.Unlock()
	switch wasUp := s.restsUntil.IsZero(); {
	case err != nil:
		if s.restsUntil = time.Now().Add(s.rest); wasUp {
			s.logger.Warn("the limits of archives are not shared: this process keeps them by itself until Redis is back", "redis", s.redis.Address, "error", err)
		}
	case !wasUp && time.Now().After(s.restsUntil):
		s.restsUntil = time.Time{}
		s.logger.Info("the limits of archives are shared again", "redis", s.redis.Address)
	}
	return reply, err == nil
}

// enter waits until the limits of a host allow one more request from any process. If it succeeds, leave must follow.
func (s *Shared) enter(ctx context.Context, h *host) (leave func(), err error) {
	if s == nil {
		return func() {}, nil
	}
	token := rand.Text()
	for waited := false; ; waited = true {
		wait, ok := s.run(s.take, h.name, token, h.concurrency(), h.interval().Microseconds(),
			s.lease.Microseconds(), lineLease.Microseconds(), placePoll.Microseconds())
		if !ok {
			tally.Archives.Unshared.Add(1)
			if waited {
				err = h.awaitTurn(ctx) // or those that have waited here together would all go at once
			}
			return func() {}, err
		}
		if wait == 0 {
			return s.hold(h.name, token), nil
		}
		if err := sleep(ctx, min(time.Duration(wait)*time.Microsecond, longestPoll)); err != nil {
			s.run(s.leave, h.name, token)
			return nil, err
		}
	}
}

// hold renews a place until leave is called.
func (s *Shared) hold(host, token string) (leave func()) {
	left := make(chan struct{})
	var holding sync.WaitGroup
	holding.Go(func() {
		for {
			select {
			case <-time.After(s.lease / 3):
				s.run(s.keep, host, token, s.lease.Microseconds())
			case <-left:
				s.run(s.leave, host, token)
				return
			}
		}
	})
	return func() {
		close(left)
		holding.Wait()
	}
}

// announcePause holds back the other processes too.
func (s *Shared) announcePause(h *host, d time.Duration) {
	if s != nil && d >= time.Millisecond {
		s.run(s.pause, h.name, d.Milliseconds())
	}
}
