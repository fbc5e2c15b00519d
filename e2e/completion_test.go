//go:build unix

package e2e

import (
	"fmt"
	"os"
	"regexp"
	"testing"

	"github.com/creack/pty"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// TestShellsCompleteWhatIsTyped presses Tab in real shells. It then puts echo before the line.
func TestShellsCompleteWhatIsTyped(t *testing.T) {
	const bashCompletion = "/usr/share/bash-completion/bash_completion"
	for shell, start := range map[string]struct {
		flags []string
		setup string
	}{
		"bash": {[]string{"--norc", "-i"}, "source " + bashCompletion},
		"zsh":  {[]string{"-f", "-i"}, "bindkey -e; autoload -U compinit; compinit -u -D"},
	} {
		t.Run(shell, func(t *testing.T) {
			if _, err := os.Stat(bashCompletion); err != nil && shell == "bash" {
				testenv.Missing(t, "bash-completion is not installed")
			}
			u := newUser(t)
			u.write("Targets.csv", "")
			u.write("gaps.fits", "")
			u.write("sky.yaml", "catalogs: {survey: {path: gaps.fits}}")
			command := u.program(testenv.Program(t, shell), start.flags...)
			command.Env = append(command.Env, "TERM=dumb", "PATH="+binaryFolder+":"+os.Getenv("PATH"))
			terminal, err := pty.StartWithSize(command, &pty.Winsize{Rows: 24, Cols: 200})
			if err != nil {
				testenv.Missing(t, "no pseudo-terminal can be had: %v", err)
			}
			defer terminal.Close()
			// It waits for the next prompt: keys that came before it would go to the terminal, and not to the line editor.
			echoed := regexp.MustCompile(`done ([^\r\n]*)(?s:.*)ready>`)
			press := func(keys string) string {
				_, err := terminal.WriteString(keys + "\n")
				ct.Must(t, err)
				var shown []byte
				for buffer := make([]byte, 4096); !echoed.Match(shown); {
					n, err := terminal.Read(buffer)
					if shown = append(shown, buffer[:n]...); err != nil {
						t.Fatalf("after %q: %v\n%s", keys, err, shown)
					}
				}
				return string(echoed.FindSubmatch(shown)[1])
			}
			press(fmt.Sprintf("%s; source <(skyquery completion %s); PS1='rea''dy>'; echo do''ne .", start.setup, shell))
			for typed, want := range map[string]string{
				"neig":                                  "neighbors",
				"match Tar":                             "match Targets.csv",
				"catalogs gai":                          "catalogs gaia_dr3",
				"match x=Tar":                           "match x=Targets.csv",
				"match --config sk":                     "match --config sky.yaml",
				"match --config sky.yaml sur":           "match --config sky.yaml survey",
				"match Targets.csv --set tar\terror_fl": "match Targets.csv --set targets.error_floor=",
				"match --find mu":                       "match --find mutual",
				"near gaps.fits 10 -5 --format=par":     "near gaps.fits 10 -5 --format=parquet",
			} {
				const home = "\x01"
				ct.Equal(t, typed, press("skyquery "+typed+"\t"+home+"echo do''ne "), "skyquery "+want)
			}
		})
	}
}
