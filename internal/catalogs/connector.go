package catalogs

import (
	"fmt"
	"log/slog"
	"path/filepath"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/download"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/adapters/scs"
	"github.com/skyquery-go/skyquery/adapters/sqldb"
	"github.com/skyquery-go/skyquery/adapters/tap"
	"github.com/skyquery-go/skyquery/cache"
	"github.com/skyquery-go/skyquery/conf"
)

// Options say how the catalogs of one process are read.
type Options struct {
	Cache   conf.Cache
	NoCache bool
	// Memory is the budget of a query. Files may keep a share of it.
	Memory int64
	// Serving keeps files in memory between queries, and their paths out of errors.
	Serving bool
	// Logger, if set, is told of the cache's faults, and warnings then leave out their places.
	Logger *slog.Logger
}

// Connector makes sources that share a cache and a memory budget.
type Connector struct {
	*pool
	held []sourceKey
}

// CacheOptions returns the cache's settings as it takes them.
func CacheOptions(c conf.Cache) cache.Options {
	return cache.Options{Redis: c.Redis, TTL: c.TTL, Dir: c.Dir, MemoryBytes: c.MemoryBytes, DiskBytes: c.DiskBytes}
}

// NewConnector returns a connector. It touches nothing yet.
func NewConnector(options Options) (_ *Connector, err error) {
	c := &Connector{pool: &pool{
		budget: files.NewBudget(options.Memory / 4), serving: options.Serving, sources: map[sourceKey]*sharedSource{}, connectors: 1,
	}}
	if options.Serving {
		c.budget = files.NewBudget(options.Memory / 2)
	}
	if options.NoCache {
		return c, nil
	}
	if folder, err := cache.Folder(CacheOptions(options.Cache)); err == nil {
		c.downloads = filepath.Join(folder, "downloads")
	}
	cacheOptions := CacheOptions(options.Cache)
	cacheOptions.Logger = options.Logger
	c.cache, err = cache.New(cacheOptions)
	return c, err
}

// Successor returns a connector for another configuration. It has the same cache and budget, and the same source
// for a catalog that has not moved. Each of the two is closed by itself.
func (c *Connector) Successor() *Connector {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.connectors++
	return &Connector{pool: c.pool}
}

// Connect gives each catalog a source, which lives until the connector is closed.
func (c *Connector) Connect(catalogs []Catalog) error {
	for i := range catalogs {
		catalog := &catalogs[i]
		err := catalog.Complete()
		if err == nil {
			catalog.direct, err = c.hold(*catalog)
		}
		if err != nil {
			return fmt.Errorf("catalog %s: %w", catalog.Name, err)
		}
		var scope string
		if catalog.Readers != nil {
			scope = catalog.Name // or a public catalog over the same table would have its hits
		}
		c.held, catalog.Source = append(c.held, catalog.sourceKey()), c.cached(*catalog, scope)
	}
	return nil
}

func (c Catalog) access() adapters.Access {
	return adapters.Access{
		Token: c.Credentials.Token, User: c.Credentials.User, Password: c.Credentials.Password,
		Concurrency: c.Limits.Concurrency, RequestsPerSecond: c.Limits.Rate, Timeout: c.Limits.Timeout,
	}
}

func (p *pool) newSource(c Catalog) (adapters.Source, error) {
	options := files.Options{Table: c.Table, Trusted: c.URL == "", Resident: p.serving, Budget: p.budget}
	switch {
	case c.Kind == conf.TAP:
		return tap.New(c.URL, c.Table, dialect(c.Dialect), c.access())
	case c.Kind == conf.SCS:
		return scs.New(c.URL, c.access())
	case c.Kind == conf.SQL:
		return sqldb.New(c.URL, c.Table)
	case c.URL != "" && c.Readers != nil && p.downloads != "":
		return download.New(c.URL, filepath.Join(p.downloads, "private", c.Name), c.access(), options)
	case c.URL != "":
		return download.New(c.URL, p.downloads, c.access(), options)
	case p.serving:
		options.Label = filepath.Base(c.Path)
	}
	return files.New(c.Path, options), nil
}

// cached returns a connected catalog's source as it is read in one scope of the cache.
func (p *pool) cached(c Catalog, scope string) adapters.Source {
	if p.cache == nil || c.Kind == conf.File {
		return c.direct
	}
	return p.cache.WrapApart(c.direct, scope)
}

func dialect(words []string) (d tap.Dialect) {
	switches := map[string]*bool{
		"comma_joins": &d.CommaJoins, "single_cones": &d.SingleCones, "no_uploads": &d.NoUploads, "quoted_names": &d.QuotedNames,
	}
	for _, word := range words {
		if on := switches[word]; on != nil {
			*on = true
		} else {
			d.Geometry = word
		}
	}
	return d
}

// Upload returns the source of a file that serves one query, and can make no other file be read. The caller closes
// it. It is safe for concurrent use.
func (c *Connector) Upload(settings conf.Catalog, label string) adapters.Source {
	return files.New(settings.Path, files.Options{Table: settings.Table, Label: label, Budget: c.budget})
}

// Close closes the sources that Connect gave, and the cache, unless another connector has them too.
func (c *Connector) Close() error { return c.leave(c.held) }
