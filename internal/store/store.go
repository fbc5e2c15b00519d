// Package store keeps files where several machines can reach them: in a shared folder or in an S3 bucket.
package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"syscall"
	"time"

	"github.com/minio/minio-go/v7"
)

// Store holds files by key. A key is names with slashes between, and is never one that a client chose. A missing file
// gives an error that is fs.ErrNotExist. A Store is safe for concurrent use.
type Store interface {
	// Put stores a local file, whole or not at all, and durably. The file must not change afterwards, but may be removed.
	Put(ctx context.Context, key, path string) error
	// Open returns the content of a file, which can be read until ctx ends.
	Open(ctx context.Context, key string) (io.ReadSeekCloser, error)
	// Local returns the path of a file with that content, which must not be changed. It may be a copy made in dir.
	Local(ctx context.Context, key, dir string) (string, error)
	// List returns the files whose keys begin with a folder and a slash, and what is left of Puts that were cut short.
	List(ctx context.Context, folder string) ([]Entry, error)
	// Remove removes files. It is no error if one is gone already.
	Remove(ctx context.Context, entries ...Entry) error
	// String says where the store is. It holds no secret.
	String() string
	// Close releases idle connections.
	Close()
}

// IsForbidden reports whether an error comes of a lack of rights, and so will not pass by itself.
func IsForbidden(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) || minio.ToErrorResponse(err).StatusCode == http.StatusForbidden
}

// Entry names a file.
type Entry struct {
	Key string
	// Modified is by the store's clock.
	Modified time.Time
	// upload is the id of an upload in parts that has not been completed.
	upload string
}

// New returns the store at a location: the path of a folder, or s3://BUCKET/PREFIX. It does not reach for it yet.
func New(location string) (Store, error) {
	switch {
	case strings.HasPrefix(location, "s3://"):
		return newBucket(location)
	case strings.Contains(location, ":/") && !strings.HasPrefix(location[1:], ":"): // a drive's letter is no scheme
		return nil, errors.New("the store must be a folder or s3://BUCKET/PREFIX")
	}
	return newFolder(location)
}
