// Package cache keeps the rows of SQL and remote catalogs, so that a part of the sky is fetched once.
//
// Rows are kept in partitions, which are cells of a zone pyramid. The entry for a cell holds either its rows or
// a finer level at which to look, so a scan walks down from the whole sky, and the levels follow the catalog's
// density rather than any one query. Whatever entries it meets, the cells at which it stops never overlap and
// leave no gap: a lost, damaged or replaced entry costs a fetch and cannot change the rows.
//
// Where cells are not worth pulling, the source is asked for the request's own region or targets, and the answer
// is kept. Estimates and the descriptions of remote catalogs are kept too, so a repeated query sends no request.
package cache

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
)

const (
	defaultTTL         = 24 * time.Hour
	defaultMemoryBytes = 256 << 20
	defaultDiskBytes   = 2 << 30

	// leastFillBytes lets a cache with little memory still fill its folder.
	leastFillBytes = 16 << 20
)

// Options says where a Cache keeps its entries, and for how long.
type Options struct {
	// Redis is the URL of Redis. If it is empty the cache is embedded: memory in front of a folder.
	//
	//	redis://[[user]:password@]host[:port][/database]
	//	redis+sentinel://[[user]:password@]host[:port][,host[:port]…]/master[/database]
	//	redis+cluster://[[user]:password@]host[:port][,host[:port]…]
	//	unix://path
	//
	// For TLS, begin with rediss. Sentinels with credentials of their own take ?sentinel_username= and
	// ?sentinel_password=.
	Redis string
	// TTL is how long fetched rows are used. 0 means 24 hours.
	TTL time.Duration
	// Dir is the folder of the embedded cache. Empty means "skyquery" in os.UserCacheDir.
	Dir string
	// MemoryBytes bounds the entries that the embedded cache holds in memory, or that one scan adds to Redis.
	// A scan gathers up to half as many bytes of rows, but at least 16 MiB, before it stores them. 0 means 256 MiB.
	MemoryBytes int64
	// DiskBytes bounds the entries in the folder. 0 means 2 GiB.
	DiskBytes int64
	// Logger, if set, is told how the folder or Redis failed. A scan's warning then does not say, as suits a server.
	Logger *slog.Logger
}

// Cache holds partitions of any number of catalogs. It is safe for concurrent use, and several processes may
// share its folder or its Redis. When those fail, scans read from their source and carry a warning.
type Cache struct {
	store  store
	claims claims
	ttl    time.Duration
	now    func() time.Time
	logger *slog.Logger

	// fillBytes bounds the rows that one scan holds in memory, and scanBytes those that it adds to the store.
	fillBytes, scanBytes int64
}

// New returns a cache without touching its folder or its Redis. It fails only if the options are wrong.
func New(options Options) (*Cache, error) {
	if options.TTL < 0 {
		return nil, errors.New("the cache's time to live must not be negative")
	}
	if options.MemoryBytes < 0 || options.DiskBytes < 0 {
		return nil, errors.New("the cache's size must not be negative")
	}
	memoryBytes, diskBytes := cmp.Or(options.MemoryBytes, defaultMemoryBytes), cmp.Or(options.DiskBytes, defaultDiskBytes)
	c := &Cache{ttl: cmp.Or(options.TTL, defaultTTL), now: time.Now, logger: options.Logger, fillBytes: max(memoryBytes/2, leastFillBytes)}
	var err error
	if options.Redis != "" {
		c.scanBytes = memoryBytes
		c.store, err = newRedisStore(options.Redis, c.ttl)
	} else {
		c.scanBytes = max(memoryBytes, diskBytes) / 2
		c.store, err = newEmbeddedStore(memoryBytes, newFolder(options.Dir, diskBytes, c.ttl))
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Wrap returns a source that reads through the cache. Closing it closes source. Tables that are local, or have
// no identity to tell them from others, are opened as they are. An adapters.Remote is opened only once something
// is needed that the cache lacks; if its columns have changed by then, that query fails and the next starts afresh.
func (c *Cache) Wrap(source adapters.Source) adapters.Source {
	return c.WrapApart(source, "")
}

// WrapApart is Wrap for a source whose use must not show in the hits and ages of others. It shares entries only with
// those of the same scope.
func (c *Cache) WrapApart(source adapters.Source, scope string) adapters.Source {
	return &cachedSource{source, c, scope}
}

// Close releases connections and memory. Entries in the folder or in Redis stay.
func (c *Cache) Close() error { return c.store.close() }

type cachedSource struct {
	adapters.Source
	cache *Cache
	scope string
}

func (s *cachedSource) Open(ctx context.Context) (adapters.Table, error) {
	if remote, isRemote := s.Source.(adapters.Remote); isRemote && remote.Identity() != "" {
		return s.cache.openRemote(ctx, remote, s.scope)
	}
	opened, err := s.Source.Open(ctx)
	if err != nil || !isCacheable(opened) {
		return opened, err
	}
	return &cachedTable{Table: opened, cache: s.cache, scope: s.scope}, nil
}

func isCacheable(opened adapters.Table) bool {
	// A table wrapped twice would wait for its own claims.
	_, wrapped := opened.(*cachedTable)
	return !wrapped && !opened.Describe().Local && opened.Describe().Identity != ""
}
