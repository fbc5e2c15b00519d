package adapters

import (
	"slices"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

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
