package gateway

import (
	"context"
	"errors"
	"sync"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/accounts"
	"github.com/skyquery-go/skyquery/internal/catalogs"
)

// holdings are the edition in force, and what outlasts a reload.
type holdings struct {
	cache     conf.Cache
	passwords *accounts.Checker

	// reloading is held throughout a reload, and by close.
	reloading sync.Mutex
	// stopWarming ends the warming of the edition that the last reload made.
	stopWarming context.CancelFunc
	// background counts the warmings, and the editions that wait to be closed.
	background sync.WaitGroup

	mutex   sync.Mutex
	current *edition
	visits  map[*visit]bool
	closed  bool
}

// visit is a request or a job that is running.
type visit struct {
	user string
	end  context.CancelCauseFunc
}

func (g *Gateway) openCatalogs(config *conf.Config) error {
	o := g.options
	connector, err := catalogs.NewConnector(catalogs.Options{Cache: config.Cache, NoCache: o.NoCache, Memory: o.Memory, Serving: true, Logger: o.Logger})
	if err != nil {
		return err
	}
	first, err := newEdition(config, connector, o.Logger)
	if err != nil {
		return err
	}
	g.holdings = &holdings{cache: config.Cache, passwords: accounts.NewChecker(), stopWarming: func() {}, current: first, visits: map[*visit]bool{}}
	g.releases = append(g.releases, g.holdings.close)
	return nil
}

// Reload puts the catalogs and users of another configuration in force or, if it returns an error, changes nothing.
// Queries that are running finish on the old catalogs, unless their user is gone. A catalog whose place and
// credentials are unchanged keeps its index and connections. The settings of the cache are not reloaded.
func (g *Gateway) Reload(config *conf.Config) error {
	h, logger := g.holdings, g.options.Logger
	h.reloading.Lock()
	defer h.reloading.Unlock()
	if h.closed {
		return errors.New("the gateway is closed")
	}
	next, err := newEdition(config, h.current.connector.Successor(), logger)
	if err != nil {
		return err
	}
	if config.Cache != h.cache {
		logger.Warn("the changed settings of the cache take effect only at the next start")
	}
	old := h.replace(next)
	h.background.Go(func() {
		old.uses.Wait()
		if err := old.close(); err != nil {
			logger.Warn("old catalogs cannot be released", "error", err)
		}
	})
	h.stopWarming()
	ctx, stop := context.WithCancel(context.Background())
	h.stopWarming = stop
	h.background.Go(func() { g.warm(ctx) })
	return nil
}

// replace puts an edition in force, and ends the visits of those whom it does not admit.
func (h *holdings) replace(next *edition) (old *edition) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	old, h.current = h.current, next
	for v := range h.visits {
		if !next.admits(v.user) {
			v.end(errRightsEnded)
		}
	}
	return old
}

// acquire returns the edition in force, which stays open until it is released.
func (h *holdings) acquire() *edition {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.current.uses.Add(1)
	return h.current
}

// enter returns a context that has a user's view of an edition, and ends with that user's rights.
func (h *holdings) enter(ctx context.Context, e *edition, user string) (_ context.Context, leave func()) {
	v := &visit{user: user}
	ctx, v.end = context.WithCancelCause(withView(ctx, e.viewFor(user)))
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.visits[v] = true; !h.current.admits(user) { // a reload came while the password was checked
		v.end(errRightsEnded)
	}
	return ctx, func() {
		h.mutex.Lock()
		defer h.mutex.Unlock()
		delete(h.visits, v)
		v.end(nil)
	}
}

func (h *holdings) close() error {
	h.reloading.Lock()
	defer h.reloading.Unlock()
	h.closed = true
	h.stopWarming()
	h.background.Wait()
	return h.current.close()
}

// warm reads and indexes the served files, which the first query of each would otherwise wait for, and logs each
// catalog that cannot be opened. Queries may run meanwhile.
func (g *Gateway) warm(ctx context.Context) {
	current := g.holdings.acquire()
	defer current.release()
	for _, c := range current.catalogs {
		if c.IsArchive() {
			continue // it is not troubled until a query needs it
		}
		switch details, err := c.Describe(ctx); {
		case ctx.Err() != nil:
			return
		case err != nil:
			g.options.Logger.Error("catalog is not available", "error", err)
		case details.PositionError != "":
			g.options.Logger.Warn("catalog cannot be matched", "catalog", c.Name, "error", details.PositionError)
		default:
			g.options.Logger.Info("catalog is ready", "catalog", c.Name, "rows", details.Rows, "ra", details.RA, "dec", details.Dec)
		}
	}
}
