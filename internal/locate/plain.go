package locate

import (
	"fmt"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/positions"
	"github.com/skyquery-go/skyquery/table"
)

// PlainCoordinates returns the position columns of a catalog that keeps them as numbers in ICRS. Those that settings
// does not name are found by UCD, then by their usual names. It refuses to guess between equals, and to take the two
// from different pairs of columns.
func PlainCoordinates(header table.Header, settings adapters.CoordinateSettings) (adapters.Coordinates, error) {
	layout, err := positions.Find(header, settings.RA, settings.Dec, settings.Frame)
	if err != nil {
		return adapters.Coordinates{}, err
	}
	if ra := header.Fields[layout.Lon.Columns[0]]; !ra.IsNumber() {
		return adapters.Coordinates{}, fmt.Errorf("column %s holds %s, and here positions must be numbers, such as decimal degrees", ra.Name, ra.TypeName())
	}
	if !layout.IsPlain() {
		ra, dec := layout.Names()
		return adapters.Coordinates{}, fmt.Errorf("the positions are %s and %s, and here they must be numbers in ICRS", ra, dec)
	}
	return ownCoordinates(layout), nil
}

func ownCoordinates(l *positions.Layout) adapters.Coordinates {
	return adapters.Coordinates{RA: l.Lon.Columns[0], Dec: l.Lat.Columns[0], RAUnit: l.Lon.Unit, DecUnit: l.Lat.Unit}
}
