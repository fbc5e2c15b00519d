package adapters

import (
	"fmt"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/positions"
	"github.com/skyquery-go/skyquery/table"
)

// FindColumn returns the position of the column with a name. Letter case matters only where it tells two apart.
func FindColumn(fields []table.Field, name string) (int, error) { return columns.Find(fields, name) }

// FindID returns the position of the column that identifies a row, by its UCD and then by its name.
func FindID(fields []table.Field) (column int, found bool) {
	candidates := columns.Best(fields,
		columns.HasUCD("meta.id;meta.main", "id_main"), columns.HasName("id"), columns.HasName("source_id", "objid", "object_id"))
	if len(candidates) != 1 {
		return 0, false
	}
	return candidates[0], true
}

// CoordinateSettings says where a catalog keeps its positions. Empty parts are worked out from its columns.
type CoordinateSettings struct {
	// RA and Dec each name a column, or list the columns of a sexagesimal value with commas between them.
	RA, Dec string
	// Frame, such as "icrs", "galactic" or "fk4 B1900", replaces the frame that the catalog declares.
	Frame string
}

// FindCoordinates returns the position columns of a catalog that keeps them as numbers in ICRS. Those that settings
// does not name are found by UCD, then by their usual names. It refuses to guess between equals, and to take the two
// from different pairs of columns.
func FindCoordinates(header table.Header, settings CoordinateSettings) (Coordinates, error) {
	layout, err := positions.Find(header, settings.RA, settings.Dec, settings.Frame)
	if err != nil {
		return Coordinates{}, err
	}
	if ra := header.Fields[layout.Lon.Columns[0]]; !ra.IsNumber() {
		return Coordinates{}, fmt.Errorf("column %s holds %s, and here positions must be numbers, such as decimal degrees", ra.Name, ra.TypeName())
	}
	if !layout.IsPlain() {
		ra, dec := layout.Names()
		return Coordinates{}, fmt.Errorf("the positions are %s and %s, and here they must be numbers in ICRS", ra, dec)
	}
	return Coordinates{layout.Lon.Columns[0], layout.Lat.Columns[0], layout.Lon.Unit, layout.Lat.Unit}, nil
}
