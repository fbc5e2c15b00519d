// Package metadata reads and applies the descriptions of columns that some files carry beside their own: astropy's
// YAML, and the VOTable header of FITS-plus and VOParquet.
package metadata

import (
	"cmp"

	"github.com/skyquery-go/skyquery/table"
)

// Adopt fills in what a header leaves empty from another description of the same table. Columns go by name, and
// their types stay as they are.
func Adopt(header *table.Header, described table.Header) {
	byName := make(map[string]table.Field, len(described.Fields))
	for _, f := range described.Fields {
		byName[f.Name] = f
	}
	for i := range header.Fields {
		f := &header.Fields[i]
		other := byName[f.Name]
		f.Unit, f.UCD, f.Description = cmp.Or(f.Unit, other.Unit), cmp.Or(f.UCD, other.UCD), cmp.Or(f.Description, other.Description)
		f.UType, f.XType, f.Frame = cmp.Or(f.UType, other.UType), cmp.Or(f.XType, other.XType), cmp.Or(f.Frame, other.Frame)
		f.Unicode = f.Unicode || other.Unicode && f.Type == table.Text
	}
	header.Name, header.Description = cmp.Or(header.Name, described.Name), cmp.Or(header.Description, described.Description)
	header.Frame = cmp.Or(header.Frame, described.Frame)
	header.Infos = append(header.Infos, described.Infos...)
}
