// Package catalogs turns catalog settings into sources, for every front end alike.
package catalogs

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/adapters/sqldb"
	"github.com/skyquery-go/skyquery/cache"
	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/planner"
)

// Catalog is a named catalog with its settings and, once connected, its source.
type Catalog struct {
	Name string
	conf.Catalog
	Source adapters.Source
}

// ForQuery returns the catalog as the planner takes it.
func (c Catalog) ForQuery() planner.Catalog {
	return planner.Catalog{Name: c.Name, Source: c.Source, Radius: c.Radius, Columns: c.Columns, ID: c.ID, Coordinates: c.coordinates()}
}

func (c Catalog) coordinates() adapters.CoordinateSettings {
	return adapters.CoordinateSettings{RA: c.RA, Dec: c.Dec, ICRS: c.Frame != ""}
}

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
	cache   *cache.Cache // nil if there is none
	budget  *files.Budget
	serving bool
	sources []adapters.Source
}

// NewConnector returns a connector. It touches nothing yet.
func NewConnector(options Options) (*Connector, error) {
	c := &Connector{budget: files.NewBudget(options.Memory / 4), serving: options.Serving}
	if options.Serving {
		c.budget = files.NewBudget(options.Memory / 2)
	}
	if options.NoCache {
		return c, nil
	}
	var err error
	settings := options.Cache
	c.cache, err = cache.New(cache.Options{
		Redis: settings.Redis, TTL: settings.TTL, Dir: settings.Dir, MemoryBytes: settings.MemoryBytes, DiskBytes: settings.DiskBytes,
	})
	return c, err
}

// Connect completes the settings of each catalog and gives it a source, which lives until the connector is closed.
func (c *Connector) Connect(catalogs []Catalog) error {
	for i := range catalogs {
		source, err := c.source(&catalogs[i].Catalog)
		if err != nil {
			return fmt.Errorf("catalog %s: %w", catalogs[i].Name, err)
		}
		catalogs[i].Source, c.sources = source, append(c.sources, source)
	}
	return nil
}

func (c *Connector) source(settings *conf.Catalog) (adapters.Source, error) {
	if err := settings.Complete(); err != nil {
		return nil, err
	}
	if settings.Kind == conf.File {
		options := files.Options{Table: settings.Table, Resident: c.serving, Budget: c.budget}
		if c.serving {
			options.Label = filepath.Base(settings.Path)
		}
		return files.New(settings.Path, options), nil
	}
	source, err := sqldb.New(settings.URL, settings.Table)
	if err != nil || c.cache == nil {
		return source, err
	}
	return c.cache.Wrap(source), nil
}

// Upload returns the source of a file that serves one query. The caller closes it. It is safe for concurrent use.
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
