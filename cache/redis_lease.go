package cache

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

// A lease extends a claim to every process on the same Redis. It only saves requests: if it lapses or cannot be
// had, two processes fetch the same rows and store equally good entries.

const (
	// leaseTime is the longest that a dead holder delays others. A live one renews three times as often.
	leaseTime = 5 * time.Second

	firstLeasePoll, lastLeasePoll = 5 * time.Millisecond, 200 * time.Millisecond
)

// Each script takes the holder's token and the lease time in milliseconds. Taking all keys or none means that no
// holder ever waits for another.
var (
	takeLease = redis.NewScript(`
		for _, key in ipairs(KEYS) do
			local holder = redis.call('GET', key)
			if holder and holder ~= ARGV[1] then return 0 end
		end
		for _, key in ipairs(KEYS) do redis.call('SET', key, ARGV[1], 'PX', ARGV[2]) end
		return 1`)
	renewLease = redis.NewScript(`
		for _, key in ipairs(KEYS) do
			if redis.call('GET', key) == ARGV[1] then redis.call('PEXPIRE', key, ARGV[2]) end
		end
		return 1`)
	endLease = redis.NewScript(`
		for _, key in ipairs(KEYS) do
			if redis.call('GET', key) == ARGV[1] then redis.call('DEL', key) end
		end
		return 1`)
)

// leaseKey is "skyquery:lease:{VIEW}:ITEM". The braces put all leases of a view on one node of a cluster, where
// one script can reach them.
func leaseKey(key string) string {
	parts := strings.Split(key, ":")
	return keyPrefix + "lease:{" + parts[len(parts)-2] + "}:" + parts[len(parts)-1]
}

func (s *redisStore) lease(ctx context.Context, keys []string) (release func(), err error) {
	leaseKeys, token := make([]string, len(keys)), rand.Text()
	for i, key := range keys {
		leaseKeys[i] = leaseKey(key)
	}
	run := func(ctx context.Context, script *redis.Script) (bool, error) {
		if err := s.reaching.fault(); err != nil {
			return false, err
		}
		done, err := script.Run(ctx, s.client, leaseKeys, token, s.leaseTime.Milliseconds()).Bool()
		if _, refused := errors.AsType[redis.Error](err); err != nil && !refused {
			err = s.trip(ctx, &s.reaching, "cannot be used", err)
		}
		return done, err
	}
	for pause := firstLeasePoll; ; pause = min(2*pause, lastLeasePoll) {
		// A server that forbids scripts still caches, and any other fault shows in the next get or put.
		taken, err := run(ctx, takeLease)
		if err != nil {
			return func() {}, ctx.Err()
		}
		if taken {
			break
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	// A cancelled scan must still let others in at once.
	ctx = context.WithoutCancel(ctx)
	released := make(chan struct{})
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for {
			select {
			case <-time.After(s.leaseTime / 3):
				_, _ = run(ctx, renewLease) // at worst it lapses
			case <-released:
				_, _ = run(ctx, endLease)
				return
			}
		}
	})
	return func() {
		close(released)
		renewing.Wait()
	}, nil
}
