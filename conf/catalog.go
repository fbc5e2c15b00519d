// Package conf loads and checks skyquery's configuration. One vocabulary of catalog settings serves the file, the
// command line and HTTP.
package conf

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/skyquery-go/skyquery/internal/columns"
	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/sky"
)

// Kind is the kind of place in which a catalog lives.
type Kind string

// The kinds of catalog.
const (
	File Kind = "file" // on disk, or at an http or https URL
	SQL  Kind = "sql"
	TAP  Kind = "tap"
	SCS  Kind = "scs" // Simple Cone Search
)

// Catalog is the settings of one catalog. Each field is the setting of the same name in lower case.
type Catalog struct {
	// Preset names built-in settings, which stand for those that are left out.
	Preset string
	Kind   Kind
	// Path is that of a local file. URL is that of anything else.
	Path, URL string
	// Table is a table of the database or archive, or an HDU or TABLE of the file.
	Table       string
	Description string
	// ID, RA and Dec name columns. Those left empty are found from UCDs and names.
	ID, RA, Dec string
	// Frame, such as "icrs", "fk4 B1900" or "galactic", overrides the frame that the catalog declares.
	Frame string
	// Columns lists the columns of results. Nil, unless a preset has a list, and "*" are all of them.
	Columns []string
	// Where holds ADQL conditions, all of which a row must meet. Each setting adds one.
	Where []string
	// Radius, if not 0, replaces the radius of a match for this catalog. RowRadius holds the same setting where it
	// is a column or an ADQL expression.
	Radius    sky.Angle
	RowRadius string
	Astrometry
	// Prior lists the columns from which probabilities learn a prior.
	Prior []string
	// Footprint is the part of the sky that the catalog covers. Nil is all of it.
	Footprint sky.Region
	// Mask names the catalog that holds the regions to leave out.
	Mask string
	// Readers lists the users to whom a gateway shows the catalog, or "*" for all who log in. Nil makes it public.
	Readers []string

	// Dialect holds words that say how a TAP archive departs from the standard.
	Dialect     []string
	Credentials Credentials
	Limits      Limits
}

func parsed[T any](parse func(string) (T, error), field func(*Catalog) *T) func(*Catalog, string) error {
	return func(c *Catalog, value string) (err error) {
		*field(c), err = parse(value)
		return err
	}
}

func text(field func(*Catalog) *string) func(*Catalog, string) error {
	return parsed(func(value string) (string, error) { return value, nil }, field)
}

// catalogSettings returns how each key is set.
func catalogSettings() map[string]func(*Catalog, string) error {
	return map[string]func(*Catalog, string) error{
		"preset":               text(func(c *Catalog) *string { return &c.Preset }),
		"kind":                 parsed(parseKind, func(c *Catalog) *Kind { return &c.Kind }),
		"path":                 text(func(c *Catalog) *string { return &c.Path }),
		"url":                  text(func(c *Catalog) *string { return &c.URL }),
		"table":                text(func(c *Catalog) *string { return &c.Table }),
		"description":          text(func(c *Catalog) *string { return &c.Description }),
		"id":                   text(func(c *Catalog) *string { return &c.ID }),
		"ra":                   text(func(c *Catalog) *string { return &c.RA }),
		"dec":                  text(func(c *Catalog) *string { return &c.Dec }),
		"frame":                parsed(parseFrame, func(c *Catalog) *string { return &c.Frame }),
		"columns":              parsed(parseColumns, func(c *Catalog) *[]string { return &c.Columns }),
		"radius":               (*Catalog).setRadius,
		"error":                text(func(c *Catalog) *string { return &c.Error }),
		"error_unit":           parsed(parseUnit, func(c *Catalog) *sky.Angle { return &c.ErrorUnit }),
		"error_confidence":     parsed(parseConfidence, func(c *Catalog) *float64 { return &c.ErrorConfidence }),
		"error_floor":          parsed(optiontext.ParseRadius, func(c *Catalog) *sky.Angle { return &c.ErrorFloor }),
		"epoch":                text(func(c *Catalog) *string { return &c.Epoch }),
		"pmra":                 text(func(c *Catalog) *string { return &c.PMRA }),
		"pmdec":                text(func(c *Catalog) *string { return &c.PMDec }),
		"prior":                parsed(parseExpressions, func(c *Catalog) *[]string { return &c.Prior }),
		"footprint":            parsed(region.Parse, func(c *Catalog) *sky.Region { return &c.Footprint }),
		"mask":                 text(func(c *Catalog) *string { return &c.Mask }),
		"readers":              parsed(parseReaders, func(c *Catalog) *[]string { return &c.Readers }),
		"dialect":              parsed(parseDialect, func(c *Catalog) *[]string { return &c.Dialect }),
		"credentials.token":    text(func(c *Catalog) *string { return &c.Credentials.Token }),
		"credentials.user":     text(func(c *Catalog) *string { return &c.Credentials.User }),
		"credentials.password": text(func(c *Catalog) *string { return &c.Credentials.Password }),
		"limits.concurrency":   parsed(parsePositive[int], func(c *Catalog) *int { return &c.Limits.Concurrency }),
		"limits.rate":          parsed(parsePositive[float64], func(c *Catalog) *float64 { return &c.Limits.Rate }),
		"limits.timeout":       parsed(parseDuration, func(c *Catalog) *time.Duration { return &c.Limits.Timeout }),
		"limits.rows":          parsed(parsePositive[int64], func(c *Catalog) *int64 { return &c.Limits.Rows }),
		"where": func(c *Catalog, value string) error {
			c.narrow(value)
			return nil
		},
	}
}

// narrow adds a condition. It copies the list, which a catalog shares with the one that it was copied from.
func (c *Catalog) narrow(condition string) {
	if condition != "" && !slices.Contains(c.Where, condition) {
		c.Where = append(slices.Clip(c.Where), condition)
	}
}

func parseKind(value string) (Kind, error) {
	kind, kinds := Kind(strings.ToLower(value)), []string{string(File), string(SQL), string(TAP), string(SCS)}
	if !slices.Contains(kinds, string(kind)) {
		return "", fmt.Errorf("%q is not supported: it must be file, sql, tap or scs%s", value, suggest.Hint(value, kinds))
	}
	return kind, nil
}

func parseFrame(value string) (string, error) {
	_, err := frames.Parse(value)
	return value, err
}

func parseColumns(value string) ([]string, error) {
	names := optiontext.SplitList(value)
	if len(names) == 0 {
		return nil, errors.New("the list is empty")
	}
	return names, nil
}

func parseExpressions(value string) ([]string, error) {
	expressions := columns.SplitExpressions(value)
	if slices.Contains(expressions, "") {
		return nil, errors.New("the list has an empty item")
	}
	return expressions, nil
}

// CatalogKeys returns the keys that Set takes, sorted.
func CatalogKeys() []string { return slices.Sorted(maps.Keys(catalogSettings())) }

// Set changes one setting, given as text.
func (c *Catalog) Set(key, value string) error {
	set, known := catalogSettings()[key]
	if !known {
		return unknownKey(key, CatalogKeys())
	}
	if err := set(c, strings.TrimSpace(value)); err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

// SetLocal is Set for a value from a user of this machine, whose footprint may be @FILE.
func (c *Catalog) SetLocal(key, value string) (err error) {
	if key != "footprint" {
		return c.Set(key, value)
	}
	if c.Footprint, err = region.ParseArgument(strings.TrimSpace(value)); err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

func unknownKey(key string, known []string) error {
	return fmt.Errorf("unknown key %q: %s", key, suggest.Among(key, "keys", known))
}

// Complete applies the preset, works out the kind if it was left out, and checks that the settings say where the
// catalog lives. Calling it again changes nothing.
func (c *Catalog) Complete() error {
	if err := c.applyPreset(); err != nil {
		return err
	}
	overHTTP := isHTTP(c.URL)
	if c.Kind == "" {
		c.Kind = c.likelyKind()
	}
	switch {
	case c.Path != "" && c.URL != "":
		return errors.New("it has both a path and a url")
	case c.Kind == "":
		return errors.New("it needs a path, a url or a preset")
	case c.Kind == File && c.Path == "" && !overHTTP:
		return errors.New("a catalog of kind file needs a path, or an http or https url")
	case c.Kind == SQL && (c.URL == "" || overHTTP):
		return errors.New("a catalog of kind sql needs a url, such as postgres://user@host/database, mysql://user@host/database or sqlite:PATH")
	case (c.Kind == TAP || c.Kind == SCS) && !overHTTP:
		return fmt.Errorf("a catalog of kind %s needs an http or https url", c.Kind)
	case c.Kind == TAP && c.Table == "":
		return errors.New("a catalog of kind tap needs a table")
	case c.Kind != TAP && c.Dialect != nil:
		return errors.New("only a catalog of kind tap has a dialect")
	case c.Credentials != Credentials{} && !overHTTP:
		return errors.New("credentials are for http and https; a database takes them in its url")
	}
	return nil
}

func (c *Catalog) likelyKind() Kind {
	switch url := strings.ToLower(c.URL); {
	case url == "" && c.Path == "":
		return ""
	case url != "" && !isHTTP(url):
		return SQL
	case strings.HasSuffix(strings.TrimSuffix(url, "/"), "/tap"):
		return TAP
	case strings.HasSuffix(url, "?") || strings.HasSuffix(url, "&"):
		return SCS
	}
	return File
}

func isHTTP(text string) bool {
	scheme, _, isURL := strings.Cut(strings.ToLower(text), "://")
	return isURL && (scheme == "http" || scheme == "https")
}
