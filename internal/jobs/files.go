package jobs

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/internal/scratch"
	"github.com/skyquery-go/skyquery/internal/store"
)

// The kinds of a job's files. A plan counts among the parts.
const (
	uploadsFolder = "uploads"
	partsFolder   = "parts"
	resultsFolder = "results"
)

const (
	// markerKey names the file by which a process knows that it has the queue's store.
	markerKey = "queue.json"
	// checkPatience is how long the store may take to show its marker.
	checkPatience = 10 * time.Second
)

// errLost is a file that is not as it was stored, though the store is there.
var errLost = &Failure{Message: "a file of the job is missing from the store, or damaged"}

// files holds those of one queue, in a folder of the store that is named after the queue. Keys are relative to that
// folder, and are FOLDER/KIND/RANDOM. A file never changes, and no key is used twice.
type files struct {
	store   store.Store
	root    string
	scratch *scratch.Folder
	health  health
}

func (j *Job) newKey(kind string) string { return path.Join(j.Folder, kind, rand.Text()) }

// folderOf returns the folder of the job to which a key belongs, if it has the form of one.
func folderOf(key string) (folder string, ok bool) {
	names := strings.Split(key, "/")
	return names[0], len(names) == 3 && isName(names[0]) && slices.Contains([]string{uploadsFolder, partsFolder, resultsFolder}, names[1])
}

// check fails unless the store is there. A folder whose disk is not mounted would take files all the same.
func (f *files) check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, checkPatience)
	defer cancel()
	marker, err := f.store.Open(ctx, path.Join(f.root, markerKey))
	if err == nil {
		err = marker.Close()
	}
	return f.health.check(ctx, err)
}

func (f *files) put(ctx context.Context, key, local string) error {
	if err := f.check(ctx); err != nil {
		return err
	}
	return f.health.check(ctx, f.store.Put(ctx, path.Join(f.root, key), local))
}

func (f *files) open(ctx context.Context, key string) (io.ReadSeekCloser, error) {
	content, err := f.store.Open(ctx, path.Join(f.root, key))
	if err != nil {
		return nil, f.explain(ctx, err)
	}
	return storedFile{content, func(err error) error { return f.health.check(ctx, err) }}, nil
}

// storedFile tells an outage in the middle of a file from damage to it.
type storedFile struct {
	io.ReadSeekCloser
	explain func(error) error
}

func (f storedFile) Read(into []byte) (int, error) {
	n, err := f.ReadSeekCloser.Read(into)
	if err != nil && err != io.EOF { //nolint:errorlint // only the bare one is the end
		err = f.explain(err)
	}
	return n, err
}

// local checks the size, since a table in text that was cut short would be read without complaint.
func (f *files) local(ctx context.Context, upload Upload, dir string) (string, error) {
	local, err := f.store.Local(ctx, path.Join(f.root, upload.Key), dir)
	if err != nil {
		return "", f.explain(ctx, err)
	}
	info, err := os.Stat(local)
	if err == nil && info.Size() != upload.Bytes {
		return "", errLost
	}
	return local, f.explain(ctx, err)
}

// explain tells a file that is lost from a store that is away.
func (f *files) explain(ctx context.Context, err error) error {
	if errors.Is(err, fs.ErrNotExist) && f.check(ctx) == nil {
		return errLost
	}
	return f.health.check(ctx, err)
}

// list returns the files of a job or, if its folder is empty, all.
func (f *files) list(ctx context.Context, folder string) ([]store.Entry, error) {
	entries, err := f.store.List(ctx, path.Join(f.root, folder))
	for i := range entries {
		entries[i].Key = strings.TrimPrefix(entries[i].Key, f.root+"/")
	}
	return entries, f.health.check(ctx, err)
}

func (f *files) remove(ctx context.Context, entries ...store.Entry) error {
	entries = slices.Clone(entries)
	for i := range entries {
		entries[i].Key = path.Join(f.root, entries[i].Key)
	}
	return f.health.check(ctx, f.store.Remove(ctx, entries...))
}
