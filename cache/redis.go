package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/skyquery-go/skyquery/internal/redisconn"
)

// redisStore sends pipelines of single-key commands, which a cluster routes to their nodes.
type redisStore struct {
	client redis.UniversalClient
	// address is the URL without credentials or options.
	address        string
	ttl, leaseTime time.Duration
	// A server that is full or read-only can still be read, so writing has a breaker of its own.
	reaching, writing breaker
}

func newRedisStore(rawURL string, ttl time.Duration) (*redisStore, error) {
	c, err := redisconn.Connect(rawURL)
	if err != nil {
		return nil, err
	}
	return &redisStore{
		client: c.Client, address: c.Address, ttl: max(ttl, time.Millisecond), leaseTime: leaseTime,
		reaching: breaker{slowLatency: max(c.ReadTimeout, redisconn.Timeout) / 4},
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
	fault := s.explain(state, cause)
	b.open(fault)
	return fault
}

var errClusterNode = errors.New("it is a node of a cluster")

// explain says what to write instead if the URL names another kind of server than the one that answered.
func (s *redisStore) explain(state string, cause error) error {
	if scheme, rest, _ := strings.Cut(s.address, "://"); scheme == "redis" || scheme == "rediss" {
		switch host, _, _ := strings.Cut(rest, "/"); {
		case errors.Is(cause, errClusterNode) || redis.HasErrorPrefix(cause, "MOVED") || redis.HasErrorPrefix(cause, "SELECT is not allowed in cluster"):
			state, cause = "cannot be used", fmt.Errorf("%w: write %s+cluster://%s", errClusterNode, scheme, host)
		case redis.HasErrorPrefix(cause, "unknown command"):
			cause = fmt.Errorf("it lacks a basic command; if it is a Sentinel, write %s+sentinel://%s/MASTER_NAME", scheme, host)
		}
	}
	return fmt.Errorf("the Redis server at %s %s (%w)", s.address, state, cause)
}

func (s *redisStore) refusal() error { return cmp.Or(s.reaching.fault(), s.writing.fault()) }

func (s *redisStore) close() error { return s.client.Close() }

func (s *redisStore) place() string { return s.address }
