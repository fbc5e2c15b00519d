package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// redisTimeout bounds connecting, and each direction of an exchange, unless the URL sets dial_timeout,
// read_timeout or write_timeout.
const redisTimeout = time.Second

// errRedisURL quotes nothing, since any part of a malformed URL may be a part of its password.
var errRedisURL = errors.New("the Redis URL is not of the form redis[s]://[[user]:password@]host[:port][/database]" +
	" or unix://path (percent-encode any punctuation in the password)")

// silenceRedis stops go-redis, whose logger is global, from printing the faults that we report as warnings.
var silenceRedis = sync.OnceFunc(logging.Disable)

// redisStore sends pipelines of single-key commands, which a cluster could route as well.
type redisStore struct {
	client  redis.UniversalClient
	address string
	ttl     time.Duration
	// A server that is full or read-only can still be read, so writing has a breaker of its own.
	reaching, writing breaker
}

func newRedisStore(rawURL string, ttl time.Duration) (*redisStore, error) {
	parsed, err := url.Parse(rawURL)
	if err != nil || parsed.Opaque != "" || strings.Contains(parsed.RawQuery+parsed.Fragment, "@") {
		return nil, errRedisURL
	}
	options, err := redis.ParseURL(rawURL)
	if err != nil {
		return nil, errRedisURL
	}
	options.DialTimeout = cmp.Or(options.DialTimeout, redisTimeout)
	options.ReadTimeout = cmp.Or(options.ReadTimeout, redisTimeout)
	options.PoolTimeout = cmp.Or(options.PoolTimeout, redisTimeout)
	options.ContextTimeoutEnabled = true
	// The source is the fallback, so nothing is tried twice.
	options.MaxRetries, options.DialerRetries = cmp.Or(options.MaxRetries, -1), 1
	options.MinIdleConns, options.DisableIdentity = 0, true
	options.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	silenceRedis()
	return &redisStore{
		client: redis.NewClient(options), address: options.Addr, ttl: max(ttl, time.Millisecond),
		reaching: breaker{slowLatency: max(options.ReadTimeout, redisTimeout) / 4},
	}, nil
}

func (s *redisStore) get(ctx context.Context, keys []string) ([][]byte, error) {
	values := make([][]byte, len(keys))
	if err := s.reaching.fault(); err != nil {
		return values, err
	}
	pipeline, replies := s.client.Pipeline(), make([]*redis.StringCmd, len(keys))
	for i, key := range keys {
		replies[i] = pipeline.Get(ctx, key)
	}
	started, bytes := time.Now(), 0
	if _, err := pipeline.Exec(ctx); isFailure(err) {
		return values, s.trip(ctx, &s.reaching, "cannot be used", err)
	}
	for i, reply := range replies {
		switch value, err := reply.Bytes(); {
		case isFailure(err):
			return values, s.trip(ctx, &s.reaching, "cannot be used", err)
		case errors.Is(err, redis.Nil):
		case len(value) == 0:
			values[i] = []byte{} // there, but damaged
		default:
			values[i], bytes = value, bytes+len(value)
		}
	}
	return values, s.pace(ctx, started, bytes)
}

// isFailure tells the errors of a GET that concern the server from those that concern only its key.
func isFailure(err error) bool {
	return err != nil && !errors.Is(err, redis.Nil) && !redis.HasErrorPrefix(err, "WRONGTYPE")
}

func (s *redisStore) put(ctx context.Context, items []item) error {
	if err := s.refusal(); err != nil {
		return err
	}
	pipeline, bytes := s.client.Pipeline(), 0
	for _, it := range items {
		pipeline.Set(ctx, it.key, it.value, s.ttl)
		bytes += len(it.value)
	}
	started := time.Now()
	_, err := pipeline.Exec(ctx)
	if _, refused := errors.AsType[redis.Error](err); refused {
		return s.trip(ctx, &s.writing, "accepts no entries", err)
	}
	if err != nil {
		return s.trip(ctx, &s.reaching, "cannot be used", err)
	}
	return s.pace(ctx, started, bytes)
}

func (s *redisStore) pace(ctx context.Context, started time.Time, bytes int) error {
	if s.reaching.tooSlow(time.Since(started), bytes) {
		return s.trip(ctx, &s.reaching, "cannot be used", errors.New("it answers too slowly"))
	}
	return nil
}

// trip opens a breaker, unless it was the caller who gave up.
func (s *redisStore) trip(ctx context.Context, b *breaker, state string, cause error) error {
	// The connection may notice the deadline before the context does.
	if deadline, set := ctx.Deadline(); ctx.Err() != nil || set && !time.Now().Before(deadline) {
		return ctx.Err()
	}
	fault := fmt.Errorf("the Redis server at %s %s (%w)", s.address, state, cause)
	b.open(fault)
	return fault
}

func (s *redisStore) refusal() error { return cmp.Or(s.reaching.fault(), s.writing.fault()) }

func (s *redisStore) close() error { return s.client.Close() }

func (s *redisStore) place() string { return s.address }
