package gateway

import (
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/suggest"
)

// requestKeys are the settings that a request may give. None can name a path or a URL. A key that is added to the
// configuration stays the operator's until it is listed here.
var requestKeys = []string{
	"columns", "dec", "description", "epoch", "error", "error_confidence", "error_floor", "error_unit", "footprint", "frame", "id",
	"mask", "pmdec", "pmra", "prior", "ra", "radius", "where",
}

// resolve returns the named catalogs, each a served one or a file of the form, with a request's settings applied.
func (v *view) resolve(f *form, names []string, settings []catalogs.Setting) ([]catalogs.Catalog, error) {
	count, names := len(names), slices.Clone(names)
	for _, s := range settings {
		if mask := strings.TrimSpace(s.Value); s.Key == "mask" && mask != "" && !slices.Contains(names, mask) {
			names = append(names, mask)
		}
	}
	all, err := v.lookUp(f, names)
	if err != nil {
		return nil, err
	}
	for _, s := range settings {
		isUpload := slices.ContainsFunc(all, func(c catalogs.Catalog) bool { return c.Name == s.Catalog && c.Source == nil })
		if !slices.Contains(requestKeys, s.Key) && (s.Key != "table" || !isUpload) {
			return nil, fmt.Errorf("%s.%s cannot be set over HTTP: %s", s.Catalog, s.Key, suggest.Among(s.Key, "keys", requestKeys))
		}
	}
	if err := catalogs.Apply(all, settings); err != nil {
		return nil, err
	}
	masks := map[string]catalogs.Catalog{}
	for i, name := range names {
		if u, isUpload := f.upload(name); isUpload {
			v.openUpload(f, &all[i], u)
		}
		if _, earlier := masks[name]; !earlier {
			masks[name] = all[i]
		}
	}
	// A configured mask is left as the operator made it, whatever the request's files are called.
	for i, c := range all {
		if slices.ContainsFunc(settings, func(s catalogs.Setting) bool { return s.Catalog == c.Name && s.Key == "mask" }) {
			all[i].Masks = masks
		}
	}
	return all[:count], nil
}

// lookUp returns a catalog for each name. Those of files have no source yet.
func (v *view) lookUp(f *form, names []string) (found []catalogs.Catalog, err error) {
	for _, u := range f.uploads {
		if err := optiontext.CheckCatalogName(u.Name); err != nil {
			return nil, err
		}
		if !slices.Contains(names, u.Name) {
			return nil, fmt.Errorf("the uploaded file %s is not listed as a catalog or a mask", u.Name)
		}
	}
	for _, name := range names {
		c := catalogs.Catalog{Name: name}
		if _, isUpload := f.upload(name); !isUpload {
			if c, err = v.served(name); err != nil {
				return nil, err
			}
		}
		found = append(found, c)
	}
	catalogs.NumberRepeats(found)
	return found, nil
}
