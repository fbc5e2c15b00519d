// Package conf loads and checks skyquery's configuration. One vocabulary of catalog settings serves the file, the
// command line and HTTP.
package conf

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/sky"
)

// Kind is the kind of place in which a catalog lives.
type Kind string

// The kinds of catalog.
const (
	File Kind = "file"
	SQL  Kind = "sql"
)

// Catalog is the settings of one catalog. Each field is the setting of the same name in lower case.
type Catalog struct {
	Kind Kind
	// Path is that of a file, and URL that of a database.
	Path, URL string
	// Table is a table of the database, or an HDU or TABLE of the file.
	Table       string
	Description string
	// ID, RA and Dec name columns. Those left empty are found from UCDs and names.
	ID, RA, Dec string
	// Frame, if "icrs" or "fk5", overrides the frame that the catalog declares.
	Frame string
	// Columns lists the columns of results. Nil is all of them.
	Columns []string
	// Radius, if not 0, replaces the radius of a match for this catalog.
	Radius sky.Angle
}

func text(field func(*Catalog) *string) func(*Catalog, string) error {
	return func(c *Catalog, value string) error {
		*field(c) = value
		return nil
	}
}

var catalogSettings = map[string]func(*Catalog, string) error{
	"path":        text(func(c *Catalog) *string { return &c.Path }),
	"url":         text(func(c *Catalog) *string { return &c.URL }),
	"table":       text(func(c *Catalog) *string { return &c.Table }),
	"description": text(func(c *Catalog) *string { return &c.Description }),
	"id":          text(func(c *Catalog) *string { return &c.ID }),
	"ra":          text(func(c *Catalog) *string { return &c.RA }),
	"dec":         text(func(c *Catalog) *string { return &c.Dec }),
	"kind": func(c *Catalog, value string) error {
		if c.Kind = Kind(strings.ToLower(value)); c.Kind != File && c.Kind != SQL {
			return fmt.Errorf("%q is not supported: it must be file or sql", value)
		}
		return nil
	},
	"frame": func(c *Catalog, value string) error {
		if c.Frame = strings.ToLower(value); c.Frame != "icrs" && c.Frame != "fk5" {
			return fmt.Errorf("%q is not supported: positions must be icrs or fk5 (J2000)", value)
		}
		return nil
	},
	"columns": func(c *Catalog, value string) error {
		if c.Columns = SplitList(value); len(c.Columns) == 0 {
			return errors.New("the list is empty")
		}
		if slices.Equal(c.Columns, []string{"*"}) {
			c.Columns = nil
		}
		return nil
	},
	"radius": func(c *Catalog, value string) (err error) {
		c.Radius, err = ParseRadius(value)
		return err
	},
}

// Set changes one setting, given as text.
func (c *Catalog) Set(key, value string) error {
	set, known := catalogSettings[key]
	if !known {
		return unknownKey(key, slices.Sorted(maps.Keys(catalogSettings)))
	}
	if err := set(c, strings.TrimSpace(value)); err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

func unknownKey(key string, known []string) error {
	return fmt.Errorf("unknown key %q: %s", key, suggest.Among(key, "keys", known))
}

// Complete works out the kind of the catalog if it was left out, and checks that the settings say where it lives.
func (c *Catalog) Complete() error {
	switch {
	case c.Path != "" && c.URL != "":
		return errors.New("it has both a path and a url")
	case c.Kind == File && c.Path == "":
		return errors.New("a catalog of kind file needs a path")
	case c.Kind == SQL && c.URL == "":
		return errors.New("a catalog of kind sql needs a url, such as postgres://user@host/database or sqlite:PATH")
	case c.Path != "":
		c.Kind = File
	case c.URL != "":
		c.Kind = SQL
	default:
		return errors.New("it needs a path or a url")
	}
	return nil
}

var namePattern = regexp.MustCompile(`^[\pL\pN_]+$`)

// CheckName returns an error unless name can be that of a catalog.
func CheckName(name string) error {
	if !namePattern.MatchString(name) {
		return fmt.Errorf("%q cannot name a catalog: use letters, digits and _", name)
	}
	return nil
}

// ParseRadius reads a match radius, such as "1.5arcsec" or "2arcmin". A bare number is arcseconds.
func ParseRadius(text string) (sky.Angle, error) {
	radius, err := sky.ParseAngle(text, sky.Arcsecond)
	if err == nil && (radius <= 0 || radius > 180) {
		return 0, fmt.Errorf("%s is not above 0 and at most 180 degrees", text)
	}
	return radius, err
}

// SplitList returns the items of a comma-separated list, trimmed and without empty ones.
func SplitList(list string) (items []string) {
	for item := range strings.SplitSeq(list, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}
