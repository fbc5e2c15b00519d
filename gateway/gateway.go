// Package gateway serves catalogs over HTTP: as matches, by TAP, by cone search and by the CDS X-Match API, at once or
// as jobs. It is what skyquery serve and skyquery worker run.
package gateway

import (
	"cmp"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/internal/scratch"
)

// Gateway is the http.Handler of all routes. It is safe for concurrent use. On a server other than that of Serve, the
// timeout for a request's header, and draining, are left to that server.
type Gateway struct {
	options Options
	// name is the gateway's entry in a Via header.
	name     string
	started  time.Time
	proxies  proxies
	memory   *memory.Pool
	holdings *holdings
	fetcher  *fetcher
	scratch  *scratch.Folder
	queue    *jobs.Queue
	// redis is nil if there is none.
	redis            *remote.Shared
	queries, uploads gate
	running          running
	metrics          metrics
	router           *mux.Router
	// releases undo New, the last first.
	releases []func() error
}

// New returns a gateway that serves the catalogs of a configuration, and resumes the jobs in its folder. It opens no
// catalog until one is needed. The gateway must be closed.
func New(config *conf.Config, options Options) (*Gateway, error) {
	g := &Gateway{options: options, name: viaPrefix + rand.Text(), started: time.Now()}
	if err := g.open(config); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	g.addRoutes()
	return g, nil
}

func (g *Gateway) open(config *conf.Config) (err error) {
	o := &g.options
	if err := o.complete(); err != nil {
		return err
	}
	if g.proxies, err = parseProxies(o.TrustedProxies); err != nil {
		return err
	}
	g.openGates()
	if g.fetcher, err = newFetcher(o.UploadHosts); err != nil {
		return err
	}
	if err := g.prepareDataDir(); err != nil {
		return err
	}
	if err := g.openCatalogs(config); err != nil {
		return err
	}
	if err := g.shareArchiveLimits(config.Cache.Redis); err != nil {
		return err
	}
	g.openMetrics()
	return g.openQueue()
}

func (g *Gateway) shareArchiveLimits(redisURL string) (err error) {
	if redisURL == "" {
		return nil
	}
	if g.redis, err = remote.Share(redisURL, g.options.Logger); err == nil {
		g.releases = append(g.releases, g.redis.Close)
	}
	return err
}

// uploadDir holds the files of the requests that are running.
func (g *Gateway) uploadDir() string { return filepath.Join(g.scratch.Path, "uploads") }

func (g *Gateway) prepareDataDir() (err error) {
	o := &g.options
	if o.DataDir != "" {
		if err := os.MkdirAll(o.DataDir, 0o700); err != nil {
			return err
		}
	}
	if g.scratch, err = scratch.NewFolder(o.DataDir); err != nil {
		return err
	}
	g.releases = append(g.releases, g.scratch.Close)
	o.DataDir = cmp.Or(o.DataDir, g.scratch.Path)
	return os.Mkdir(g.uploadDir(), 0o700)
}

// Close puts the running jobs back in their queue, and releases the catalogs and the cache. No request may be running.
func (g *Gateway) Close() (err error) {
	for _, release := range slices.Backward(g.releases) {
		err = errors.Join(err, release())
	}
	g.releases = nil
	return err
}
