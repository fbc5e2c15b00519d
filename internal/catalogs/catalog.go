// Package catalogs turns catalog settings into sources, for every front end alike.
package catalogs

import (
	"cmp"
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/planner"
)

// defaultArchiveRows is the most that a query may pull from an archive unless its limits say otherwise. More takes
// hours, and is better had from the archive's bulk files.
const defaultArchiveRows = 10_000_000

// Catalog is a named catalog with its settings and, once connected, its source.
type Catalog struct {
	Name string
	conf.Catalog
	Source adapters.Source
	// Masks holds the connected catalogs that the mask setting may name.
	Masks map[string]Catalog
	// Changed lists the keys that were set for this run, and not by a configuration or a preset.
	Changed []string

	// direct is Source without the cache.
	direct adapters.Source
}

// ForQuery returns the catalog as the planner takes it.
func (c Catalog) ForQuery() planner.Catalog {
	a := c.AstrometryInForce()
	query := planner.Catalog{
		Name: c.Name, Source: c.Source, Radius: c.Radius, Columns: c.Columns, Where: c.Where, ID: c.ID,
		Coordinates: c.coordinates(), MaxRowsRead: c.Limits.Rows, RowRadius: c.RowRadius, Prior: c.Prior, Footprint: c.Footprint,
		Errors: planner.Errors{Size: a.Error, Unit: a.ErrorUnit, Confidence: a.ErrorConfidence, Floor: a.ErrorFloor},
		Motion: planner.Motion{Epoch: a.Epoch, PMRA: a.PMRA, PMDec: a.PMDec},
	}
	if c.Mask != "" {
		mask := c.Masks[c.Mask] // one that is missing has no source, which the planner refuses
		mask.Name, mask.Mask = cmp.Or(mask.Name, c.Mask), ""
		query.Mask = new(mask.ForQuery())
	}
	if slices.Equal(c.Columns, []string{"*"}) {
		query.Columns = nil
	}
	if query.MaxRowsRead == 0 && (c.Kind == conf.TAP || c.Kind == conf.SCS) {
		query.MaxRowsRead = defaultArchiveRows
	}
	return query
}

// IsArchive reports whether the catalog is reached over HTTP, where every look at it costs a request.
func (c Catalog) IsArchive() bool { return c.Kind != conf.SQL && c.URL != "" }

func (c Catalog) coordinates() adapters.CoordinateSettings {
	return adapters.CoordinateSettings{RA: c.RA, Dec: c.Dec, Frame: c.Frame}
}

// Identity returns what the cache knows a connected catalog by. It sends no request to an archive.
func (c Catalog) Identity(ctx context.Context) (string, error) {
	if remote, ok := c.Source.(adapters.Remote); ok {
		return remote.Identity(), nil
	}
	opened, err := c.Source.Open(ctx)
	if err != nil {
		return "", &planner.CatalogError{Catalog: c.Name, Err: err}
	}
	defer opened.Close()
	return opened.Describe().Identity, nil
}
