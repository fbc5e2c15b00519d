package files

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	// A compressed file may unpack to freeBytes, and maxInflation times its own size. Catalogs reach about 20.
	freeBytes    = 1 << 30
	maxInflation = 200
	magicBytes   = 10
)

type decompressor func(io.Reader) (io.ReadCloser, error)

// compressionOf returns nil for a file that is not compressed in a way that can be undone here.
func compressionOf(prefix []byte) decompressor {
	switch {
	case bytes.HasPrefix(prefix, []byte("\x1f\x8b")):
		return func(r io.Reader) (io.ReadCloser, error) { return gzip.NewReader(r) }
	case bytes.HasPrefix(prefix, []byte("BZh")) && bytes.HasSuffix(prefix, []byte("1AY&SY")):
		return func(r io.Reader) (io.ReadCloser, error) { return io.NopCloser(bzip2.NewReader(r)), nil }
	case bytes.HasPrefix(prefix, []byte("\x28\xb5\x2f\xfd")):
		return func(r io.Reader) (io.ReadCloser, error) {
			decoder, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
			if err != nil {
				return nil, err
			}
			return decoder.IOReadCloser(), nil
		}
	}
	return nil
}

// unpack copies a stream, undoing its compression if it has any.
func unpack(ctx context.Context, dst io.Writer, src io.Reader) (size int64, err error) {
	packed := &countingReader{Reader: src}
	buffered := bufio.NewReader(packed)
	prefix, _ := buffered.Peek(magicBytes) // a failure is met again below
	stream := io.NopCloser(buffered)
	if open := compressionOf(prefix); open != nil {
		if stream, err = open(buffered); err != nil {
			return 0, fmt.Errorf("the file is damaged or truncated in its first %d bytes: %w", packed.count, err)
		}
	}
	defer stream.Close()
	buffer := make([]byte, 1<<20)
	for ctx.Err() == nil {
		n, readErr := stream.Read(buffer)
		if _, err := dst.Write(buffer[:n]); err != nil {
			return 0, err
		}
		switch size += int64(n); {
		case readErr == io.EOF:
			return size, nil
		case readErr != nil:
			return 0, fmt.Errorf("the file is damaged or truncated near byte %d: %w", packed.count, readErr)
		case size > freeBytes+maxInflation*packed.count:
			return 0, fmt.Errorf("the file unpacks to more than %d times its size: unpack it first if that is right", maxInflation)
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
