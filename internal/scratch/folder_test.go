package scratch

import (
	"os"
	"path/filepath"
	"testing"
)

func TestNewFolderRemovesOnlyThoseOfDeadProcesses(t *testing.T) {
	parent := t.TempDir()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	newFolder := func() *Folder {
		folder, err := NewFolder(parent)
		must(err)
		must(os.WriteFile(filepath.Join(folder.Path, "rows"), nil, 0o600))
		return folder
	}
	living, dead := newFolder(), newFolder()
	must(dead.lock.Close()) // as the system does at a kill
	foreign, beginning := filepath.Join(parent, "mine"), filepath.Join(parent, folderPrefix+"beginning")
	must(os.Mkdir(foreign, 0o700))
	must(os.Mkdir(beginning, 0o700))
	must(os.WriteFile(filepath.Join(foreign, lockName), nil, 0o600))

	closed := newFolder()
	must(closed.Close())
	for path, want := range map[string]bool{living.Path: true, foreign: true, beginning: true, dead.Path: false, closed.Path: false} {
		if _, err := os.Stat(path); (err == nil) != want {
			t.Errorf("%s: got %v, want it to exist: %v", path, err, want)
		}
	}
	must(living.Close())
}
