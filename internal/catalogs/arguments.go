package catalogs

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/hats"
	"github.com/skyquery-go/skyquery/internal/lazy"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/suggest"
)

// Setting is one NAME.KEY=VALUE.
type Setting struct {
	Catalog, Key, Value string
}

// ParseSetting reads NAME.KEY=VALUE.
func ParseSetting(text string) (Setting, error) {
	target, value, hasValue := strings.Cut(text, "=")
	name, key, hasKey := strings.Cut(strings.TrimSpace(target), ".")
	if !hasValue || !hasKey {
		return Setting{}, fmt.Errorf("the setting %q is not of the form NAME.KEY=VALUE", target)
	}
	return Setting{name, strings.ToLower(key), value}, nil
}

// Apply changes each catalog by the settings that bear its name. A setting for no catalog is an error, since a
// mistyped name would otherwise go unnoticed.
func Apply(catalogs []Catalog, settings []Setting) error {
	for _, s := range settings {
		i := slices.IndexFunc(catalogs, func(c Catalog) bool { return c.Name == s.Catalog })
		if i < 0 {
			return fmt.Errorf("%s.%s sets no catalog in use: %s", s.Catalog, s.Key, suggest.Among(s.Catalog, "catalogs", Names(catalogs)))
		}
		if err := catalogs[i].Set(s.Key, s.Value); err != nil {
			return fmt.Errorf("catalog %s: %w", s.Catalog, err)
		}
		catalogs[i].Changed = append(slices.Clip(catalogs[i].Changed), s.Key)
	}
	return nil
}

// ChangedAmong lists, as NAME.KEY, those of some keys that were set for this run.
func ChangedAmong(catalogs []Catalog, keys ...string) string {
	var changed []string
	for _, c := range catalogs {
		for _, key := range keys {
			if slices.Contains(c.Changed, key) {
				changed = append(changed, c.Name+"."+key)
			}
		}
	}
	return strings.Join(changed, ", ")
}

// Names returns the names of the catalogs.
func Names(catalogs []Catalog) (names []string) {
	for _, c := range catalogs {
		names = append(names, c.Name)
	}
	return names
}

// NumberRepeats gives a number to each name that comes again, so that the same catalog can be listed twice. It never
// takes the name of another catalog in the list, whose columns and settings would then be mistaken.
func NumberRepeats(catalogs []Catalog) {
	for i, c := range catalogs {
		if !slices.Contains(Names(catalogs[:i]), c.Name) {
			continue
		}
		taken := Names(catalogs)
		for number := 2; slices.Contains(taken, catalogs[i].Name); number++ {
			catalogs[i].Name = fmt.Sprint(c.Name, "_", number)
		}
	}
}

// Configured returns every catalog of a configuration, by name.
func Configured(configured map[string]conf.Catalog) (catalogs []Catalog) {
	for _, name := range slices.Sorted(maps.Keys(configured)) {
		catalogs = append(catalogs, Catalog{Name: name, Catalog: configured[name]})
	}
	return catalogs
}

// FromArguments returns the catalogs that command-line arguments stand for: each a configured name, a preset,
// a path or a URL, with "name=" before it to name it. With all set, the other configured catalogs follow.
func FromArguments(configured map[string]conf.Catalog, arguments []string, settings []Setting, all bool) ([]Catalog, error) {
	known := map[string]conf.Catalog{}
	for _, s := range settings {
		// A preset's name with another url stays that preset, at a mirror.
		if s.Key == "path" || s.Key == "preset" || s.Key == "url" && !slices.Contains(conf.PresetNames(), s.Catalog) {
			known[s.Catalog] = conf.Catalog{} // the settings alone define it
		}
	}
	maps.Copy(known, configured)
	var catalogs []Catalog
	for _, argument := range arguments {
		c, err := fromArgument(known, argument)
		if err != nil {
			return nil, err
		}
		if c.Path == standardInput && slices.ContainsFunc(catalogs, func(other Catalog) bool { return other.Path == standardInput }) {
			return nil, errors.New("standard input can be read for only one catalog")
		}
		catalogs = append(catalogs, c)
	}
	for _, c := range Configured(known) {
		if all && !slices.Contains(Names(catalogs), c.Name) {
			catalogs = append(catalogs, c)
		}
	}
	NumberRepeats(catalogs)
	if err := Apply(catalogs, settings); err != nil {
		return nil, err
	}
	for i := range catalogs {
		if err := errors.Join(optiontext.CheckCatalogName(catalogs[i].Name), catalogs[i].Complete()); err != nil {
			return nil, fmt.Errorf("catalog %s: %w", catalogs[i].Name, err)
		}
	}
	return catalogs, nil
}

const (
	standardInput = "-"
	wildcards     = "*?["
)

var urlPattern = lazy.Pattern(`^(sqlite:|[a-zA-Z][a-zA-Z0-9+]+://)`)

func fromArgument(known map[string]conf.Catalog, argument string) (Catalog, error) {
	name, place, named := strings.Cut(argument, "=")
	if !named || optiontext.CheckCatalogName(name) != nil || exists(argument) {
		name, place = "", argument
	}
	settings, isKnown := known[place]
	switch {
	case isKnown:
	case urlPattern().MatchString(place):
		settings.URL = place
	case !strings.ContainsAny(place, `./\`) && slices.Contains(conf.PresetNames(), place):
		settings.Preset, isKnown = place, true
	case place != standardInput && !exists(place) && !strings.ContainsAny(place, `./\`+wildcards):
		if namesakes, _ := filepath.Glob(place + ".*"); len(namesakes) > 0 { // the pattern is well-formed
			return Catalog{}, fmt.Errorf("%q is neither a file nor a configured catalog%s", place, suggest.Question(namesakes[0]))
		}
		return Catalog{}, fmt.Errorf("%q is neither a file nor a configured catalog: %s",
			place, suggest.Among(place, "catalogs and presets", append(slices.Sorted(maps.Keys(known)), conf.PresetNames()...)))
	case isSQLite(place):
		settings.URL = "sqlite:" + place
	default:
		settings.Path = place
	}
	if name == "" && isKnown {
		name = place
	} else if name == "" {
		name = defaultName(place)
	}
	return Catalog{Name: name, Catalog: settings}, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func isSQLite(path string) bool {
	const magic = "SQLite format 3\x00"
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false // looking into a pipe would use up its first bytes
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(magic))))
	return string(start) == magic
}

var extensionsPattern = lazy.Pattern(`(\.[a-zA-Z][a-zA-Z0-9]*)+$`)

func asNameRune(r rune) rune {
	if unicode.IsLetter(r) || unicode.IsNumber(r) {
		return r
	}
	return '_'
}

// defaultName is the base name without extensions, in lower case, with _ for all but letters and digits.
func defaultName(place string) string {
	switch {
	case place == standardInput:
		return "stdin"
	case urlPattern().MatchString(place):
		place = pathOfURL(place)
	default:
		place = namingPart(place)
	}
	if slices.Contains(hats.PropertyFiles, filepath.Base(place)) {
		place = filepath.Dir(place)
	}
	base := extensionsPattern().ReplaceAllString(filepath.Base(place), "")
	if name := strings.Map(asNameRune, strings.ToLower(base)); strings.Trim(name, "_") != "" {
		return name
	}
	return "catalog"
}

// namingPart returns the path in full, so that "." has a name, and of a glob what comes before its wildcards.
func namingPart(path string) string {
	if at := strings.IndexAny(path, wildcards); at >= 0 && !exists(path) {
		path = strings.TrimRight(path[:at], "-_. ")
	}
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return path
}

// pathOfURL returns nothing where the path cannot be told from a password, which must not end up in column names.
func pathOfURL(address string) string {
	if path, isSQLite := strings.CutPrefix(address, "sqlite:"); isSQLite {
		return path
	}
	parsed, err := url.Parse(address)
	if err != nil || strings.Contains(parsed.Path, "@") {
		return ""
	}
	return parsed.Path
}
