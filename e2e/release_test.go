package e2e

import (
	"crypto/sha256"
	"debug/buildinfo"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// inClone runs the go command at the top of the clone, with the developer's own caches.
func inClone(t *testing.T, environment []string, args ...string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), "go", args...)
	command.Dir, command.Env = testenv.Clone(), append(os.Environ(), environment...)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("go %q: %v\n%s", args, err, output)
	}
}

func TestInstalledFromACloneItTellsItsVersion(t *testing.T) {
	u := newUser(t)
	inClone(t, []string{"GOBIN=" + u.work}, "install", "./cmd/skyquery")
	program, err := exec.LookPath(u.path("skyquery"))
	ct.Must(t, err)
	built, err := buildinfo.ReadFile(program)
	ct.Must(t, err)
	ct.Contains(t, u.try(u.program(program, "--version")).stdout, "skyquery version "+built.Main.Version+" "+built.GoVersion)
}

func TestReleaseArchiveUnpackedElsewhereRunsTheDemo(t *testing.T) {
	tar, u := testenv.Program(t, "tar"), newUser(t)
	inClone(t, nil, "run", "./internal/release", "-o", u.path("dist"), "-targets", runtime.GOOS+"/"+runtime.GOARCH, "v0.0.1-test")
	top := fmt.Sprintf("skyquery_v0.0.1-test_%s_%s", runtime.GOOS, runtime.GOARCH)
	archive := top + ".tar.gz"
	if runtime.GOOS == "windows" {
		archive = top + ".zip" // which its tar reads too
	}
	ct.Equal(t, "files", ct.Files(t, u.path("dist")), []string{"SHA256SUMS", archive})
	ct.Equal(t, "checksums", u.read("dist/SHA256SUMS"), fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(u.read("dist/"+archive))), archive))

	testenv.Output(t, tar, "-xf", u.path("dist/"+archive), "-C", u.work)
	program, err := exec.LookPath(u.path(top + "/skyquery"))
	ct.Must(t, err)
	ct.Contains(t, u.try(u.program(program, "--version")).stdout, "skyquery version v0.0.1-test ")
	demo := u.try(u.program(program, "demo"))
	ct.Equal(t, "status and standard error of the demo", []any{demo.status, demo.stderr}, []any{0, ""})
	ct.Contains(t, u.read("skyquery-demo.vot"), "optical_id", "<TR>")

	ct.Contains(t, u.read(top+"/LICENSE"), "Redistribution")
	ct.Contains(t, u.read(top+"/licenses/go/LICENSE"), "The Go Authors")
	ct.Equal(t, "completion for zsh", u.read(top+"/completions/_skyquery"), u.run("completion", "zsh"))
	checkLinks(t, u.path(top))
	built, err := buildinfo.ReadFile(program)
	ct.Must(t, err)
	for _, module := range built.Deps {
		if _, err := os.Stat(u.path(filepath.Join(top, "licenses", module.Path+"@"+module.Version))); err != nil {
			t.Errorf("a linked module has no licence: %v", err)
		}
	}
}
