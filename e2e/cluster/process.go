package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/e2e/figures"
)

// Process is a gateway or a worker. It keeps its folders and its log from one start to the next.
type Process struct {
	Name string
	// URL changes with each start.
	URL string

	dir                string
	words, environment []string
	command            *exec.Cmd
	ended              chan struct{}
	exit               error // set before ended is closed
}

// StartProcess starts a command that logs in JSON, and waits until it listens. Its name is that of dir, in which it
// gets folders of its own, as if it had a machine to itself. The caller must call Kill.
func StartProcess(ctx context.Context, dir string, words, environment []string) (*Process, error) {
	temp, home := tempDir(dir), filepath.Join(dir, "home")
	p := &Process{Name: filepath.Base(dir), dir: dir, words: words, environment: slices.Concat(os.Environ(), []string{
		"TMPDIR=" + temp, "TMP=" + temp, "HOME=" + home, "XDG_CACHE_HOME=" + home, "LocalAppData=" + home,
		"SKYQUERY_QUEUE=", "SKYQUERY_STORE=", "SKYQUERY_REDIS=", // those of the caller may lead to real servers
	}, environment)}
	if err := os.MkdirAll(temp, 0o700); err != nil {
		return nil, err
	}
	return p, p.Start(ctx)
}

func tempDir(dir string) string { return filepath.Join(dir, "temp") }
func dataDir(dir string) string { return filepath.Join(dir, "data") }

// Folders returns those for its temporary files and its data.
func (p *Process) Folders() []string { return []string{tempDir(p.dir), dataDir(p.dir)} }

// LogPath names the file of all that it has printed.
func (p *Process) LogPath() string { return filepath.Join(p.dir, "log") }

// PID returns the id of the running process.
func (p *Process) PID() int { return p.command.Process.Pid }

// Start starts a process that has ended, and waits until it listens.
func (p *Process) Start(ctx context.Context) error {
	// The process writes to the file itself, so a line is there to be read before anything that follows it happens.
	log, err := os.OpenFile(p.LogPath(), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	earlier := len(p.Log())
	command, ended := exec.Command(p.words[0], p.words[1:]...), make(chan struct{})
	command.Env, command.Stdout, command.Stderr = p.environment, log, log
	if err := command.Start(); err != nil {
		return err
	}
	p.command, p.ended = command, ended
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		p.exit = command.Wait()
		close(ended)
		cancel()
	}()
	err = Await(ctx, func() error {
		entries := p.Log()[earlier:]
		for _, entry := range entries {
			if url, found := strings.CutPrefix(entry.Message, "listening on "); found {
				p.URL = url
				return nil
			}
		}
		return fmt.Errorf("%s does not listen: %+v", p.Name, entries)
	})
	if err != nil {
		p.Kill()
	}
	return err
}

// Signal sends a signal.
func (p *Process) Signal(signal os.Signal) error { return p.command.Process.Signal(signal) }

// Kill ends the process with SIGKILL, unless it has ended already.
func (p *Process) Kill() {
	_ = p.command.Process.Kill()
	<-p.ended
}

// Wait waits for the process to end, and fails unless its status is 0.
func (p *Process) Wait() error {
	select {
	case <-p.ended:
		if p.exit != nil {
			return fmt.Errorf("%s: %w", p.Name, p.exit)
		}
		return nil
	case <-time.After(Patience):
		return errors.New(p.Name + " does not end")
	}
}

// Entry is a line of a log. Of one that is not JSON, such as a panic, there is only the message.
type Entry struct {
	Time      time.Time `json:"time"`
	Level     string    `json:"level"`
	Message   string    `json:"msg"`
	RequestID string    `json:"request_id"`
	Stripe    int       `json:"stripe"`
}

// Log returns the whole lines that the process has printed.
func (p *Process) Log() (entries []Entry) {
	content, _ := os.ReadFile(p.LogPath()) // there is none before the first start
	for line := range bytes.Lines(content[:bytes.LastIndexByte(content, '\n')+1]) {
		var entry Entry
		if json.Unmarshal(line, &entry) != nil {
			entry = Entry{Message: string(line)}
		}
		entries = append(entries, entry)
	}
	return entries
}

// Metrics returns the value of each series, by its name with any labels.
func (p *Process) Metrics(ctx context.Context, client Client) (map[string]float64, error) {
	reply, err := client.Get(ctx, p.URL+"/metrics")
	if err != nil {
		return nil, err
	}
	values := map[string]float64{}
	for line := range strings.Lines(string(reply.Body)) {
		if i := strings.LastIndexByte(line, ' '); i > 0 && line[0] != '#' {
			if values[line[:i]], err = strconv.ParseFloat(strings.TrimSpace(line[i:]), 64); err != nil {
				return nil, fmt.Errorf("the metrics of %s: %w", p.Name, err)
			}
		}
	}
	return values, nil
}

// Memory returns the bytes of a line of Linux's /proc/PID/status: VmRSS is what is resident, and VmHWM its peak.
func (p *Process) Memory(key string) (bytes float64, err error) {
	var kibibytes float64
	if _, err := fmt.Sscan(figures.ProcValue(fmt.Sprintf("/proc/%d/status", p.PID()), key), &kibibytes); err != nil {
		return 0, fmt.Errorf("/proc does not give the memory of %s: it has ended, or this is not Linux", p.Name)
	}
	return 1024 * kibibytes, nil
}
