package testenv

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// postgresSettings trade durability for speed, and keep the server to loopback.
const postgresSettings = `
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = off
full_page_writes = off
autovacuum = off
shared_buffers = 32MB
`

// Postgres starts an empty PostgreSQL cluster that lasts as long as the test, and returns the URL of its
// superuser. Any password is accepted.
func Postgres(t testing.TB) (url string) {
	t.Helper()
	cluster := postgresCluster{programs: postgresPrograms(t)}
	// The server may run as another user, who cannot reach into t.TempDir.
	var err error
	if cluster.dir, err = os.MkdirTemp("", "skyquery-postgres-"); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(cluster.dir) })
	if err := cluster.create(); err != nil {
		t.Fatal(err)
	}

	// Another process may take a port between our finding it free and the server's binding it.
	const attempts = 3
	var port int
	for range attempts {
		if port, err = cluster.start(); err == nil {
			break
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := cluster.run("pg_ctl", "stop", "--mode=immediate"); err != nil {
			t.Error(err)
		}
	})
	return fmt.Sprintf("postgres://postgres@127.0.0.1:%d/postgres?sslmode=disable", port)
}

// postgresPrograms returns the folder of the server's programs, which Debian keeps off the PATH.
func postgresPrograms(t testing.TB) string {
	t.Helper()
	if path, err := exec.LookPath("pg_ctl"); err == nil {
		return filepath.Dir(path)
	}
	paths, _ := filepath.Glob("/usr/lib/postgresql/*/bin/pg_ctl")
	if len(paths) == 0 {
		Missing(t, "the PostgreSQL server is not installed")
	}
	return filepath.Dir(paths[len(paths)-1])
}

type postgresCluster struct {
	programs, dir string
}

func (c postgresCluster) data() string { return filepath.Join(c.dir, "data") }

func (c postgresCluster) create() error {
	err := c.run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(c.data(), "postgresql.auto.conf"), []byte(postgresSettings), 0o600)
}

func (c postgresCluster) start() (port int, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	port = listener.Addr().(*net.TCPAddr).Port
	listener.Close()
	return port, c.run("pg_ctl", "start", "--wait", "-o", fmt.Sprint("-p ", port))
}

// run runs one of the server's programs on this cluster. It takes no context from the test, which has ended by
// the time the server is to stop.
func (c postgresCluster) run(program string, args ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	// The server inherits this output. Were it a pipe, Run would wait for the server to exit.
	log, err := os.OpenFile(filepath.Join(c.dir, "log"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()

	command := exec.CommandContext(ctx, filepath.Join(c.programs, program), append(args, "--pgdata="+c.data())...)
	command.Dir, command.Stdout, command.Stderr = c.dir, log, log
	if err := dropRoot(command); err != nil {
		return err
	}
	if err := command.Run(); err != nil {
		output, _ := os.ReadFile(log.Name())
		return fmt.Errorf("%s %q: %w\n%s", program, args, err, output)
	}
	return nil
}
