// Package redisserver runs throw-away Redis servers on loopback, for tests and the load run.
package redisserver

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Program must be on the PATH.
const Program = "redis-server"

// Server is a server that saves no keys.
type Server struct {
	// Address is its host:port.
	Address string

	dir        string
	isSentinel bool
	command    *exec.Cmd
}

// Start starts a server with its files in dir. In the lines of config, $PORT stands for another free port, and one
// that begins with "sentinel" makes the server a Sentinel. The caller must call Kill.
func Start(dir, config string) (_ *Server, err error) {
	s := &Server{dir: dir, isSentinel: strings.Contains("\n"+config, "\nsentinel ")}
	if !s.isSentinel {
		config = "save \"\"\n" + config
	}
	// Another process may take a port between our finding it free and the server's binding it.
	for range 5 {
		if err = s.startOnFreePorts(config); err == nil {
			return s, nil
		}
	}
	return nil, err
}

func (s *Server) startOnFreePorts(config string) error {
	port, portErr := unusedPort()
	other, otherErr := unusedPort()
	if err := errors.Join(portErr, otherErr); err != nil {
		return err
	}
	s.Address = "127.0.0.1:" + port
	config = fmt.Sprintf("bind 127.0.0.1\nport %s\n%s\n", port, strings.ReplaceAll(config, "$PORT", other))
	if err := os.WriteFile(filepath.Join(s.dir, "redis.conf"), []byte(config), 0o600); err != nil {
		return err
	}
	return s.Restart()
}

func unusedPort() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	defer listener.Close()
	_, port, err := net.SplitHostPort(listener.Addr().String())
	return port, err
}

// Restart starts a server that was killed: empty, but on its port and in its place in a cluster.
func (s *Server) Restart() error {
	command, readiness := exec.Command(Program, "./redis.conf"), "Ready to accept connections"
	if s.isSentinel {
		command.Args, readiness = append(command.Args, "--sentinel"), "+monitor master"
	}
	output, err := command.StdoutPipe()
	if err != nil {
		return err
	}
	command.Dir, command.Stderr = s.dir, command.Stdout
	if err := command.Start(); err != nil {
		return err
	}
	s.command = command
	// Only the server's own log can say that it is ready: whatever answers on the port may be someone else's.
	var log strings.Builder
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if strings.Contains(lines.Text(), readiness) {
			go func() { _, _ = io.Copy(io.Discard, output) }() // a full pipe would stop the server
			return nil
		}
		fmt.Fprintln(&log, lines.Text())
	}
	s.Kill()
	return fmt.Errorf("%s did not start:\n%s", Program, &log)
}

// Kill ends the server as a crash would, unless it has ended already.
func (s *Server) Kill() {
	_ = s.command.Process.Kill()
	_ = s.command.Wait()
}
