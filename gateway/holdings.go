package gateway

import (
	"context"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/tapdoc"
)

// holdings are the catalogs of a configuration, with their sources.
type holdings struct {
	view
}

func (g *Gateway) openCatalogs(config *conf.Config) (err error) {
	o, h := g.options, new(holdings)
	if h.connector, err = catalogs.NewConnector(catalogs.Options{Cache: config.Cache, NoCache: o.NoCache, Memory: o.Memory, Serving: true}); err != nil {
		return err
	}
	g.releases = append(g.releases, h.connector.Close)
	if err := h.connect(config.Catalogs); err != nil {
		return err
	}
	g.holdings, h.directory = h, tapdoc.NewDirectory(h.catalogs, o.Logger)
	g.releases = append(g.releases, h.directory.Close)
	return nil
}

// connect gives the served catalogs their sources and their masks. A mask that is served shares its source.
func (h *holdings) connect(configured map[string]conf.Catalog) (err error) {
	var masks map[string]catalogs.Catalog
	if h.catalogs, masks, err = catalogs.FromArgumentsWithMasks(configured, nil, nil, true); err != nil {
		return err
	}
	if err := h.connector.ConnectWithMasks(h.catalogs, masks); err != nil {
		return err
	}
	for _, c := range h.catalogs {
		if _, isMask := masks[c.Name]; isMask {
			masks[c.Name] = c
		}
	}
	return nil
}

// warm reads and indexes the served files, which the first query of each would otherwise wait for, and logs each
// catalog that cannot be opened. Queries may run meanwhile.
func (g *Gateway) warm(ctx context.Context) {
	for _, c := range g.holdings.catalogs {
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
