package testenv

import (
	"bufio"
	"net"
	"os/exec"
	"strings"
	"testing"
)

// Redis starts an empty Redis server of the test's own, which saves nothing, and returns its URL.
func Redis(t testing.TB) (url string) {
	t.Helper()
	program := Program(t, "redis-server")
	var log string
	// Another process may take the port between our finding it free and the server's binding it.
	for range 5 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		address := listener.Addr().String()
		listener.Close()
		var ready bool
		if log, ready = startRedis(t, program, address); ready {
			return "redis://" + address + "/0"
		}
	}
	t.Fatalf("redis-server did not start:\n%s", log)
	return ""
}

// startRedis trusts only the server's own log to say that it is ready: whatever answers on the port may be
// someone else's.
func startRedis(t testing.TB, program, address string) (log string, ready bool) {
	t.Helper()
	host, port, _ := net.SplitHostPort(address)
	server := exec.Command(program, "--bind", host, "--port", port, "--save", "", "--appendonly", "no")
	server.Dir = t.TempDir()
	output, err := server.StdoutPipe()
	if err == nil {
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
		if strings.Contains(lines.Text(), "Ready to accept connections") {
			return log, true
		}
	}
	return log, false
}
