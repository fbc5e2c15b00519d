package download

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/internal/parquetset"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/internal/scratch"
)

const (
	// tailBytes is asked for first. It holds most footers, and a small file whole.
	tailBytes = 64 << 10
	// requestBytes is about what arrives in the time that a polite client waits between two requests.
	requestBytes = 1 << 20
)

var (
	errNoRanges = errors.New("the server does not send parts of files")
	errChanged  = errors.New("the file changed on the server while it was being read")
)

// webReader opens files by URL and reads parts of them, for one query.
type webReader struct {
	client *remote.Client
	// maxWhole bounds a file from a server that sends no parts. If it is 0, such a file fails with errNoRanges.
	maxWhole int64
	requests atomic.Int64
}

// rangedFile is a file on the web. It is safe for concurrent use.
type rangedFile struct {
	*webReader
	ctx        context.Context //nolint:containedctx // io.ReaderAt has no place for it
	url        string
	size       int64
	validators validators
	tail       []byte
}

var _ parquet.Distant = (*rangedFile)(nil)

func (s *webReader) get(ctx context.Context, address, byteRange string, read func(*http.Response) error) error {
	attempts, err := s.client.Do(ctx, remote.Request{URL: address, Header: http.Header{"Range": {"bytes=" + byteRange}}}, read)
	s.requests.Add(int64(attempts))
	return err
}

func (s *webReader) open(ctx context.Context, address string) (input parquetset.Input, err error) {
	f := &rangedFile{webReader: s, ctx: ctx, url: address}
	read := func(response *http.Response) (err error) {
		if f.validators = validatorsOf(response); response.StatusCode != http.StatusPartialContent {
			input, err = s.saveWhole(response, f.validators)
			return err
		}
		first, last, size, err := contentRange(response)
		if err == nil && last-first >= tailBytes {
			err = errors.New("the server sent another part of the file than was asked for")
		}
		if err != nil {
			return err
		}
		if f.size, input = size, f; last+1 == size {
			f.tail = make([]byte, size-first)
			err = readBody(response, f.tail)
		}
		return err
	}
	err = s.get(ctx, address, fmt.Sprint(-tailBytes), read)
	if status, ok := errors.AsType[*remote.StatusError](err); ok &&
		(status.Status == http.StatusRequestedRangeNotSatisfiable || status.Status == http.StatusBadRequest) {
		err = s.get(ctx, address, fmt.Sprint("0-", tailBytes-1), read) // some servers cannot count from the end
	}
	return input, err
}

func contentRange(response *http.Response) (first, last, size int64, err error) {
	header := response.Header.Get("Content-Range")
	if _, err := fmt.Sscanf(header, "bytes %d-%d/%d", &first, &last, &size); err != nil || first < 0 || last < first || size <= last {
		return 0, 0, 0, fmt.Errorf("the server sent a part of the file without saying which: its Content-Range is %.60q", header)
	}
	return first, last, size, nil
}

func readBody(response *http.Response, data []byte) error {
	if n, err := io.ReadFull(response.Body, data); err != nil {
		return remote.Transient(fmt.Errorf("the server sent %d of the %d bytes that it promised", n, len(data)))
	}
	return nil
}

func (f *rangedFile) ReadAt(data []byte, offset int64) (int, error) {
	tailStart := f.size - int64(len(f.tail))
	if offset < 0 || offset+int64(len(data)) > f.size {
		return 0, io.EOF
	}
	missing := data[:min(max(tailStart-offset, 0), int64(len(data)))]
	copy(data[len(missing):], f.tail[max(offset-tailStart, 0):])
	for len(missing) > 0 {
		var sent int64 // a server may send less than it is asked for
		err := f.get(f.ctx, f.url, fmt.Sprint(offset, "-", offset+int64(len(missing))-1), func(response *http.Response) error {
			first, last, size, err := contentRange(response)
			now := validatorsOf(response)
			switch sent = last + 1 - first; {
			case now.ETag != f.validators.ETag || now.LastModified != f.validators.LastModified || err == nil && size != f.size:
				return errChanged
			case err != nil:
				return err
			case first != offset || sent > int64(len(missing)):
				return errors.New("the server sent another part of the file than was asked for")
			}
			return readBody(response, missing[:sent])
		})
		if err != nil {
			return 0, err
		}
		missing, offset = missing[sent:], offset+sent
	}
	return len(data), nil
}

func (f *rangedFile) Size() int64     { return f.size }
func (f *rangedFile) Version() string { return versionOf(f.size, f.validators) }
func (f *rangedFile) ReadCost() int64 { return requestBytes }
func (f *rangedFile) Close() error    { return nil }

func versionOf(size int64, v validators) string {
	return fmt.Sprint(size, " ", v.ETag, " ", v.LastModified)
}

// wholeFile is a temporary copy.
type wholeFile struct {
	*scratch.File
	size    int64
	version string
}

func (f wholeFile) Size() int64     { return f.size }
func (f wholeFile) Version() string { return f.version }

func (s *webReader) saveWhole(response *http.Response, v validators) (parquetset.Input, error) {
	if s.maxWhole == 0 {
		return nil, errNoRanges
	}
	file, err := scratch.New()
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(file, io.LimitReader(response.Body, s.maxWhole+1))
	if err == nil && size > s.maxWhole {
		err = fmt.Errorf("%w, and this one is too large to download", errNoRanges)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return wholeFile{file, size, versionOf(size, v)}, nil
}

// webFolder is a hats.Folder below a URL, whose query goes with every request.
type webFolder struct {
	*webReader
	base url.URL
}

func (f webFolder) List(string) ([]string, error) { return nil, errors.ErrUnsupported }

func (f webFolder) Open(ctx context.Context, name string) (parquetset.Input, error) {
	address := f.base
	address.Path, address.RawPath = strings.TrimSuffix(address.Path, "/")+"/"+name, ""
	input, err := f.open(ctx, address.String())
	// S3 says Forbidden of a missing file, unless its bucket may be listed.
	if status, ok := errors.AsType[*remote.StatusError](err); ok && slices.Contains([]int{403, 404, 410}, status.Status) {
		err = missingError{err}
	}
	return input, err
}

type missingError struct{ error }

func (e missingError) Unwrap() []error { return []error{e.error, fs.ErrNotExist} }
