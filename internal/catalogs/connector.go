package catalogs

import (
	"errors"
	"fmt"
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
}

// Connector makes sources that share a cache and a memory budget.
type Connector struct {
	cache     *cache.Cache // nil if there is none
	downloads string       // empty if they are not kept
	budget    *files.Budget
	serving   bool
	sources   []adapters.Source
}

// CacheOptions returns the cache's settings as it takes them.
func CacheOptions(c conf.Cache) cache.Options {
	return cache.Options{Redis: c.Redis, TTL: c.TTL, Dir: c.Dir, MemoryBytes: c.MemoryBytes, DiskBytes: c.DiskBytes}
}

// NewConnector returns a connector. It touches nothing yet.
func NewConnector(options Options) (_ *Connector, err error) {
	c := &Connector{budget: files.NewBudget(options.Memory / 4), serving: options.Serving}
	if options.Serving {
		c.budget = files.NewBudget(options.Memory / 2)
	}
	if options.NoCache {
		return c, nil
	}
	if folder, err := cache.Folder(CacheOptions(options.Cache)); err == nil {
		c.downloads = filepath.Join(folder, "downloads")
	}
	c.cache, err = cache.New(CacheOptions(options.Cache))
	return c, err
}

// Connect gives each catalog a source, which lives until the connector is closed.
func (c *Connector) Connect(catalogs []Catalog) error {
	for i := range catalogs {
		catalog := &catalogs[i]
		err := catalog.Complete()
		if err == nil {
			catalog.Source, err = c.source(catalog.Catalog)
		}
		if err != nil {
			return fmt.Errorf("catalog %s: %w", catalog.Name, err)
		}
		if c.cache != nil && catalog.Kind != conf.File {
			catalog.Source = c.cache.Wrap(catalog.Source)
		}
		c.sources = append(c.sources, catalog.Source)
	}
	return nil
}

func (c *Connector) source(settings conf.Catalog) (adapters.Source, error) {
	access := adapters.Access{
		Token: settings.Credentials.Token, User: settings.Credentials.User, Password: settings.Credentials.Password,
		Concurrency: settings.Limits.Concurrency, RequestsPerSecond: settings.Limits.Rate, Timeout: settings.Limits.Timeout,
	}
	options := files.Options{Table: settings.Table, Trusted: settings.URL == "", Resident: c.serving, Budget: c.budget}
	switch {
	case settings.Kind == conf.TAP:
		return tap.New(settings.URL, settings.Table, dialect(settings.Dialect), access)
	case settings.Kind == conf.SCS:
		return scs.New(settings.URL, access)
	case settings.Kind == conf.SQL:
		return sqldb.New(settings.URL, settings.Table)
	case settings.URL != "":
		return download.New(settings.URL, c.downloads, access, options)
	case c.serving:
		options.Label = filepath.Base(settings.Path)
	}
	return files.New(settings.Path, options), nil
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

// Close closes every source that Connect made, and the cache.
func (c *Connector) Close() (err error) {
	for _, source := range c.sources {
		err = errors.Join(err, source.Close())
	}
	if c.cache != nil {
		err = errors.Join(err, c.cache.Close())
	}
	return err
}
