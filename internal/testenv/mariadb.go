package testenv

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// MariaDB starts a MariaDB server that lasts as long as the test, and returns the mysql:// URL of its empty
// database "sky". The user is root, who has no password.
func MariaDB(t testing.TB) (url string) {
	t.Helper()
	// Debian keeps the server off an ordinary user's PATH.
	server, err := exec.LookPath("/usr/sbin/mariadbd")
	if err != nil {
		server = Program(t, "mariadbd")
	}
	install := Program(t, "mariadb-install-db")
	// The path of t.TempDir can be too long for a socket.
	dir, err := os.MkdirTemp("", "skyquery-mariadb-")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })

	options := []string{
		"--no-defaults", "--datadir=" + filepath.Join(dir, "data"), "--tmpdir=" + dir, "--skip-name-resolve",
		"--innodb-log-file-size=8M", "--innodb-buffer-pool-size=32M", "--innodb-flush-log-at-trx-commit=0",
		"--innodb-doublewrite=0", "--debug-no-sync", "--character-set-server=utf8mb4",
	}
	if os.Geteuid() == 0 {
		options = append(options, "--user=root")
	}
	Output(t, install, append(options, "--auth-root-authentication-method=normal", "--skip-test-db")...)
	startup := filepath.Join(dir, "startup.sql")
	if err := os.WriteFile(startup, []byte("CREATE DATABASE IF NOT EXISTS sky;\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	options = append(options, "--init-file="+startup, "--socket="+filepath.Join(dir, "socket"), "--bind-address=127.0.0.1")

	var log string
	// Another process may take the port between our finding it free and the server's binding it.
	for range 3 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		port := listener.Addr().(*net.TCPAddr).Port
		listener.Close()
		var ready bool
		if log, ready = startMariaDB(t, exec.Command(server, append(options, fmt.Sprint("--port=", port))...)); ready {
			return fmt.Sprintf("mysql://root@127.0.0.1:%d/sky", port)
		}
	}
	t.Fatalf("mariadbd did not start:\n%s", log)
	return ""
}

// startMariaDB waits for the server's own word that it is ready, since whatever answers on the port may be
// someone else's.
func startMariaDB(t testing.TB, server *exec.Cmd) (log string, ready bool) {
	t.Helper()
	output, err := server.StderrPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(output); !ready && lines.Scan(); {
		log += lines.Text() + "\n"
		ready = strings.Contains(lines.Text(), "ready for connections")
	}
	// The server logs every broken connection, and would stall once the pipe is full.
	drained := make(chan struct{})
	go func() {
		defer close(drained)
		_, _ = io.Copy(io.Discard, output)
	}()
	t.Cleanup(func() {
		_ = server.Process.Kill() // it may have failed to start
		<-drained
		_ = server.Wait()
	})
	return log, ready
}
