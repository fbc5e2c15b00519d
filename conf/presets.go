package conf

import (
	"cmp"
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"sync"

	"go.yaml.in/yaml/v4"

	"github.com/skyquery-go/skyquery/internal/suggest"
)

//go:embed presets.yaml
var presetsFile []byte

var presets = sync.OnceValue(func() map[string]Catalog {
	all := map[string]Catalog{}
	root, err := parseYAML(presetsFile)
	if err == nil {
		err = eachKey(root, func(name string, settings *yaml.Node) error {
			var c Catalog
			err := eachSetting(settings, c.Set)
			all[name] = c
			return err
		})
	}
	if err != nil {
		panic("conf: presets.yaml: " + err.Error()) // it is built in, and a test loads it
	}
	return all
})

// PresetNames lists the public catalogs whose settings are built in. Nothing about them touches the network.
func PresetNames() []string { return slices.Sorted(maps.Keys(presets())) }

// applyPreset fills the settings that are left out. The preset's condition always holds, beside any other.
func (c *Catalog) applyPreset() error {
	if c.Preset == "" {
		return nil
	}
	p, known := presets()[c.Preset]
	if !known {
		return fmt.Errorf("there is no preset %q: %s", c.Preset, suggest.Among(c.Preset, "presets", PresetNames()))
	}
	c.Kind, c.URL, c.Table = cmp.Or(c.Kind, p.Kind), cmp.Or(c.URL, p.URL), cmp.Or(c.Table, p.Table)
	c.ID, c.RA, c.Dec = cmp.Or(c.ID, p.ID), cmp.Or(c.RA, p.RA), cmp.Or(c.Dec, p.Dec)
	c.Description = cmp.Or(c.Description, p.Description)
	c.Limits = Limits{
		cmp.Or(c.Limits.Concurrency, p.Limits.Concurrency), cmp.Or(c.Limits.Rate, p.Limits.Rate),
		cmp.Or(c.Limits.Timeout, p.Limits.Timeout), cmp.Or(c.Limits.Rows, p.Limits.Rows),
	}
	if c.Columns == nil {
		c.Columns = slices.Clone(p.Columns)
	}
	if c.Dialect == nil {
		c.Dialect = slices.Clone(p.Dialect)
	}
	for _, condition := range p.Where {
		c.narrow(condition)
	}
	return nil
}
