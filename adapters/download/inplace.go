package download

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/hats"
	"github.com/skyquery-go/skyquery/internal/parquet"
	"github.com/skyquery-go/skyquery/internal/parquetset"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/table"
)

// method is a way to read what a URL names.
type method int

const (
	copying method = iota
	asParquet
	asHATS
)

// errParquet ends a download that turns out to be of Parquet, from a server that offers parts of it.
var errParquet = errors.New("the file is better read in parts")

// likelyMethod only saves requests: the content decides.
func likelyMethod(address *url.URL) method {
	switch {
	case slices.Contains([]string{".parquet", ".parq", ".pq"}, strings.ToLower(path.Ext(address.Path))):
		return asParquet
	case slices.Contains(hats.PropertyFiles, path.Base(address.Path)):
		return asHATS
	}
	return copying
}

// open tries the method that worked last, and then whichever the failure points to.
func (s *source) open(ctx context.Context) (opened adapters.Table, err error) {
	switch s.method {
	case asHATS:
		return s.openHATS(ctx)
	case asParquet:
		if opened, err = s.openParquet(ctx); err == nil || ctx.Err() != nil || !mayBeCopied(err) {
			return opened, err
		}
		s.method, s.onlyCopy = copying, true
	}
	if opened, err = s.openCopied(ctx); errors.Is(err, errParquet) {
		s.method = asParquet
		return s.open(ctx)
	}
	if err == nil || ctx.Err() != nil || !s.mayBeFolder(err) {
		return opened, err
	}
	catalog, hatsErr := s.openHATS(ctx)
	if errors.Is(hatsErr, hats.ErrNotHATS) {
		return nil, err
	} else if hatsErr == nil {
		s.method = asHATS
	}
	return catalog, hatsErr
}

// mayBeCopied is false where the server failed, and true where it sent something else than parts of Parquet.
func mayBeCopied(err error) bool {
	return errors.Is(err, errNoRanges) || errors.Is(err, parquet.ErrNoFooter)
}

// mayBeFolder reports whether the URL could be that of a folder, for which servers send an index or an error.
func (s *source) mayBeFolder(err error) bool {
	if _, formatErr := formats.ByExtension(strings.TrimSuffix(s.address.Path, ".gz")); formatErr == nil {
		return false
	}
	status, refused := errors.AsType[*remote.StatusError](err)
	if refused {
		return status.Status == 403 || status.Status == 404
	}
	return errors.As(err, new(unreadableError))
}

// unreadableError is about a download that arrived whole and is no table.
type unreadableError struct{ error }

func (e unreadableError) Unwrap() error { return e.error }

func (s *source) openParquet(ctx context.Context) (adapters.Table, error) {
	at := &webReader{client: s.client}
	var version string
	set, err := parquetset.Open(ctx, parquetset.Part{Open: func(ctx context.Context) (parquetset.Input, error) {
		input, err := at.open(ctx, "")
		if err == nil && version == "" {
			version = input.Version()
		}
		return input, err
	}})
	if err == nil {
		set.Description.Version, err = version, set.CheckName(s.options.Table)
	}
	return s.inPlace(set, at, err)
}

func (s *source) openHATS(ctx context.Context) (adapters.Table, error) {
	folder := webFolder{&webReader{client: s.client, maxWhole: s.maxBytes}, *s.address}
	if slices.Contains(hats.PropertyFiles, path.Base(folder.base.Path)) {
		folder.base.Path = path.Dir(folder.base.Path)
	}
	set, err := hats.Open(ctx, folder, s.options.Table)
	return s.inPlace(set, folder.webReader, err)
}

func (s *source) inPlace(set *parquetset.Table, at *webReader, err error) (adapters.Table, error) {
	t := &rangedTable{set, at, s.options.Label}
	if err != nil {
		return nil, t.named(err)
	}
	set.Description.Identity = s.identity()
	return t, nil
}

// rangedTable is Parquet that is read where it lies.
type rangedTable struct {
	*parquetset.Table
	webReader *webReader
	label     string
}

func (t *rangedTable) named(err error) error {
	if err == nil || strings.HasPrefix(err.Error(), t.label) {
		return err
	}
	return fmt.Errorf("%s: %w", t.label, err)
}

func (t *rangedTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	estimate, err := t.Table.Estimate(ctx, request)
	estimate.Requests = int(t.webReader.requests.Swap(0))
	return estimate, t.named(err)
}

func (t *rangedTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	var consumeErr error
	stats, err := t.Table.Scan(ctx, request, func(batch *table.Batch) error {
		consumeErr = consume(batch)
		return consumeErr
	})
	if stats.Requests = int(t.webReader.requests.Swap(0)); consumeErr != nil {
		return stats, consumeErr
	}
	return stats, t.named(err)
}
