// Package pgcluster runs a throw-away PostgreSQL cluster on loopback, for tests and the benchmark.
package pgcluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// ErrNotInstalled is what Start returns on a machine without the server.
var ErrNotInstalled = errors.New("the PostgreSQL server is not installed")

// baseSettings trade durability for speed, and keep the server to loopback.
const baseSettings = `
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = off
full_page_writes = off
autovacuum = off
shared_buffers = 32MB
`

// patience is long enough for a heavily loaded machine.
const patience = 2 * time.Minute

// Cluster is a running server and its files.
type Cluster struct {
	programs, dir string
	port          int
	down          bool
}

// Start creates an empty cluster and starts it. Each setting is a line of postgresql.conf. The caller must call
// Remove.
func Start(settings ...string) (_ *Cluster, err error) {
	c := new(Cluster)
	if c.programs, err = findPrograms(); err != nil {
		return nil, err
	}
	// The server may run as another user, who cannot reach into a temporary folder of the caller's.
	if c.dir, err = os.MkdirTemp("", "skyquery-postgres-"); err != nil {
		return nil, err
	}
	if err = c.create(settings); err == nil {
		err = c.start()
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(c.dir))
	}
	return c, nil
}

// URL returns the address of the superuser. Any password is accepted.
func (c *Cluster) URL() string {
	return fmt.Sprintf("postgres://postgres@127.0.0.1:%d/postgres?sslmode=disable", c.port)
}

// Remove stops the server and deletes its files.
func (c *Cluster) Remove() error {
	defer os.RemoveAll(c.dir)
	// Only a running server can free the shared memory that a killed one has left.
	if err := c.Restart(); err != nil {
		return err
	}
	return c.run("pg_ctl", "stop", "--mode=immediate")
}

// PID returns the id of the server's first process, whose children are its sessions.
func (c *Cluster) PID() (pid int, err error) {
	lock, err := os.ReadFile(filepath.Join(c.data(), "postmaster.pid"))
	if err == nil {
		_, err = fmt.Sscan(string(lock), &pid)
	}
	return pid, err
}

// Kill ends the server as a crash would. Its sessions end by themselves a moment later.
func (c *Cluster) Kill() error {
	pid, err := c.PID()
	if err != nil {
		return err
	}
	server, err := os.FindProcess(pid)
	if err != nil {
		return err
	}
	c.down = true
	return server.Kill()
}

// Stop shuts the server down in order.
func (c *Cluster) Stop() error {
	c.down = true
	return c.run("pg_ctl", "stop", "--mode=fast")
}

// Restart starts a server that was killed or stopped, with its data and on its port.
func (c *Cluster) Restart() error {
	// It refuses to start for as long as a process of the old one is left.
	for deadline := time.Now().Add(patience); c.down; time.Sleep(100 * time.Millisecond) {
		err := c.startOnPort()
		if c.down = err != nil; c.down && time.Now().After(deadline) {
			return err
		}
	}
	return nil
}

// findPrograms returns the folder of the server's programs, which Debian keeps off the PATH.
func findPrograms() (string, error) {
	if path, err := exec.LookPath("pg_ctl"); err == nil {
		return filepath.Dir(path), nil
	}
	paths, _ := filepath.Glob("/usr/lib/postgresql/*/bin/pg_ctl")
	if len(paths) == 0 {
		return "", ErrNotInstalled
	}
	return filepath.Dir(paths[len(paths)-1]), nil
}

func (c *Cluster) data() string { return filepath.Join(c.dir, "data") }

func (c *Cluster) create(settings []string) error {
	err := c.run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
	if err != nil {
		return err
	}
	lines := baseSettings + strings.Join(settings, "\n") + "\n"
	return os.WriteFile(filepath.Join(c.data(), "postgresql.auto.conf"), []byte(lines), 0o600)
}

func (c *Cluster) start() (err error) {
	// Another process may take a port between our finding it free and the server's binding it.
	const attempts = 3
	for range attempts {
		if err = c.startOnFreePort(); err == nil {
			break
		}
	}
	return err
}

func (c *Cluster) startOnFreePort() error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	c.port = listener.Addr().(*net.TCPAddr).Port
	listener.Close()
	return c.startOnPort()
}

func (c *Cluster) startOnPort() error {
	return c.run("pg_ctl", "start", "--wait", "-o", fmt.Sprint("-p ", c.port))
}

// run runs one of the server's programs on this cluster. It takes no context from the caller, whose own has often
// ended by the time the server is to stop.
func (c *Cluster) run(program string, args ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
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
