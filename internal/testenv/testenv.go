// Package testenv gives tests the outside things they need: programs, reference data and servers on loopback.
// A test that asks for one that is missing is skipped with the reason, or fails if SKYQUERY_TEST_NO_SKIP is set.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test for want of something outside the project.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("SKYQUERY_TEST_NO_SKIP") != "" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Program returns the path of an installed program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "%s is not installed", name)
	}
	return path
}

// Python returns the path of a Python that can import the given module.
func Python(t testing.TB, module string) string {
	t.Helper()
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import "+module).Run() == nil {
			return python
		}
	}
	Missing(t, "no Python with %s is installed", module)
	return ""
}

// Clone returns the top folder of the project.
func Clone() string { return clone }

// clone is found before any test can change the working folder, which starts as that of its package.
var clone = func() string {
	folder, _ := os.Getwd()
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			break
		}
	}
	return folder
}()

// Data returns the path of a file of reference data, which is other people's work and not part of the project.
// It lies under SKYQUERY_TEST_DATA, by default the folder shared/data beside the clone.
func Data(t testing.TB, name string) string {
	t.Helper()
	root := os.Getenv("SKYQUERY_TEST_DATA")
	if root == "" {
		root = filepath.Join(Clone(), "..", "shared", "data")
	}
	path := filepath.Join(root, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "the reference file %s is absent: set SKYQUERY_TEST_DATA to the folder that holds it", name)
	}
	return path
}

// Output runs a program and returns all that it printed. The test fails if the program does.
func Output(t testing.TB, program string, args ...string) string {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}
