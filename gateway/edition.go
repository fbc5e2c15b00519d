package gateway

import (
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/accounts"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/tapdoc"
)

// edition is the catalogs and users of one configuration.
type edition struct {
	connector     *catalogs.Connector
	catalogs      []catalogs.Catalog
	directory     *tapdoc.Directory
	roll          *accounts.Roll
	loginRequired bool

	// views holds the view of each user who has come.
	views sync.Map
	// uses counts the requests and jobs that need the catalogs open.
	uses sync.WaitGroup
}

// newEdition takes over the connector, also if it fails.
func newEdition(config *conf.Config, connector *catalogs.Connector, logger *slog.Logger) (e *edition, err error) {
	users := map[string]accounts.User{}
	for name, u := range config.Users {
		users[name] = accounts.User(u)
	}
	e = &edition{connector: connector, loginRequired: config.LoginRequired}
	if e.roll, err = accounts.NewRoll(users); err == nil {
		err = e.connect(config.Catalogs)
	}
	if err != nil {
		return nil, errors.Join(err, connector.Close())
	}
	e.directory = tapdoc.NewDirectory(e.catalogs, logger)
	e.warnOfMissingUsers(slices.Collect(maps.Keys(users)), logger)
	return e, nil
}

// connect gives the served catalogs their sources and their masks.
func (e *edition) connect(configured map[string]conf.Catalog) (err error) {
	var masks map[string]catalogs.Catalog
	if e.catalogs, masks, err = catalogs.FromArgumentsWithMasks(configured, nil, nil, true); err != nil {
		return err
	}
	if err := catalogs.CheckMaskReaders(e.catalogs, masks); err != nil {
		return err
	}
	return e.connector.ConnectWithMasks(e.catalogs, masks)
}

// warnOfMissingUsers is no error, which would make a reload keep a user who was removed.
func (e *edition) warnOfMissingUsers(users []string, logger *slog.Logger) {
	if e.loginRequired && len(users) == 0 {
		logger.Warn("login is required, but there are no users")
	}
	for _, c := range e.catalogs {
		for _, reader := range c.Readers {
			if !slices.ContainsFunc(users, conf.Catalog{Readers: []string{reader}}.IsReadableBy) {
				logger.Warn("a reader of a catalog is not among the users", "catalog", c.Name, "reader", reader)
			}
		}
	}
}

// admits reports whether a user, or with "" someone who has not logged in, may use the gateway.
func (e *edition) admits(user string) bool { return e.roll.Has(user) || user == "" && !e.loginRequired }

// viewFor returns what would be served if the configuration had no catalog that the user may not read.
func (e *edition) viewFor(user string) *view {
	known, found := e.views.Load(user)
	if !found {
		v := &view{user: user, connector: e.connector, canLogIn: !e.roll.IsEmpty(), mustLogIn: e.loginRequired}
		v.catalogs = e.connector.ReadableBy(user, e.catalogs)
		v.directory = e.directory.Of(catalogs.Names(v.catalogs))
		known, _ = e.views.LoadOrStore(user, v)
	}
	return known.(*view)
}

func (e *edition) release() { e.uses.Done() }

func (e *edition) close() error { return errors.Join(e.directory.Close(), e.connector.Close()) }
