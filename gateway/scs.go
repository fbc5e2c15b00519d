package gateway

import (
	"context"
	"net/http"
	"strconv"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/internal/conesearch"
	"github.com/skyquery-go/skyquery/sky"
)

const coneSearchMediaType = "text/xml"

func (g *Gateway) coneSearch(w *response, r *http.Request) error {
	err := g.sync(func(ctx context.Context, f *form) (task, error) {
		catalog, err := viewOf(ctx).served(mux.Vars(r)["name"])
		if err != nil {
			return task{}, statusError{http.StatusNotFound, err}
		}
		p := f.parameters()
		search := conesearch.Search{Catalog: catalog.ForQuery(), Cone: p.cone("RA", "DEC", "SR"), MaxRows: g.capRows(p.maxRows())}
		verbosity, _ := strconv.Atoi(p.choice("VERB", "2", "1", "3"))
		search.Verbosity = conesearch.Verbosity(verbosity)
		return task{name: "cone", format: p.format(coneSearchMediaType), streams: search.Catalog.Mask == nil, run: search.Run}, p.fault
	})(w, r)
	if err != nil {
		return coneSearchError{err}
	}
	return nil
}

// cone reads a centre and a radius in degrees. A right ascension may be negative, as it is in some clients' tables.
func (p *parameters) cone(ra, dec, radius string) sky.Circle {
	center := sky.NewPosition(sky.Angle(p.number(ra, -180, 360)), sky.Angle(p.number(dec, -90, 90)))
	return sky.Circle{Center: center, Radius: sky.Angle(p.number(radius, 0, 180))}
}
