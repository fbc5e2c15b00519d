package catalogs

import (
	"maps"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/table"
)

// Presets returns every preset, not connected.
func Presets() (presets []Catalog, err error) {
	for _, name := range conf.PresetNames() {
		preset := Catalog{Name: name, Catalog: conf.Catalog{Preset: name}}
		if err := preset.Complete(); err != nil {
			return nil, err
		}
		presets = append(presets, preset)
	}
	return presets, nil
}

// PresetSettings is what is known about a preset without asking its archive.
type PresetSettings map[string]string

// PresetSettings returns the settings of a catalog that comes from a preset, as text. They leave out its url if
// that is the user's own, which may hold a password.
func (c Catalog) PresetSettings() PresetSettings {
	settings := PresetSettings{
		"name": c.Name, "preset": c.Preset, "description": c.Description, "kind": string(c.Kind), "table": c.Table,
		"id": c.ID, "ra": c.RA, "dec": c.Dec, "columns": strings.Join(c.Columns, ", "),
		"where": strings.Join(c.Where, "; "), "dialect": strings.Join(c.Dialect, ", "),
	}
	if builtIn := (conf.Catalog{Preset: c.Preset}); builtIn.Complete() == nil && builtIn.URL == c.URL {
		settings["url"] = c.URL
	}
	a := c.AstrometryInForce()
	settings["error"], settings["epoch"], settings["pmra"], settings["pmdec"] = a.Error, a.Epoch, a.PMRA, a.PMDec
	if a.ErrorUnit != 0 {
		settings["error_unit"] = columns.AngleUnitName(a.ErrorUnit)
	}
	if a.ErrorFloor != 0 {
		settings["error_floor"] = a.ErrorFloor.String()
	}
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	return settings
}

// Write writes a table with a row for each setting.
func (s PresetSettings) Write(w table.Writer) error {
	var rows [][]string
	for _, key := range slices.Sorted(maps.Keys(s)) {
		rows = append(rows, []string{key, s[key]})
	}
	return writeText(w, s["name"], []string{"setting", "value"}, rows)
}
