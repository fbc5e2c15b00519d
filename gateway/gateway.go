// Package gateway serves catalogs over HTTP. Each protocol turns a request into a task, which is run at once or kept
// as a job.
package gateway

import (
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
)

// Gateway is the http.Handler of all routes.
type Gateway struct {
	options Options
	// name is the gateway's entry in a Via header.
	name     string
	started  time.Time
	proxies  proxies
	memory   *memory.Pool
	holdings *holdings
	fetcher  *fetcher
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
// catalog until one is needed.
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

func (g *Gateway) uploadDir() string { return filepath.Join(g.options.DataDir, "uploads") }

func (g *Gateway) prepareDataDir() (err error) {
	if g.options.DataDir == "" {
		if g.options.DataDir, err = os.MkdirTemp("", "skyquery-gateway-"); err != nil {
			return err
		}
		g.releases = append(g.releases, func() error { return os.RemoveAll(g.options.DataDir) })
	}
	if err := os.MkdirAll(g.uploadDir(), 0o700); err != nil {
		return err
	}
	// A process that was killed leaves its uploads. Younger ones may be those of another that is running.
	left, err := os.ReadDir(g.uploadDir())
	for _, entry := range left {
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > g.options.Jobs.Lifetime {
			_ = os.Remove(filepath.Join(g.uploadDir(), entry.Name())) // it does no harm if it stays
		}
	}
	return err
}

// Close puts the running jobs back in their queue, and releases the catalogs and the cache. No request may be running.
func (g *Gateway) Close() (err error) {
	for _, release := range slices.Backward(g.releases) {
		err = errors.Join(err, release())
	}
	g.releases = nil
	return err
}
