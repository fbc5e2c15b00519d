package store

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/skyquery-go/skyquery/internal/atomicfile"
)

// folder is a store in the folder of that absolute path.
type folder string

func newFolder(location string) (Store, error) {
	absolute, err := filepath.Abs(location)
	return folder(absolute), err
}

func (f folder) String() string { return string(f) }

func (folder) Close() {}

func (f folder) path(key string) string { return filepath.Join(string(f), filepath.FromSlash(key)) }

func (f folder) Put(ctx context.Context, key, from string) (err error) {
	// Remove may take away an empty folder between its being made here and its being filled.
	const attempts = 3
	for range attempts {
		if err = place(from, f.path(key)); !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	if err != nil {
		_ = f.Remove(ctx, Entry{Key: key}) // no list would show the folders that were made for it
		return err
	}
	return f.flush(key)
}

func place(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o700); err != nil {
		return err
	}
	if os.Link(from, to) == nil {
		return nil
	}
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	return copyTo(to, source)
}

func copyTo(path string, content io.Reader) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := io.Copy(w, content)
		return err
	})
}

// flush keeps a power cut from losing a file, or a part of one, that a record names.
func (f folder) flush(key string) error {
	file, err := os.OpenFile(f.path(key), os.O_RDWR, 0)
	if err != nil {
		return err
	}
	for key != "." {
		key = path.Dir(key)
		if parent, err := os.Open(f.path(key)); err == nil {
			_, _ = parent.Sync(), parent.Close() // not every system can flush a folder
		}
	}
	return cmp.Or(file.Sync(), file.Close())
}

func (f folder) Open(_ context.Context, key string) (io.ReadSeekCloser, error) {
	file, err := os.Open(f.path(key))
	if err != nil {
		return nil, err
	}
	return file, nil
}

func (f folder) Local(_ context.Context, key, _ string) (string, error) {
	_, err := os.Stat(f.path(key))
	return f.path(key), err
}

func (f folder) List(ctx context.Context, under string) (entries []Entry, err error) {
	err = fs.WalkDir(os.DirFS(string(f)), under, func(key string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var info fs.FileInfo
			if info, err = entry.Info(); err == nil {
				entries = append(entries, Entry{Key: key, Modified: info.ModTime()})
			}
		}
		return cmp.Or(unlessMissing(err), ctx.Err())
	})
	return entries, err
}

func (f folder) Remove(_ context.Context, entries ...Entry) (err error) {
	for _, entry := range entries {
		err = cmp.Or(err, unlessMissing(os.Remove(f.path(entry.Key))))
		// Folders go with their last file, as in a bucket. Those at the top stay, so that no mount point is touched.
		for parent := path.Dir(entry.Key); strings.Contains(parent, "/") && os.Remove(f.path(parent)) == nil; {
			parent = path.Dir(parent)
		}
	}
	return err
}

func unlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
