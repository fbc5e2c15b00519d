// Package e2e tests the built binary, with real clients and servers.
package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/e2e/cluster"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/planner"
)

// binaryFolder holds the skyquery under test.
var binaryFolder string

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) (err error) {
	if binaryFolder, err = os.MkdirTemp("", "skyquery-e2e-"); err != nil {
		return err
	}
	defer os.RemoveAll(binaryFolder)
	if _, err := cluster.Build(context.Background(), binaryFolder); err != nil {
		return err
	}
	m.Run()
	return nil
}

// watchSources lists the project's folders. That makes go test, which cannot see the build above, run the tests
// again once a source has changed.
var watchSources = sync.OnceValue(func() error {
	return filepath.WalkDir("..", func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		return err
	})
})

// user has a working folder, a folder for temporary files and a cache, none of them shared with anyone.
type user struct {
	t                 *testing.T
	work, temp, cache string
}

func newUser(t *testing.T) user {
	t.Helper()
	ct.Must(t, watchSources())
	u := user{t, t.TempDir(), t.TempDir(), t.TempDir()}
	t.Cleanup(func() { ct.Equal(t, "temporary files left behind", ct.Files(t, u.temp), nil) })
	return u
}

// environment redirects the folders on Linux, macOS and Windows.
func (u user) environment() []string {
	return []string{"TMPDIR=" + u.temp, "TMP=" + u.temp, "XDG_CACHE_HOME=" + u.cache, "HOME=" + u.cache, "LocalAppData=" + u.cache}
}

func (u user) path(name string) string { return filepath.Join(u.work, name) }

func (u user) read(name string) string {
	u.t.Helper()
	content, err := os.ReadFile(u.path(name))
	ct.Must(u.t, err)
	return string(content)
}

func (u user) write(name, content string) {
	u.t.Helper()
	ct.Must(u.t, os.WriteFile(u.path(name), []byte(content), 0o600))
}

func (u user) command(args ...string) *exec.Cmd {
	return u.program(filepath.Join(binaryFolder, "skyquery"), args...)
}

func (u user) program(name string, args ...string) *exec.Cmd {
	const hung = 5 * time.Minute
	ctx, kill := context.WithTimeout(context.Background(), hung)
	command := exec.CommandContext(ctx, name, args...)
	command.Dir, command.Env = u.work, append(os.Environ(), u.environment()...)
	u.t.Cleanup(func() {
		kill()
		_ = command.Wait() // fails if the test has waited already
	})
	return command
}

type outcome struct {
	status         int
	stdout, stderr string
}

func (u user) try(command *exec.Cmd) outcome {
	u.t.Helper()
	var stdout, stderr strings.Builder
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); command.ProcessState == nil {
		u.t.Fatal(err)
	}
	return outcome{command.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// run returns the standard output of a skyquery that must succeed.
func (u user) run(args ...string) string {
	u.t.Helper()
	got := u.try(u.command(args...))
	if got.status != 0 {
		u.t.Fatalf("skyquery %q: exit status %d: %s", args, got.status, got.stderr)
	}
	return got.stdout
}

func (u user) runWithReport(args ...string) (stdout string, report planner.Report) {
	u.t.Helper()
	stdout = u.run(append(args, "--report", "report.json")...)
	ct.Must(u.t, json.Unmarshal([]byte(u.read("report.json")), &report))
	return stdout, report
}
