package jobs

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/internal/atomicfile"
)

// folder holds the files of jobs by key: ID/uploads/RANDOM and ID/TASK/result. No key has a part that a client
// chose, and a file never changes once a record names it.
type folder string

func uploadsKey(id string) string { return path.Join(id, "uploads") }

func newUploadKey(id string) string { return path.Join(uploadsKey(id), rand.Text()) }

func runKey(id string, task int64) string { return path.Join(id, fmt.Sprint(task)) }

func (f folder) path(key string) string { return filepath.Join(string(f), filepath.FromSlash(key)) }

// put lets write fill a file, which appears whole or not at all, and returns its size.
func (f folder) put(key string, write func(io.Writer) error) (size int64, err error) {
	if err := os.MkdirAll(filepath.Dir(f.path(key)), 0o700); err != nil {
		return 0, err
	}
	if err := atomicfile.Write(f.path(key), write); err != nil {
		return 0, err
	}
	return f.flush(key)
}

// adopt moves a file in from the same file system.
func (f folder) adopt(key, from string) error {
	if err := os.MkdirAll(filepath.Dir(f.path(key)), 0o700); err != nil {
		return err
	}
	if err := os.Rename(from, f.path(key)); err != nil {
		return err
	}
	_, err := f.flush(key)
	return err
}

// flush keeps a power cut from leaving a record that names a file of which only a part was stored.
func (f folder) flush(key string) (size int64, err error) {
	file, err := os.OpenFile(f.path(key), os.O_RDWR, 0)
	if err != nil {
		return 0, err
	}
	size, err = file.Seek(0, io.SeekEnd)
	return size, cmp.Or(err, file.Sync(), file.Close())
}

// remove removes every file under a key. What it cannot remove now goes with the job, or as an orphan after it.
func (f folder) remove(key string) { _ = os.RemoveAll(f.path(key)) }

// idleSince returns the ids of the jobs to which no file has been added since a time.
func (f folder) idleSince(since time.Time) (ids []string, err error) {
	entries, err := os.ReadDir(string(f))
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.ModTime().Before(since) {
			ids = append(ids, entry.Name())
		}
	}
	return ids, err
}

// conceal takes the folder's path out of a message for a client.
func (f folder) conceal(message string) string {
	return strings.ReplaceAll(message, string(f)+string(filepath.Separator), "")
}
