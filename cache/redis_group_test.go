package cache

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/skyquery-go/skyquery/internal/testenv"
)

func TestRedisURLChoosesTheKindOfServer(t *testing.T) {
	for url, want := range map[string]string{
		"redis://:4711@127.0.0.1/2?read_timeout=2s":                          "redis://127.0.0.1:6379/2",
		"rediss://me:4711@127.0.0.1:1":                                       "rediss://127.0.0.1:1",
		"unix://:4711@/run/redis.sock":                                       "unix:///run/redis.sock",
		"redis+cluster://:4711@127.0.0.1:1,[::1]:2,localhost":                "redis+cluster://127.0.0.1:1,[::1]:2,localhost:6379",
		"REDISS+Cluster://me:47,11@127.0.0.1:1/0":                            "rediss+cluster://127.0.0.1:1/0",
		"redis+sentinel://:4711@127.0.0.1,127.0.0.1:2/main/3":                "redis+sentinel://127.0.0.1:26379,127.0.0.1:2/main/3",
		"rediss+sentinel://127.0.0.1:1/main?sentinel_password=4711":          "rediss+sentinel://127.0.0.1:1/main",
		"redis+sentinel://127.0.0.1:1/main?route_randomly=true&pool_size=20": "redis+sentinel://127.0.0.1:1/main",
	} {
		c := newCache(t, Options{Redis: url})
		var encrypted bool
		switch client := c.store.(*redisStore).client.(type) {
		case *redis.Client:
			encrypted = client.Options().TLSConfig != nil
		case *redis.ClusterClient:
			encrypted = client.Options().TLSConfig != nil
		}
		if c.Place() != want || encrypted != strings.HasPrefix(want, "rediss") {
			t.Errorf("%s is at %s, with TLS %v; want %s", url, c.Place(), encrypted, want)
		}
	}
}

func TestCluster(t *testing.T) {
	t.Parallel()
	nodes := testenv.RedisCluster(t)
	options := Options{Redis: patient("redis+cluster://" + nodes[0] + "," + nodes[1])}
	t.Run("entries are spread and shared", func(t *testing.T) {
		a := newSurvey().asRemote(1)
		query(t, newCache(t, options), a, nil)
		if stats := queryWarm(t, newCache(t, options), a, nil); len(stats.Warnings) > 0 {
			t.Errorf("warnings = %q", stats.Warnings)
		}
		var keys int64
		for _, node := range nodes {
			keys += int64(len(allKeys(t, testenv.RedisClient(t, node))))
		}
		if usage, err := newCache(t, options).Purge(t.Context(), ""); usage.Entries != keys || err != nil {
			t.Errorf("purged %+v, %v; want the %d keys of all nodes", usage, err, keys)
		}
	})
	t.Run("usage and purge", func(t *testing.T) { checkUsageAndPurge(t, options) })
	t.Run("leases", func(t *testing.T) { checkProcessesFetchOnce(t, options) })
	t.Run("plain URL", func(t *testing.T) {
		for _, database := range []string{"", "/1"} {
			c, advice := newCache(t, Options{Redis: patient("redis://" + nodes[2] + database)}), "write redis+cluster://"+nodes[2]
			wantWarning(t, query(t, c, newSurvey(), nil), advice)
			if _, err := c.Usage(t.Context(), ""); !strings.Contains(fmt.Sprint(err), advice) {
				t.Errorf("Usage gave the error %v, want %q", err, advice)
			}
		}
	})
	t.Run("node lost", func(t *testing.T) {
		a, c := newSurvey(), newCache(t, options)
		query(t, c, a, nil)
		_ = testenv.RedisClient(t, nodes[2]).ShutdownNoSave(t.Context()).Err() // the reply is a closed connection
		wantWarning(t, query(t, c, a, nil), "cannot be used")
		if _, err := c.Purge(t.Context(), ""); err == nil {
			t.Error("a purge that missed a node reported success")
		}
	})
}

func TestSentinelFailover(t *testing.T) {
	t.Parallel()
	sentinel, master, replica := testenv.RedisSentinel(t, "hunter2", "hunter3")
	// The first Sentinel of the list is gone.
	gone := testenv.RedisServer(t, "")
	_ = testenv.RedisClient(t, gone).ShutdownNoSave(t.Context()).Err()
	options := Options{Redis: patient("redis+sentinel://:hunter2@"+gone+","+sentinel+"/main/2") + "&sentinel_password=hunter3"}
	checkUsageAndPurge(t, options)
	wantWarning(t, query(t, newCache(t, Options{Redis: patient("redis://:hunter3@" + sentinel)}), newSurvey(), nil), "write redis+sentinel://"+sentinel)

	a, c, ctx := newSurvey(), newCache(t, options), t.Context()
	query(t, c, a, circle(0, 0, 20))
	oldMaster, newMaster := testenv.RedisClient(t, ":hunter2@"+master), testenv.RedisClient(t, ":hunter2@"+replica)
	must(t, oldMaster.Set(ctx, "last write", 1, 0).Err())
	testenv.AwaitRedis(t, "replication", func() bool { return newMaster.Exists(ctx, "last write").Val() == 1 })
	_ = oldMaster.ShutdownNoSave(ctx).Err()
	if warnings := query(t, c, a, circle(0, 0, 20)).Warnings; len(warnings) > 1 || strings.Contains(fmt.Sprint(warnings), "hunter") {
		t.Errorf("without a master, warnings = %q", warnings)
	}
	testenv.AwaitRedis(t, "the failover", func() bool { return c.store.(*redisStore).client.Set(ctx, "writable", 1, 0).Err() == nil })
	c.store.(*redisStore).reaching.until = time.Time{} // as if the pause had passed
	queryWarm(t, c, a, circle(0, 0, 20))
	query(t, c, a, circle(180, 0, 20))
	queryWarm(t, newCache(t, options), a, circle(180, 0, 20))
}
