package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// The tests in e2e make and unpack the archive of the host, which is seldom a zip.
func TestZipHoldsEveryFileUnderOneFolder(t *testing.T) {
	var packed bytes.Buffer
	ct.Must(t, contents{"skyquery.exe": {[]byte("MZ"), 0o755}, "docs/a.md": {[]byte("# A"), 0o644}}.writeZip(&packed, "top"))
	archive, err := zip.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	ct.Must(t, err)
	for name, want := range map[string]string{"top/skyquery.exe": "MZ", "top/docs/a.md": "# A"} {
		got, err := fs.ReadFile(archive, name)
		ct.Must(t, err)
		ct.Equal(t, name, string(got), want)
	}
}

func TestLicencesOfLinkedPartsAreTakenAndAModuleWithoutOneIsRefused(t *testing.T) {
	module := t.TempDir()
	for _, name := range []string{"LICENSE.md", "UNLICENSE", "license.go", "used/SQLITE-LICENSE", "unused/LICENSE", "bare/a.go"} {
		path := filepath.Join(module, name)
		ct.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		ct.Must(t, os.WriteFile(path, nil, 0o600))
	}
	c := contents{}
	ct.Must(t, c.addLicencesOf("m", module, filepath.Join(module, "used")))
	ct.Equal(t, "files", slices.Sorted(maps.Keys(c)), []string{"licenses/m/LICENSE.md", "licenses/m/UNLICENSE", "licenses/m/used/SQLITE-LICENSE"})
	if bare := filepath.Join(module, "bare"); c.addLicencesOf("bare", bare, bare) == nil {
		t.Error("a module without a licence was accepted")
	}
}
