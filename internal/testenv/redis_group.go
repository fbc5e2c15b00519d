package testenv

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/skyquery-go/skyquery/internal/testenv/redisserver"
)

// RedisCluster starts a cluster of three masters and returns each as host:port.
func RedisCluster(t testing.TB) (nodes []string) {
	t.Helper()
	Program(t, redisserver.Program)
	servers, err := redisserver.StartCluster(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for _, server := range servers {
		t.Cleanup(server.Kill)
		nodes = append(nodes, server.Address)
	}
	return nodes
}

// RedisSentinel starts a master named "main", its replica and a Sentinel that is ready to swap them, and returns
// each as host:port. The first two have one password, and the Sentinel another.
func RedisSentinel(t testing.TB, password, sentinelPassword string) (sentinel, master, replica string) {
	t.Helper()
	config := fmt.Sprintf("requirepass %q\nmasterauth %q\nrepl-diskless-sync-delay 0\n", password, password)
	master = RedisServer(t, config)
	hostAndPort := strings.Replace(master, ":", " ", 1)
	replica = RedisServer(t, config+"replicaof "+hostAndPort)
	// A Sentinel looks for replicas when it starts, and then only every ten seconds.
	client := RedisClient(t, ":"+password+"@"+replica)
	AwaitRedis(t, "the replica to catch up", func() bool {
		return strings.Contains(client.Info(t.Context(), "replication").Val(), "master_link_status:up")
	})
	sentinel = RedisServer(t, fmt.Sprintf(
		"requirepass %q\nsentinel monitor main %s 1\nsentinel auth-pass main %q\n"+
			"sentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 5000",
		sentinelPassword, hostAndPort, password))
	client = RedisClient(t, ":"+sentinelPassword+"@"+sentinel)
	AwaitRedis(t, "the Sentinel to find the replica", func() bool {
		return strings.Contains(fmt.Sprint(client.Do(t.Context(), "SENTINEL", "REPLICAS", "main").Val()), "master-link-status:ok")
	})
	return sentinel, master, replica
}

// RedisClient returns a client with which to meddle with the server at [:password@]host:port.
func RedisClient(t testing.TB, address string) *redis.Client {
	t.Helper()
	options, err := redis.ParseURL("redis://" + address + "?dial_timeout=1m&read_timeout=1m&max_retries=-1")
	if err != nil {
		t.Fatal(err)
	}
	client := redis.NewClient(options)
	t.Cleanup(func() { client.Close() })
	return client
}

// AwaitRedis waits for servers to reach a state of which they give no notice.
func AwaitRedis(t testing.TB, what string, reached func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !reached(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
