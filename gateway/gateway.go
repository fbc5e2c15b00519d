// Package gateway serves catalogs over HTTP. Each protocol turns a request into a task, which is run at once or kept
// as a job.
package gateway

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/memory"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/internal/tapdoc"
)

// Options say how a gateway runs. The zero value suits the machine.
type Options struct {
	// Memory is the bytes that one query may hold. The served files together keep up to half as much again.
	Memory int64
	// NoCache reads databases afresh for every query.
	NoCache bool
	// DataDir holds uploads, jobs and their results. The default is a temporary folder, which Close removes.
	DataDir string
	// BaseURL is where clients reach the gateway. The default is what each request and its proxies say.
	BaseURL string
	// MaxUploadBytes bounds the body of one request, and what it has fetched by URL. The default is 1 GiB.
	MaxUploadBytes int64
	// UploadHosts lists, as HOST or HOST:PORT, those from which a request may have a table fetched.
	UploadHosts []string
	// JobWorkers is the number of jobs that run at once. The default is 2.
	JobWorkers int
	// JobTimeLimit is how long a job may run, by default 12 hours. JobLifetime is how long it is kept after it was
	// made, by default 7 days.
	JobTimeLimit, JobLifetime time.Duration
	// Logger is told of failures on the server's side. The default discards them.
	Logger *slog.Logger
}

func (o *Options) complete() (err error) {
	o.Memory = cmp.Or(o.Memory, memory.DefaultBudget())
	o.MaxUploadBytes = cmp.Or(o.MaxUploadBytes, 1<<30)
	o.JobWorkers = cmp.Or(o.JobWorkers, 2)
	o.JobTimeLimit, o.JobLifetime = cmp.Or(o.JobTimeLimit, 12*time.Hour), cmp.Or(o.JobLifetime, 7*24*time.Hour)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	if o.JobWorkers < 0 || min(o.JobTimeLimit, o.JobLifetime) < time.Second {
		return errors.New("jobs need at least one worker, and a time limit and a lifetime of at least a second")
	}
	o.BaseURL, err = parseBaseURL(o.BaseURL)
	return err
}

// Gateway is the http.Handler of all routes.
type Gateway struct {
	options Options
	// name is the gateway's entry in a Via header.
	name      string
	started   time.Time
	connector *catalogs.Connector
	catalogs  []catalogs.Catalog
	directory *tapdoc.Directory
	fetcher   *fetcher
	queue     *jobs.Queue
	router    *mux.Router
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
	if g.fetcher, err = newFetcher(o.UploadHosts); err != nil {
		return err
	}
	if err := g.prepareDataDir(); err != nil {
		return err
	}
	if g.connector, err = catalogs.NewConnector(catalogs.Options{Cache: config.Cache, NoCache: o.NoCache, Memory: o.Memory, Serving: true}); err != nil {
		return err
	}
	g.releases = append(g.releases, g.connector.Close)
	if err := g.connect(config.Catalogs); err != nil {
		return err
	}
	g.directory = tapdoc.NewDirectory(g.catalogs, o.Logger)
	g.releases = append(g.releases, g.directory.Close)
	g.queue, err = jobs.Open(context.Background(), jobs.Options{
		Dir: filepath.Join(o.DataDir, "jobs"), Run: g.runJob, Workers: o.JobWorkers, TimeLimit: o.JobTimeLimit, Lifetime: o.JobLifetime, Logger: o.Logger,
	})
	if err == nil {
		g.releases = append(g.releases, g.queue.Close)
	}
	return err
}

// connect gives the served catalogs their sources and their masks. A mask that is served shares its source.
func (g *Gateway) connect(configured map[string]conf.Catalog) (err error) {
	var masks map[string]catalogs.Catalog
	if g.catalogs, masks, err = catalogs.FromArgumentsWithMasks(configured, nil, nil, true); err != nil {
		return err
	}
	if err := g.connector.ConnectWithMasks(g.catalogs, masks); err != nil {
		return err
	}
	for _, c := range g.catalogs {
		if _, isMask := masks[c.Name]; isMask {
			masks[c.Name] = c
		}
	}
	return nil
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
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > g.options.JobLifetime {
			_ = os.Remove(filepath.Join(g.uploadDir(), entry.Name())) // it does no harm if it stays
		}
	}
	return err
}

// warm reads and indexes the served files, which the first query of each would otherwise wait for, and logs each
// catalog that cannot be opened. Queries may run meanwhile.
func (g *Gateway) warm(ctx context.Context) {
	for _, c := range g.catalogs {
		if c.Kind != conf.SQL && c.URL != "" {
			continue // an archive is not troubled until a query needs it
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

// Close puts the running jobs back in their queue, and releases the catalogs and the cache. No request may be running.
func (g *Gateway) Close() (err error) {
	for _, release := range slices.Backward(g.releases) {
		err = errors.Join(err, release())
	}
	g.releases = nil
	return err
}

func (g *Gateway) served(name string) (catalogs.Catalog, error) {
	i := slices.IndexFunc(g.catalogs, func(c catalogs.Catalog) bool { return c.Name == name })
	if i < 0 {
		return catalogs.Catalog{}, fmt.Errorf("no catalog %q: %s", name, suggest.Among(name, "catalogs", catalogs.Names(g.catalogs)))
	}
	return g.catalogs[i], nil
}
