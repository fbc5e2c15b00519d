package files

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/klauspost/compress/gzip"

	"github.com/skyquery-go/skyquery/internal/scratch"
)

// maxInflation is how many times its own size a gzip file may unpack to, beyond the first gigabyte. Catalogs
// reach about 20.
const maxInflation = 200

var errChanged = errors.New("the file changed while it was being read")

// content is the bytes of a file as they were when it was opened, unpacked.
type content struct {
	io.ReaderAt
	io.Closer
	size int64
	info fs.FileInfo
}

func openContent(ctx context.Context, path string) (*content, error) {
	file, err := os.Open(path)
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathError.Err
	}
	info, err := file.Stat()
	if err == nil && info.IsDir() {
		err = errors.New("it is a folder, not a file")
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	stream := bufio.NewReader(file)
	magic, _ := stream.Peek(2) // a failure is met again when the file is read
	gzipped := bytes.Equal(magic, []byte{0x1f, 0x8b})
	if info.Mode().IsRegular() && !gzipped {
		return &content{unchanged{file, info}, file, info.Size(), info}, nil
	}
	defer file.Close()
	// Readers need to seek, which neither a pipe nor gzip can, so these go through a temporary file.
	copied, err := scratch.New()
	if err != nil {
		return nil, err
	}
	size, err := unpack(ctx, copied, stream, gzipped)
	if err != nil {
		return nil, errors.Join(err, copied.Close())
	}
	return &content{copied, copied, size, info}, nil
}

func unpack(ctx context.Context, dst io.Writer, src io.Reader, gzipped bool) (size int64, err error) {
	packed := &countingReader{Reader: src}
	src = packed
	if gzipped {
		if src, err = gzip.NewReader(packed); err != nil {
			return 0, fmt.Errorf("damaged gzip header: %w", err)
		}
	}
	buffer := make([]byte, 1<<20)
	for ctx.Err() == nil {
		n, readErr := src.Read(buffer)
		if _, err := dst.Write(buffer[:n]); err != nil {
			return 0, err
		}
		switch size += int64(n); {
		case readErr == io.EOF:
			return size, nil
		case readErr != nil:
			return 0, fmt.Errorf("the file is damaged or truncated near byte %d: %w", packed.count, readErr)
		case size > 1<<30+maxInflation*packed.count:
			return 0, fmt.Errorf("the file unpacks to more than %d times its size: gunzip it first if that is right", maxInflation)
		}
	}
	return 0, ctx.Err()
}

type countingReader struct {
	io.Reader
	count int64
}

func (r *countingReader) Read(data []byte) (int, error) {
	n, err := r.Reader.Read(data)
	r.count += int64(n)
	return n, err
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
