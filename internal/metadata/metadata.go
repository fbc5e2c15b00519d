// Package metadata completes a table's header from a second description of it, such as the VOTable that FITS-plus
// and VOParquet files carry. The types of the columns stay as they are.
package metadata

import (
	"cmp"
	"slices"

	"github.com/skyquery-go/skyquery/internal/astropymeta"
	"github.com/skyquery-go/skyquery/table"
)

// Adopt fills in what a header leaves empty. Columns go by name.
func Adopt(header *table.Header, described table.Header) {
	byName := make(map[string]table.Field, len(described.Fields))
	for _, f := range described.Fields {
		byName[f.Name] = f
	}
	header.Fields = slices.Clone(header.Fields)
	for i, f := range header.Fields {
		header.Fields[i] = fill(f, byName[f.Name])
	}
	header.Name, header.Description = cmp.Or(header.Name, described.Name), cmp.Or(header.Description, described.Description)
	header.Frame = cmp.Or(header.Frame, described.Frame)
	header.Infos = slices.Concat(header.Infos, described.Infos)
}

// AdoptAstropy is Adopt for astropy's YAML.
func AdoptAstropy(header *table.Header, document *astropymeta.Document) {
	described := document.Header
	for _, c := range document.Columns {
		described.Fields = append(described.Fields, c.Field)
	}
	Adopt(header, described)
}

// AdoptInOrder lets a description of as many columns overrule a FITS header, which cuts and alters what it cannot
// hold. If the counts differ, a program has changed the table since, and it does as Adopt.
func AdoptInOrder(header *table.Header, described table.Header) {
	if len(header.Fields) == len(described.Fields) {
		header.Fields = slices.Clone(header.Fields)
		for i, other := range described.Fields {
			if f := &header.Fields[i]; isSpellingOf(f.Name, other.Name) {
				f.Name, f.Description = other.Name, cmp.Or(other.Description, f.Description)
				f.Unit, f.UCD, f.UType = cmp.Or(other.Unit, f.Unit), cmp.Or(other.UCD, f.UCD), cmp.Or(other.UType, f.UType)
			}
		}
	}
	Adopt(header, described)
}

// isSpellingOf is true of a name that is the other as far as a FITS card can hold it.
func isSpellingOf(stored, name string) bool {
	const cardRoom = 68
	return stored == name || len(name) > cardRoom || slices.ContainsFunc([]byte(name), func(b byte) bool { return b < ' ' || b > '~' })
}

func fill(f, other table.Field) table.Field {
	f.Unit, f.UCD, f.Description = cmp.Or(f.Unit, other.Unit), cmp.Or(f.UCD, other.UCD), cmp.Or(f.Description, other.Description)
	f.UType, f.XType, f.Frame = cmp.Or(f.UType, other.UType), cmp.Or(f.XType, other.XType), cmp.Or(f.Frame, other.Frame)
	f.Unicode = f.Unicode || other.Unicode && f.Type == table.Text
	return f
}
