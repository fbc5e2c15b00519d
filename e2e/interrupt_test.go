//go:build unix

package e2e

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/planner"
)

// endlessMatch of the crowded fields has hundreds of millions of rows, so it is still running when a test stops it.
func endlessMatch(more ...string) []string {
	return append([]string{"match", "a.fits", "b.fits", "--find=all", "--radius=10arcmin"}, more...)
}

// afterShell returns a skyquery that starts once a shell has run a line.
func (u user) afterShell(line string, args ...string) *exec.Cmd {
	return u.program("sh", append([]string{"-c", line + `; exec "$@"`, "sh", filepath.Join(binaryFolder, "skyquery")}, args...)...)
}

// checkUntouched holds a failed run to leaving the earlier result as it was, and nothing beside it.
func (u user) checkUntouched(result string) {
	u.t.Helper()
	ct.Equal(u.t, "files", ct.Files(u.t, u.work), []string{"a.fits", "b.fits", result})
	ct.Equal(u.t, result, u.read(result), "earlier")
}

func (u user) awaitPartialResult() {
	u.t.Helper()
	for range 6000 {
		paths, _ := filepath.Glob(u.path(".*.partial"))
		for _, path := range paths {
			if info, err := os.Stat(path); err == nil && info.Size() > 0 {
				return
			}
		}
		time.Sleep(10 * time.Millisecond)
	}
	u.t.Fatal("no rows are being written")
}

func TestSignalDuringStripesLeavesNothing(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			u := userWithCrowdedFields(t)
			var plan planner.Report
			ct.Must(t, json.Unmarshal([]byte(u.run(endlessMatch(smallMemory, "--explain")...)), &plan))
			ct.Equal(t, "runs in stripes", plan.Stripes > 1, true)

			u.write("out.csv", "earlier")
			var stderr strings.Builder
			command := u.command(endlessMatch(smallMemory, "-o", "out.csv", "--report", "report.json")...)
			command.Stderr = &stderr
			ct.Must(t, command.Start())
			u.awaitPartialResult()
			ct.Must(t, command.Process.Signal(signal))
			ct.Equal(t, "end", []any{exitStatus(command), stderr.String()}, []any{1, "skyquery: interrupted\n"})
			u.checkUntouched("out.csv")
		})
	}
}

func exitStatus(command *exec.Cmd) int {
	_ = command.Wait() // the status tells
	return command.ProcessState.ExitCode()
}

func TestMatchUnderNohupSurvivesAHangup(t *testing.T) {
	u := userWithCrowdedFields(t)
	command := u.afterShell("trap '' HUP", endlessMatch("--maxrec=300000")...)
	pipe, err := command.StdoutPipe()
	ct.Must(t, err)
	ct.Must(t, command.Start())
	rows := bufio.NewReader(pipe)
	_, err = rows.Peek(1) // it has begun, and the full pipe keeps it from ending
	ct.Must(t, err)
	ct.Must(t, command.Process.Signal(syscall.SIGHUP))
	_, err = io.Copy(io.Discard, rows)
	ct.Must(t, err)
	ct.Equal(t, "exit status", exitStatus(command), 0)
}

func TestFailingWriteIsAClearError(t *testing.T) {
	for name, c := range map[string]struct{ result, memory, want string }{
		"CSV":     {"out.csv", "--memory=1GiB", "cannot write out.csv: file too large"},
		"VOTable": {"out.vot", "--memory=1GiB", "cannot write out.vot: file too large"},
		"FITS":    {"out.fits", "--memory=1GiB", "file too large"},
		"stripes": {"out.csv", smallMemory, "set TMPDIR"},
	} {
		t.Run(name, func(t *testing.T) {
			u := userWithCrowdedFields(t)
			u.write(c.result, "earlier")
			got := u.try(u.afterShell("ulimit -f 100", "match", "a.fits", "b.fits", "--radius=8", c.memory, "-o", c.result))
			ct.Equal(t, "exit status", got.status, 1)
			ct.Contains(t, got.stderr, c.want)
			u.checkUntouched(c.result)
		})
	}
}
