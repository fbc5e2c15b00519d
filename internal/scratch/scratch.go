// Package scratch makes temporary files that do not outlive the process.
package scratch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/skyquery-go/skyquery/internal/discreet"
)

// File is a temporary file. Where the system allows, it has no name from the start, so that not even a kill
// leaves it behind; elsewhere Close removes it.
type File struct {
	file  *os.File
	named bool
}

// New makes a file in the system's folder for temporary files, which TMPDIR names.
func New() (*File, error) {
	file, err := os.CreateTemp("", "skyquery-*.tmp")
	if err != nil {
		return nil, explain(err, os.TempDir())
	}
	return &File{file: file, named: os.Remove(file.Name()) != nil}, nil
}

// Write implements io.Writer.
func (f *File) Write(data []byte) (int, error) {
	n, err := f.file.Write(data)
	if err != nil {
		err = explain(err, filepath.Dir(f.file.Name()))
	}
	return n, err
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(data []byte, offset int64) (int, error) { return f.file.ReadAt(data, offset) }

// Close removes the file.
func (f *File) Close() error {
	err := f.file.Close()
	if f.named {
		err = errors.Join(err, os.Remove(f.file.Name()))
	}
	return err
}

func explain(err error, folder string) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err // the file's random name would mean nothing to the user
	}
	public := "the server cannot write a temporary file: " + err.Error()
	if errors.Is(err, syscall.ENOSPC) {
		return discreet.Wrap(fmt.Errorf("the disk for temporary files, %s, is full: free some space or set TMPDIR to a larger one: %w", folder, err), public)
	}
	return discreet.Wrap(fmt.Errorf("cannot write a temporary file in %s (set TMPDIR to use another folder): %w", folder, err), public)
}
