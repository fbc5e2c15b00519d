package cache

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

func numberedKey(number int) string { return fmt.Sprintf("%sc9.9.%d", goldenKeyspace, number) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeNumbered(t *testing.T, f *folder, number int) {
	t.Helper()
	must(t, f.write(t.Context(), []item{{numberedKey(number), make([]byte, 2*blockBytes)}}))
}

func entryFiles(t *testing.T, dir string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*", "*.sqc"))
	must(t, err)
	return paths
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func TestFolderStaysWithinItsBoundAcrossProcesses(t *testing.T) {
	dir := t.TempDir()
	var f *folder
	for number := range 100 {
		// Growing lifetimes order the files however coarse the file system's clock is.
		f = newFolder(dir, 40*blockBytes, time.Duration(number+1)*time.Hour)
		writeNumbered(t, f, number)
		if files := len(entryFiles(t, dir)); files > 20 || files < min(number+1, 15) {
			t.Fatalf("%d files after %d writes, want the folder nearly full", files, number+1)
		}
	}
	for number := 85; number < 100; number++ {
		if !exists(f.path(numberedKey(number))) {
			t.Errorf("entry %d was evicted before older ones", number)
		}
	}
}

func TestSweepIsRareAndRemovesOnlyOurOwnStaleFiles(t *testing.T) {
	dir, longAgo := t.TempDir(), time.Now().Add(-2*sweepInterval)
	f := newFolder(dir, defaultDiskBytes, time.Hour)
	writeNumbered(t, f, 0)
	writeNumbered(t, f, 1)
	expired, fresh := f.path(numberedKey(0)), f.path(numberedKey(1))
	abandoned, beingWritten := expired+".tmp1", expired+".tmp2"
	foreign := []string{
		filepath.Join(dir, "notes.txt"), filepath.Join(filepath.Dir(expired), "notes.sqc"),
		filepath.Join(dir, "mine", filepath.Base(expired)),
	}
	must(t, os.Mkdir(filepath.Join(dir, "mine"), privateFolder))
	must(t, os.WriteFile(beingWritten, nil, privateFile))
	for _, path := range append(foreign, expired, abandoned) {
		must(t, os.WriteFile(path, nil, privateFile))
		must(t, os.Chtimes(path, longAgo, longAgo))
	}

	writeNumbered(t, newFolder(dir, defaultDiskBytes, time.Hour), 2)
	if !exists(expired) {
		t.Error("the next run swept the folder again")
	}
	must(t, os.Chtimes(filepath.Join(dir, sweptFile), longAgo, longAgo))
	writeNumbered(t, f, 3)
	if exists(expired) || exists(abandoned) || f.usedBlocks() != 6 {
		t.Errorf("stale files outlived a sweep, or %d blocks are counted for three entries", f.usedBlocks())
	}
	for _, path := range append(foreign, fresh, beingWritten) {
		if !exists(path) {
			t.Errorf("%s was removed", path)
		}
	}
}

func TestFolderIsPrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no permission bits")
	}
	dir := filepath.Join(t.TempDir(), "cache")
	writeNumbered(t, newFolder(dir, defaultDiskBytes, time.Hour), 0)
	must(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		return err
	}))
}

func TestMemoryStaysWithinItsBoundInFrontOfTheFolder(t *testing.T) {
	const bound = 300_000
	a, c := newSurvey(), newCache(t, Options{Dir: t.TempDir(), MemoryBytes: bound})
	query(t, c, a, nil, columnName)
	queryWarm(t, c, a, nil, columnName)
	memory := c.store.(*embeddedStore).memory
	memory.CleanUp()
	held := 0
	for value := range memory.Values() {
		held += cap(value)
	}
	if held > bound || held == 0 {
		t.Errorf("memory holds %d bytes, with a bound of %d", held, bound)
	}
}

func TestDamagedFilesAreReplaced(t *testing.T) {
	a, options, region := newSurvey(), Options{Dir: t.TempDir()}, circle(0, 0, 30)
	query(t, newCache(t, options), a, region)
	for i, path := range entryFiles(t, options.Dir) {
		must(t, os.Truncate(path, int64(i)))
	}
	wantWarning(t, queryCold(t, newCache(t, options), a, region), "damaged")
	if stats := queryWarm(t, newCache(t, options), a, region); len(stats.Warnings) > 0 {
		t.Errorf("warnings = %q after the repair", stats.Warnings)
	}
}

func TestUnusableFolderLeavesTheMemoryWorking(t *testing.T) {
	blocked, readOnly := filepath.Join(t.TempDir(), "file"), t.TempDir()
	must(t, os.WriteFile(blocked, nil, privateFile))
	// Permissions would not stop a test that runs as root; a folder in the place of a file does.
	must(t, os.Mkdir(filepath.Join(readOnly, usageFile), privateFolder))
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "LocalAppData"} {
		t.Setenv(name, "")
	}
	for _, dir := range []string{blocked, readOnly, ""} {
		a, c := newSurvey(), newCache(t, Options{Dir: dir})
		wantWarning(t, queryCold(t, c, a, circle(0, 0, 30)), "folder "+dir)
		queryWarm(t, c, a, circle(0, 0, 30))
	}
}
