package e2e

import (
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// TestScripts runs testdata/script. Each script starts with a.fits (ids 1 to 11) and b.vot (101 to 110), whose first
// rows coincide, far.fits on the other side of the sky, and blank.vot, in which one of three rows has no declination.
func TestScripts(t *testing.T) {
	u := newUser(t)
	ct.Write(t, u.path("a.fits"), ct.Row(1, 11))
	ct.Write(t, u.path("b.vot"), ct.Row(101, 10))
	ct.Write(t, u.path("far.fits"), []ct.Star{{ID: 1, RA: 190}})
	ct.Write(t, u.path("blank.vot"), append(ct.Row(1, 2), ct.Star{ID: 3, RA: 10, Dec: math.NaN()}))
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, u.environment()...)
			return os.CopyFS(env.WorkDir, os.DirFS(u.work))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}

// exits is the script command "exits STATUS ARGUMENT...", which runs skyquery and checks its exit status.
func exits(script *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) == 0 {
		script.Fatalf("usage: exits STATUS ARGUMENT...")
	}
	err := script.Exec(filepath.Join(binaryFolder, "skyquery"), args[1:]...)
	status := 0
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	} else {
		script.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		script.Fatalf("exit status %d, want %s", status, args[0])
	}
}
