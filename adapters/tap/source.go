// Package tap reads a table of an archive through the IVOA Table Access Protocol.
//
// A scan is cut into pieces, each of which is one query and owns the rows of one part of the sky. A piece's rows are
// handed over only once its reply is known to be whole; a piece whose reply was capped is split and asked again.
package tap

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/remote"
)

// limits bound what is asked of an archive and of memory. They never change which rows a scan gives.
type limits struct {
	replyBytes   int64 // of the rows of one reply, in memory
	scanQueries  int64
	uploadRows   int
	metadataLife time.Duration
	probeTime    time.Duration // for a count that only steers the plan
	jobTime      time.Duration
	firstPause   time.Duration // between polls of a job, and before a busy archive is asked again
}

var defaultLimits = limits{
	replyBytes:   32 << 20,
	scanQueries:  10_000,
	uploadRows:   5000, // stays below the 500 kB that DaCHS takes in a synchronous request
	metadataLife: time.Hour,
	probeTime:    5 * time.Second,
	jobTime:      2 * time.Hour,
	firstPause:   250 * time.Millisecond,
}

type source struct {
	client  *remote.Client
	base    *url.URL
	table   string // as a query writes it
	dialect Dialect
	limits  limits

	describing chan struct{} // held while the archive is asked for metadata
	described  atomic.Pointer[metadata]
}

var _ adapters.Remote = (*source)(nil)

// New returns a table of the TAP service that has the given base URL. It touches nothing, and is an adapters.Remote.
func New(url, table string, dialect Dialect, access adapters.Access) (adapters.Source, error) {
	if err := dialect.check(); err != nil {
		return nil, err
	}
	if table = strings.TrimSpace(table); table == "" {
		return nil, errors.New("a TAP catalog needs the name of its table")
	}
	client, err := remote.New(url, access)
	if err != nil {
		return nil, err
	}
	base, err := serviceURL(client.BaseURL())
	if err != nil {
		return nil, err
	}
	return &source{
		client: client, base: base, table: dialect.tableName(table), dialect: dialect, limits: defaultLimits,
		describing: make(chan struct{}, 1),
	}, nil
}

// serviceURL also takes the URL of a query endpoint, which is what many archives show in their examples.
func serviceURL(text string) (*url.URL, error) {
	base, err := url.Parse(text)
	if err != nil {
		return nil, err
	}
	if base.RawQuery != "" {
		return nil, errors.New("the base URL of a TAP service has no query: leave out ? and what follows")
	}
	base.Path = strings.TrimSuffix(strings.TrimSuffix(strings.TrimRight(base.Path, "/"), "/sync"), "/async")
	return base, nil
}

func (s *source) endpoint(name string) string { return s.base.JoinPath(name).String() }

func (s *source) Identity() string { return "tap " + s.client.Identity() + " " + s.table }

func (s *source) Open(ctx context.Context) (adapters.Table, error) {
	t := &openTable{session: &session{source: s}}
	var err error
	if t.metadata, err = t.currentMetadata(ctx); err != nil {
		return nil, s.placed(ctx, err)
	}
	return t, nil
}

func (s *source) Close() error {
	s.client.CloseIdle()
	return nil
}

// placed adds the table and the archive to an error, unless it only comes of the caller's giving up.
func (s *source) placed(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("table %s at %s: %w", s.table, s.base, s.client.MaskError(err))
}
