package files

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/skyquery-go/skyquery/internal/fileio"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/scratch"
)

const standardInput = "-"

var errChanged = errors.New("the file changed while it was being read")

// content is the bytes of a file as they were when it was opened, unpacked.
type content struct {
	io.ReaderAt
	io.Closer
	size int64
	info fs.FileInfo
	// copied is set if they lie in a temporary file.
	copied bool
}

func (c *content) Size() int64     { return c.size }
func (c *content) Version() string { return versionOf(c.info) }

func versionOf(info fs.FileInfo) string {
	return fmt.Sprint(info.Size(), " ", info.ModTime().UnixNano())
}

func openContent(ctx context.Context, path string) (*content, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fileio.WithoutPath(err)
	}
	info, err := file.Stat()
	if err == nil && info.IsDir() {
		err = errors.New("it is a folder, not a file")
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	if info.Mode().IsRegular() {
		prefix := make([]byte, magicBytes)
		_, _ = file.ReadAt(prefix, 0) // a failure is met again when the file is read
		if compressionOf(prefix) == nil {
			return &content{ReaderAt: unchanged{file, info}, Closer: file, size: info.Size(), info: info}, nil
		}
	}
	defer file.Close()
	return copyContent(ctx, file)
}

// copyContent goes through a temporary file, since readers need to seek, which neither a pipe nor gzip can.
func copyContent(ctx context.Context, file *os.File) (*content, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, fileio.WithoutPath(err)
	}
	copied, err := scratch.New()
	if err != nil {
		return nil, err
	}
	c, done := &content{ReaderAt: copied, Closer: copied, info: info, copied: true}, make(chan error, 1)
	go func() { // a read of a silent pipe cannot be interrupted
		done <- parallel.Safely(func() (err error) {
			c.size, err = unpack(ctx, copied, file)
			return err
		})
	}()
	select {
	case err = <-done:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return nil, errors.Join(err, copied.Close())
	}
	return c, nil
}

// isAt reports whether path still holds this content.
func (c *content) isAt(path string) bool {
	info, err := os.Stat(path)
	return err == nil && os.SameFile(info, c.info) && sameVersion(info, c.info)
}

func sameVersion(a, b fs.FileInfo) bool {
	return a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// unchanged fails once its file is rewritten in place, so that a result never mixes two versions. A file that is
// replaced by renaming another over it stays readable as it was.
type unchanged struct {
	file *os.File
	info fs.FileInfo
}

func (u unchanged) ReadAt(data []byte, offset int64) (int, error) {
	n, err := u.file.ReadAt(data, offset)
	if info, statErr := u.file.Stat(); statErr == nil && !sameVersion(info, u.info) {
		return 0, errChanged
	}
	return n, err
}
