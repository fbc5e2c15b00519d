// Package cluster runs gateways and workers as real processes on loopback, over a PostgreSQL and a Redis Cluster of
// their own. The crash tests, the load run and the benchmark share it.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/skyquery-go/skyquery/internal/testenv/pgcluster"
	"github.com/skyquery-go/skyquery/internal/testenv/redisserver"
)

// Patience bounds every wait. It is long enough for a heavily loaded machine.
const Patience = 3 * time.Minute

// Build builds skyquery into a folder, and returns its path. The working folder must lie inside the repository.
func Build(ctx context.Context, dir string, flags ...string) (program string, err error) {
	if program = filepath.Join(dir, "skyquery"); runtime.GOOS == "windows" {
		program += ".exe"
	}
	build := exec.CommandContext(ctx, "go", slices.Concat([]string{"build", "-o", program}, flags, []string{"github.com/skyquery-go/skyquery/cmd/skyquery"})...)
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	printed, err := build.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("cannot build skyquery: %w\n%s", err, printed)
	}
	return program, nil
}

// Cluster is the servers that the processes share, and the processes. Only one goroutine may start and end them.
type Cluster struct {
	Postgres *pgcluster.Cluster
	Redis    redisserver.Cluster
	// Store, which is a folder, and RedisURL may be changed before the first process starts.
	Store, RedisURL string
	// Environment is added to that of each process.
	Environment []string
	// Program is what the next process runs.
	Program   string
	Processes []*Process

	dir string
}

// Start starts the servers, and no process yet. Files go under dir. The caller must call Close.
func Start(ctx context.Context, program, dir string, postgresSettings ...string) (c *Cluster, err error) {
	c = &Cluster{Store: filepath.Join(dir, "store"), Program: program, dir: dir}
	if c.Postgres, err = pgcluster.Start(postgresSettings...); err != nil {
		return nil, err
	}
	if c.Redis, err = redisserver.StartCluster(ctx, dir); err != nil {
		return nil, errors.Join(err, c.Postgres.Remove())
	}
	c.RedisURL = c.Redis.URL()
	return c, nil
}

// Close kills whatever still runs.
func (c *Cluster) Close() error {
	for _, p := range c.Processes {
		p.Kill()
	}
	c.Redis.Kill()
	return c.Postgres.Remove()
}

func (c *Cluster) configPath() string { return filepath.Join(c.dir, "skyquery.yaml") }

// Configure writes the configuration of all processes. Relative paths in it start from the cluster's folder.
func (c *Cluster) Configure(yaml string) error {
	return os.WriteFile(c.configPath(), []byte(yaml), 0o600)
}

// Add starts a process of the command serve or worker, and waits until it listens.
func (c *Cluster) Add(ctx context.Context, name, command string, flags ...string) (*Process, error) {
	dir := filepath.Join(c.dir, name)
	words := []string{c.Program, command, "--listen=127.0.0.1:0", "--log-format=json", "--config", c.configPath(), "--data-dir", dataDir(dir)}
	shared := []string{"SKYQUERY_QUEUE=" + c.Postgres.URL(), "SKYQUERY_STORE=" + c.Store, "SKYQUERY_REDIS=" + c.RedisURL}
	p, err := StartProcess(ctx, dir, append(words, flags...), append(shared, c.Environment...))
	if err == nil {
		c.Processes = append(c.Processes, p)
	}
	return p, err
}

// Files returns the size of each file under some folders, by its path. It overlooks those that vanish meanwhile.
func Files(folders ...string) (sizes map[string]int64, err error) {
	sizes = map[string]int64{}
	for _, folder := range folders {
		err = errors.Join(err, filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				var info fs.FileInfo
				if info, err = entry.Info(); err == nil {
					sizes[path] = info.Size()
				}
			}
			if errors.Is(err, fs.ErrNotExist) {
				return nil
			}
			return err
		}))
	}
	return sizes, err
}

// Await tries something until it succeeds, and returns its last error if it never does.
func Await(ctx context.Context, try func() error) error {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 250*time.Millisecond) {
		err := try()
		if err == nil {
			return nil
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return err
		}
	}
}
