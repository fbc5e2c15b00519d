//go:build unix

package e2e

import (
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/creack/pty"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

func (u user) startOnTerminal(args ...string) (*exec.Cmd, *os.File) {
	u.t.Helper()
	command := u.command(args...)
	terminal, err := pty.StartWithSize(command, &pty.Winsize{Rows: 24, Cols: 80})
	if err != nil {
		testenv.Missing(u.t, "no pseudo-terminal can be had: %v", err)
	}
	u.t.Cleanup(func() { terminal.Close() })
	return command, terminal
}

// screen returns what is shown until the program ends, which Linux reports as an error.
func screen(terminal io.Reader) string {
	shown, _ := io.ReadAll(terminal)
	return strings.ReplaceAll(string(shown), "\r\n", "\n")
}

func TestTerminalGetsAnAlignedTableAndASummary(t *testing.T) {
	u := newUser(t)
	ct.Write(t, u.path("a.fits"), ct.Row(9, 2))
	ct.Write(t, u.path("b.vot"), ct.Row(99_999, 2))
	command, terminal := u.startOnTerminal("match", "a.fits", "b.vot", "--set=a.columns=id", "--set=b.columns=id")
	ct.Contains(t, screen(terminal), `a_id    b_id  sep_b
----  ------  -----
   9   99999      0
  10  100000      0
`, "a: positions from ra and dec", "2 rows in")
	ct.Equal(t, "exit status", exitStatus(command), 0)

	command, terminal = u.startOnTerminal("select", "a.fits", "--format=fits")
	ct.Contains(t, screen(terminal), "would garble the terminal")
	ct.Equal(t, "exit status", exitStatus(command), 2)
}

func TestTerminalShowsProgressUntilCtrlC(t *testing.T) {
	command, terminal := userWithCrowdedFields(t).startOnTerminal(endlessMatch("--format=csv", "-o", os.DevNull)...)
	bar := regexp.MustCompile(`\[[=>-]+\] .*: [\d,]+ rows, [\d.]+ [kMG]?rows/s, \w+ left`)
	var shown []byte
	for buffer := make([]byte, 4096); !bar.Match(shown); {
		n, err := terminal.Read(buffer)
		if shown = append(shown, buffer[:n]...); err != nil {
			t.Fatalf("no bar with rows, rate and time left in %.2000q", shown)
		}
	}
	_, err := terminal.WriteString("\x03")
	ct.Must(t, err)
	ct.Contains(t, screen(terminal), "skyquery: interrupted\n")
	ct.Equal(t, "exit status", exitStatus(command), 1)
}
