package adapters

import (
	"slices"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// CoordinateSettings says where a catalog keeps its positions. Empty parts are worked out from its columns.
type CoordinateSettings struct {
	// RA and Dec each name a column, or list the columns of a sexagesimal value with commas between them.
	RA, Dec string
	// Frame, such as "icrs", "galactic" or "fk4 B1900", replaces the frame that the catalog declares.
	Frame string
}

// Coordinates says where a catalog keeps its positions. Both columns hold numbers.
type Coordinates struct {
	// RA and Dec are positions in Description.Fields.
	RA, Dec int
	// RAUnit and DecUnit are the angles that a value of 1 stands for.
	RAUnit, DecUnit sky.Angle
}

// AppendPositions appends the position of each row to dst, given the cells of the two columns. A row with no
// usable position gives sky.Nowhere.
func (c Coordinates) AppendPositions(dst []sky.Position, ra, dec *table.Column) []sky.Position {
	first := len(dst)
	dst = slices.Grow(dst, ra.Len())[:first+ra.Len()]
	positions := dst[first:]
	ras, decs := columns.Floats(ra), columns.Floats(dec)
	for i := range positions {
		positions[i] = sky.NewPosition(sky.Angle(ras[i])*c.RAUnit, sky.Angle(decs[i])*c.DecUnit)
	}
	return dst
}
