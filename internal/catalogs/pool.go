package catalogs

import (
	"errors"
	"fmt"
	"sync"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/cache"
	"github.com/skyquery-go/skyquery/conf"
)

// pool is what a connector shares with its successors.
type pool struct {
	cache     *cache.Cache // nil if there is none
	downloads string       // empty if they are not kept
	budget    *files.Budget
	serving   bool

	mutex      sync.Mutex
	sources    map[sourceKey]*sharedSource
	connectors int
}

// sourceKey is all that a catalog's source is made of.
type sourceKey struct {
	name, path, url, table, dialect string
	kind                            conf.Kind
	access                          adapters.Access
	private                         bool
}

func (c Catalog) sourceKey() sourceKey {
	return sourceKey{c.Name, c.Path, c.URL, c.Table, fmt.Sprint(c.Dialect), c.Kind, c.access(), c.Readers != nil}
}

type sharedSource struct {
	source adapters.Source
	holds  int
}

// hold returns the source of a catalog, which is made unless it is held already.
func (p *pool) hold(c Catalog) (adapters.Source, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	shared := p.sources[c.sourceKey()]
	if shared == nil {
		source, err := p.newSource(c)
		if err != nil {
			return nil, err
		}
		shared = &sharedSource{source: source}
		p.sources[c.sourceKey()] = shared
	}
	shared.holds++
	return shared.source, nil
}

// leave ends a connector's holds, and closes what nobody else holds.
func (p *pool) leave(held []sourceKey) (err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for _, key := range held {
		shared := p.sources[key]
		if shared.holds--; shared.holds == 0 {
			delete(p.sources, key)
			err = errors.Join(err, shared.source.Close())
		}
	}
	if p.connectors--; p.connectors == 0 && p.cache != nil {
		err = errors.Join(err, p.cache.Close())
	}
	return err
}
