package testenv

import (
	"bufio"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Redis starts an empty Redis server of the test's own, which saves nothing, and returns its URL.
func Redis(t testing.TB) (url string) {
	t.Helper()
	return "redis://" + RedisServer(t, "") + "/0"
}

// RedisServer is Redis with more lines of configuration, and returns host:port. In them, $PORT stands for
// another free port, and a line that begins with "sentinel" makes the server a Sentinel.
func RedisServer(t testing.TB, config string) (address string) {
	t.Helper()
	program := Program(t, "redis-server")
	var log string
	// Another process may take a port between our finding it free and the server's binding it.
	for range 5 {
		port := unusedRedisPort(t)
		var ready bool
		if log, ready = startRedis(t, program, "port "+port+"\n"+strings.ReplaceAll(config, "$PORT", unusedRedisPort(t))); ready {
			return "127.0.0.1:" + port
		}
	}
	t.Fatalf("redis-server did not start:\n%s", log)
	return ""
}

func unusedRedisPort(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port
}

// startRedis trusts only the server's own log to say that it is ready: whatever answers on the port may be
// someone else's.
func startRedis(t testing.TB, program, config string) (log string, ready bool) {
	t.Helper()
	server, readiness := exec.Command(program, "./redis.conf"), "Ready to accept connections"
	if strings.Contains(config, "\nsentinel ") {
		server.Args, readiness = append(server.Args, "--sentinel"), "+monitor master"
	} else {
		config = "save \"\"\n" + config
	}
	server.Dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(server.Dir, "redis.conf"), []byte("bind 127.0.0.1\n"+config+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	output, err := server.StdoutPipe()
	if err == nil {
		server.Stderr = server.Stdout
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = server.Process.Kill() // the test may have shut it down
		_ = server.Wait()
	})
	for lines := bufio.NewScanner(output); lines.Scan(); {
		log += lines.Text() + "\n"
		if strings.Contains(lines.Text(), readiness) {
			go func() { _, _ = io.Copy(io.Discard, output) }() // a full pipe would stop the server
			return log, true
		}
	}
	return log, false
}
