package scratch

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
)

const (
	folderPrefix = "skyquery-scratch-"
	lockName     = "in-use.lock"
)

// Folder is a temporary folder, for files that need names. If its process is killed, the next call of NewFolder with
// the same parent removes it.
type Folder struct {
	Path string
	lock *os.File
}

// NewFolder makes a folder in parent or, if that is empty, in the system's folder for temporary files.
func NewFolder(parent string) (*Folder, error) {
	path, err := os.MkdirTemp(parent, folderPrefix)
	if err != nil {
		return nil, err
	}
	lock, err := hold(filepath.Join(path, lockName))
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(path))
	}
	parent = filepath.Dir(path)
	entries, _ := os.ReadDir(parent) // what cannot be cleared away does no harm to this process
	for _, entry := range entries {
		other := filepath.Join(parent, entry.Name())
		if entry.IsDir() && strings.HasPrefix(entry.Name(), folderPrefix) && other != filepath.Clean(path) && isFree(filepath.Join(other, lockName)) {
			_ = os.RemoveAll(other)
		}
	}
	return &Folder{path, lock}, nil
}

// Close removes the folder and all that it holds.
func (f *Folder) Close() error { return errors.Join(f.lock.Close(), os.RemoveAll(f.Path)) }
