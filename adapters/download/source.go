// Package download reads a catalog from an http or https URL. Of Parquet files and HATS catalogs it asks for the parts
// that a query needs. Of any other file it keeps a copy, and asks before every query whether that is still current.
package download

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/internal/fileio"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/table"
)

// New returns the source for the file at a URL. Copies are kept under dir, which processes may share; if it is
// empty, they are kept in a temporary folder until Close.
func New(address, dir string, access adapters.Access, options files.Options) (adapters.Source, error) {
	client, err := remote.New(address, access)
	if err != nil {
		return nil, err
	}
	public, err := url.Parse(client.BaseURL())
	if err != nil {
		return nil, err
	}
	options.Label, options.Trusted = cmp.Or(options.Label, client.BaseURL()), false
	return &source{
		client: client, address: public, dir: dir, options: options, maxBytes: maxFolderBytes,
		opening: semaphore.NewWeighted(1), method: likelyMethod(public),
	}, nil
}

type source struct {
	client   *remote.Client
	address  *url.URL // without its secrets
	dir      string
	options  files.Options
	maxBytes int64

	opening   *semaphore.Weighted // guards all below; a cancelled query need not wait for it
	method    method
	onlyCopy  bool // reading in parts has failed
	shelf     *shelf
	temporary string
	warnings  []string
	// file reads the copy at path. It outlives a query so that a resident file stays in memory.
	file adapters.Source
	path string
}

func (s *source) Open(ctx context.Context) (adapters.Table, error) {
	if err := s.opening.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.opening.Release(1)
	return s.open(ctx)
}

func (s *source) identity() string {
	return fmt.Sprintf("download %s table %q", s.client.Identity(), s.options.Table)
}

func (s *source) openCopied(ctx context.Context) (adapters.Table, error) {
	if err := s.prepareShelf(); err != nil {
		return nil, s.named(err)
	}
	t := &openTable{warnings: s.warnings}
	for tries := 1; ; tries++ {
		current, attempts, err := s.refresh(ctx)
		if err != nil {
			return nil, err
		}
		t.unreported.Add(int64(attempts))
		opened, err := s.openCopy(ctx, s.shelf.path(current))
		const mostTries = 5
		if errors.Is(err, fs.ErrNotExist) && tries < mostTries {
			continue // another process has just removed it
		} else if err != nil {
			return nil, unreadableError{err}
		}
		t.Seekable, t.description = opened.(adapters.Seekable), opened.Describe()
		t.description.Identity, t.description.Version = s.identity(), current.Digest
		return t, nil
	}
}

// prepareShelf falls back on a temporary folder, since a copy that cannot be kept costs only time.
func (s *source) prepareShelf() (err error) {
	if s.shelf != nil {
		return s.shelf.prepare() // the user may have cleared the folder
	}
	if s.dir != "" {
		kept := newShelf(s.dir, s.client.Identity(), s.maxBytes)
		if err = kept.prepare(); err == nil {
			s.shelf = kept
			return nil
		}
		s.warnings = []string{fmt.Sprintf("%s will be downloaded again next time: the folder for downloads is not usable: %v",
			s.options.Label, fileio.WithoutPath(err))}
	}
	if s.temporary, err = os.MkdirTemp("", "skyquery-download-"); err != nil {
		return err
	}
	s.shelf = newShelf(s.temporary, s.client.Identity(), s.maxBytes)
	return s.shelf.prepare()
}

func (s *source) openCopy(ctx context.Context, path string) (adapters.Table, error) {
	if path != s.path {
		_ = s.closeFile() // it was only read, and tables that are still open keep their hold on it
		s.file, s.path = files.New(path, s.options), path
	}
	return s.file.Open(ctx)
}

func (s *source) closeFile() error {
	file := s.file
	if s.file, s.path = nil, ""; file == nil {
		return nil
	}
	return file.Close()
}

func (s *source) Close() error {
	s.client.CloseIdle()
	err := s.closeFile()
	if s.temporary != "" {
		err = errors.Join(err, os.RemoveAll(s.temporary))
	}
	s.shelf, s.temporary = nil, ""
	return err
}

// named words a failure of the local disk by the URL, since the path of a copy would mean nothing to the user.
func (s *source) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: cannot save the download: %w", s.options.Label, fileio.WithoutPath(err))
}

// openTable is the table of a copy, under the name of its URL.
type openTable struct {
	adapters.Seekable
	description adapters.Description
	warnings    []string
	// unreported counts the requests of Open until an Estimate or Scan has told of them.
	unreported atomic.Int64
}

func (t *openTable) Describe() adapters.Description { return t.description }

func (t *openTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	estimate, err := t.Seekable.Estimate(ctx, request)
	estimate.Requests += int(t.unreported.Swap(0))
	estimate.Warnings = slices.Concat(estimate.Warnings, t.warnings)
	return estimate, err
}

func (t *openTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	stats, err := t.Seekable.Scan(ctx, request, consume)
	stats.Requests += int(t.unreported.Swap(0))
	stats.Warnings = slices.Concat(stats.Warnings, t.warnings)
	return stats, err
}
