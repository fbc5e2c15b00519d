package cache

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

// folder keeps each entry in a file named FORMAT-SOURCE/VIEW-ITEM.sqc after the parts of its key, whose
// modification time is when it expires. Processes share it without locks: a file appears by renaming, and one
// that vanishes is a miss. Nothing is synced, because a file torn by a crash fails its checksum.
type folder struct {
	dir      string
	unknown  error // why there is no dir
	maxBytes int64
	ttl      time.Duration
	sweeping sync.Mutex
}

const (
	privateFolder = 0o700
	privateFile   = 0o600
)

func newFolder(dir string, maxBytes int64, ttl time.Duration) *folder {
	dir, err := Folder(Options{Dir: dir})
	if err != nil {
		err = fmt.Errorf("%w, so it will not outlast this process", err)
	}
	return &folder{dir: dir, unknown: err, maxBytes: maxBytes, ttl: ttl}
}

func (f *folder) path(key string) string {
	parts := strings.Split(strings.TrimPrefix(key, keyPrefix), ":")
	return filepath.Join(f.dir, strings.Join(parts[:2], "-"), strings.Join(parts[2:], "-")+".sqc")
}

func (f *folder) fault(err error) error {
	if err == nil {
		return nil
	}
	// The name of one file among thousands would only make equal warnings differ.
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("its folder %s cannot be used (%w)", f.dir, err)
}

// read returns nil if there is no such entry.
func (f *folder) read(key string) ([]byte, error) {
	if f.unknown != nil {
		return nil, f.unknown
	}
	value, err := os.ReadFile(f.path(key))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, f.fault(err)
	}
	return value, nil
}

func (f *folder) write(ctx context.Context, items []item) error {
	if f.unknown != nil {
		return f.unknown
	}
	var blocks int64
	for _, it := range items {
		blocks += blocksOf(int64(len(it.value)))
	}
	// Counting first means that a crash can only overstate the usage.
	err := f.addCount(usageFile, blocks)
	for _, it := range items {
		if err == nil && ctx.Err() == nil {
			err = f.writeFile(f.path(it.key), it.value)
		}
	}
	// A full disk is a reason to sweep, too.
	if sweepErr := f.sweepIfDue(ctx); err == nil {
		err = sweepErr
	}
	return f.fault(err)
}

func (f *folder) writeFile(path string, value []byte) error {
	dir, pattern := filepath.Dir(path), filepath.Base(path)+".tmp*"
	file, err := os.CreateTemp(dir, pattern)
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(dir, privateFolder); err == nil {
			file, err = os.CreateTemp(dir, pattern)
		}
	}
	if err != nil {
		return err
	}
	_, err = file.Write(value)
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err == nil {
		err = os.Chtimes(file.Name(), time.Time{}, time.Now().Add(f.ttl))
	}
	if err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		os.Remove(file.Name())
	}
	return err
}
