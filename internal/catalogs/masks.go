package catalogs

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/conf"
)

// FromArgumentsWithMasks is FromArguments for catalogs that may have masks, which it returns by the text that names
// them. A mask is written as an argument is, and takes settings under its own name.
func FromArgumentsWithMasks(configured map[string]conf.Catalog, arguments []string, settings []Setting, all bool,
) (listed []Catalog, masks map[string]Catalog, err error) {
	names := maskNames(configured, settings)
	settingsOf := func(wanted func(name string) bool) []Setting {
		return slices.DeleteFunc(slices.Clone(settings), func(s Setting) bool { return !wanted(s.Catalog) })
	}
	isMask := func(name string) bool { return slices.Contains(slices.Collect(maps.Values(names)), name) }
	own := settingsOf(func(name string) bool { return !isMask(name) })
	if listed, err = FromArguments(configured, arguments, slices.DeleteFunc(slices.Clone(own), namesFile), all); err != nil {
		return nil, nil, err
	}
	if err := applyFiles(listed, own); err != nil {
		return nil, nil, err
	}
	if err := Apply(listed, settingsOf(func(name string) bool { return isMask(name) && slices.Contains(Names(listed), name) })); err != nil {
		return nil, nil, err
	}
	masks = map[string]Catalog{}
	for _, c := range listed {
		if c.Mask == "" {
			continue
		}
		found, err := FromArguments(configured, []string{c.Mask}, settingsOf(func(name string) bool { return name == names[c.Mask] }), false)
		if err != nil {
			return nil, nil, fmt.Errorf("catalog %s: mask: %w", c.Name, err)
		}
		masks[c.Mask] = found[0]
	}
	return listed, masks, nil
}

// namesFile reports whether a setting reads a file, which Apply never does, since it also serves HTTP.
func namesFile(s Setting) bool { return s.Key == "footprint" && strings.HasPrefix(s.Value, "@") }

func applyFiles(listed []Catalog, settings []Setting) error {
	for _, s := range settings {
		if !namesFile(s) {
			continue
		}
		i := slices.Index(Names(listed), s.Catalog)
		if i < 0 {
			return Apply(listed, []Setting{s}) // for its error
		}
		if err := listed[i].SetLocal(s.Key, s.Value); err != nil {
			return fmt.Errorf("catalog %s: %w", s.Catalog, err)
		}
	}
	return nil
}

// maskNames returns the name of each catalog that some setting makes a mask, by the text of that setting.
func maskNames(configured map[string]conf.Catalog, settings []Setting) map[string]string {
	names := map[string]string{}
	add := func(text string) {
		if c, err := fromArgument(configured, text); err == nil {
			names[text] = c.Name
		} else {
			names[text] = text // settings alone may define it
		}
	}
	for _, c := range configured {
		if c.Mask != "" {
			add(c.Mask)
		}
	}
	for _, s := range settings {
		if s.Key == "mask" {
			add(s.Value)
		}
	}
	return names
}

// ConnectWithMasks connects what FromArgumentsWithMasks returned, and gives the catalogs their masks.
func (c *Connector) ConnectWithMasks(listed []Catalog, masks map[string]Catalog) error {
	for text, mask := range masks {
		one := []Catalog{mask}
		if err := c.Connect(one); err != nil {
			return err
		}
		masks[text] = one[0]
	}
	for i := range listed {
		listed[i].Masks = masks
	}
	return c.Connect(listed)
}

// WithMasks returns the catalogs followed by their masks: all that a query of them reads.
func WithMasks(listed []Catalog) []Catalog {
	all := slices.Clone(listed)
	for _, c := range listed {
		if mask, has := c.Masks[c.Mask]; has {
			all = append(all, mask)
		}
	}
	return all
}
