package catalogs

import (
	"fmt"
	"slices"
	"strings"
)

// CheckMaskReaders refuses a catalog that someone may read who may not read its mask. The holes in a result would
// show the mask, and the report name it.
func CheckMaskReaders(served []Catalog, masks map[string]Catalog) error {
	for _, c := range served {
		mask := masks[c.Mask]
		if c.Readers == nil && mask.Readers != nil || slices.ContainsFunc(c.Readers, func(user string) bool { return !mask.IsReadableBy(user) }) {
			return fmt.Errorf("catalog %s has readers who may not read its mask %s", c.Name, mask.Name)
		}
	}
	return nil
}

// ReadableBy returns those of the connected catalogs that a user may read.
//
// The user shares cache entries, of public catalogs too, only with those who may read the same private ones. A match
// reads a public catalog around the rows of a private one, so later hits would show where those are.
func (c *Connector) ReadableBy(user string, served []Catalog) []Catalog {
	readable := slices.DeleteFunc(slices.Clone(served), func(catalog Catalog) bool { return !catalog.IsReadableBy(user) })
	private := slices.DeleteFunc(slices.Clone(readable), func(catalog Catalog) bool { return catalog.Readers == nil })
	if len(private) == 0 {
		return readable
	}
	scope := strings.Join(Names(private), ",")
	for i := range readable {
		catalog := &readable[i]
		if mask, has := catalog.Masks[catalog.Mask]; has {
			mask.Source = c.cached(mask, scope)
			catalog.Masks = map[string]Catalog{catalog.Mask: mask}
		}
		catalog.Source = c.cached(*catalog, scope)
	}
	return readable
}
