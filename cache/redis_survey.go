package cache

import (
	"cmp"
	"context"
	"strings"
	"sync"

	"github.com/redis/go-redis/v9"
)

func (s *redisStore) survey(ctx context.Context, source string, remove bool) (Usage, error) {
	var mutex sync.Mutex
	sizes := map[string]int64{} // SCAN may give a key twice
	err := s.forEachMaster(ctx, func(ctx context.Context, master *redis.Client) error {
		const keysPerScan = 1000
		pattern := keyPrefix + "*:" + cmp.Or(source, "*") + ":*"
		for cursor := uint64(0); ; {
			keys, next, err := master.Scan(ctx, cursor, pattern, keysPerScan).Result()
			if err != nil {
				return err
			}
			found, err := s.measure(ctx, keys, remove)
			mutex.Lock()
			for key, size := range found {
				sizes[key] = size
			}
			mutex.Unlock()
			if cursor = next; err != nil || cursor == 0 {
				return err
			}
		}
	})
	var usage Usage
	for _, size := range sizes {
		usage.add(size)
	}
	if err != nil {
		err = s.explain("cannot be used", err)
	}
	return usage, err
}

func (s *redisStore) forEachMaster(ctx context.Context, do func(context.Context, *redis.Client) error) error {
	if cluster, isCluster := s.client.(*redis.ClusterClient); isCluster {
		return cluster.ForEachMaster(ctx, do)
	}
	// One node of a cluster would pass off its share of the keys as all of them.
	if strings.Contains(s.client.Info(ctx, "cluster").Val(), "cluster_enabled:1") {
		return errClusterNode
	}
	return do(ctx, s.client.(*redis.Client))
}

// measure returns the sizes of those keys that are entries, and may remove them.
func (s *redisStore) measure(ctx context.Context, keys []string, remove bool) (map[string]int64, error) {
	pipeline, lengths := s.client.Pipeline(), map[string]*redis.IntCmd{}
	for _, key := range keys {
		if entryKey().MatchString(key) {
			if lengths[key] = pipeline.StrLen(ctx, key); remove {
				pipeline.Unlink(ctx, key)
			}
		}
	}
	replies, err := pipeline.Exec(ctx)
	if err := firstFailure(replies, err); err != nil {
		return nil, err
	}
	sizes := map[string]int64{}
	for key, length := range lengths {
		sizes[key] = length.Val()
	}
	return sizes, nil
}

// firstFailure looks past the error of a pipeline, which is only that of its first failed command.
func firstFailure(replies []redis.Cmder, err error) error {
	for _, reply := range replies {
		if !isFailure(err) {
			err = reply.Err()
		}
	}
	if isFailure(err) {
		return err
	}
	return nil
}
