// Package atomicfile writes a file that appears whole or not at all.
package atomicfile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Write lets write fill a file beside path, and renames it to path only if write succeeds. An existing file keeps
// its content until then, and its permissions after. What is not a regular file, such as a pipe or /dev/null, is
// written directly. The writer is an io.WriterAt if it is a regular file.
func Write(path string, write func(io.Writer) error) error {
	existing, err := os.Stat(path)
	if err == nil && !existing.Mode().IsRegular() {
		return writeDirectly(path, write)
	}
	if err == nil && existing.Mode().Perm()&0o222 == 0 {
		return explain(path, errors.New("the file is read-only")) // renaming would replace it all the same
	}
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	name := filepath.Join(filepath.Dir(target), ".skyquery-"+rand.Text()[:10]+".partial")
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return explain(path, err)
	}
	if existing != nil {
		_ = file.Chmod(existing.Mode().Perm()) // some file systems have no permissions to keep
	}
	err = write(regularFile{stream{file, path}})
	if err = cmp.Or(err, explain(path, file.Close())); err == nil {
		err = explain(path, os.Rename(name, target))
	}
	if err != nil {
		_ = os.Remove(name) // the failure that matters is the first
	}
	return err
}

func writeDirectly(path string, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return explain(path, err)
	}
	err = write(stream{file, path})
	return cmp.Or(err, explain(path, file.Close()))
}

// stream reports failures under the name that the user gave.
type stream struct {
	file *os.File
	path string
}

func (s stream) Write(data []byte) (int, error) {
	n, err := s.file.Write(data)
	return n, explain(s.path, err)
}

type regularFile struct{ stream }

func (f regularFile) WriteAt(data []byte, offset int64) (int, error) {
	n, err := f.file.WriteAt(data, offset)
	return n, explain(f.path, err)
}

func explain(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC):
		return fmt.Errorf("cannot write %s: the disk is full: %w", path, err)
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
