package testenv

import (
	"testing"

	"github.com/skyquery-go/skyquery/internal/testenv/redisserver"
)

// Redis starts an empty Redis server of the test's own, which saves nothing, and returns its URL.
func Redis(t testing.TB) (url string) {
	t.Helper()
	return "redis://" + RedisServer(t, "") + "/0"
}

// RedisServer is Redis with more lines of configuration, as redisserver.Start takes them, and returns host:port.
func RedisServer(t testing.TB, config string) (address string) {
	t.Helper()
	Program(t, redisserver.Program)
	server, err := redisserver.Start(t.TempDir(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Kill)
	return server.Address
}
