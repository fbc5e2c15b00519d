package sqldb

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
)

// The zone index orders a table by (zone, RA), as in Gray, Nieto-Santisteban and Szalay (2006). The database
// computes each row's zone itself, so the index cannot go stale.
//
// It is a stored format. The name of an index states the format's version and the zone height, and no change may
// be made to axes.zone or axes.zoneIndexPrefix without a new version.
const (
	// zonesPerDegree makes zones of 1.875 arcminutes: a cone of a degree spans 65, and an arcsecond's slice of one
	// holds a few rows in the densest surveys.
	zonesPerDegree  = 32
	zoneIndexFamily = "skyquery_zone"
	zoneIndexFormat = zoneIndexFamily + "_v1_32perdeg_"
)

var errNotStored = errors.New("only a stored table can have an index: index the table behind this one, and name that in the catalog")

// index is an index of a table that may serve a region.
type index struct {
	name string
	// definition is the database's own spelling of what is indexed.
	definition string
}

// indexesOf takes rows of a name and a definition.
func indexesOf(rows [][]string, err error) ([]index, error) {
	indexes := make([]index, len(rows))
	for i, row := range rows {
		indexes[i] = index{name: row[0], definition: row[1]}
	}
	return indexes, err
}

// zone returns the expression for the zone of a row, which is null if it has no usable position. No value makes it
// raise an error, which would keep the row out of the table.
func (a axes) zone() string {
	a.ra.name, a.dec.name = a.ra.dialect.double(a.ra.name), a.dec.dialect.double(a.dec.name)
	return fmt.Sprintf("CASE WHEN %s THEN %s END", a.placed(), a.dec.cell(decOrigin, zonesPerDegree))
}

// zoneIndexPrefix starts the name of every zone index on these columns in these units.
func (a axes) zoneIndexPrefix() string {
	return zoneIndexFormat + fingerprint(a.ra.column.Name, a.dec.column.Name, number(float64(a.ra.unit)), number(float64(a.dec.unit))) + "_"
}

func fingerprint(words ...string) string {
	return fmt.Sprintf("%.4x", sha256.Sum256([]byte(strings.Join(words, "\x00"))))
}

// findZoneIndex goes by the definition as well as the name, since the columns may have been renamed and others
// given their names.
func findZoneIndex(db database, indexes []index, a axes) (index, bool) {
	at := slices.IndexFunc(indexes, func(x index) bool {
		return strings.HasPrefix(x.name, a.zoneIndexPrefix()) && db.indexesZones(x, a)
	})
	if at < 0 {
		return index{}, false
	}
	return indexes[at], true
}

// ZoneIndexSQL returns the statements that AddZoneIndex would run, or a comment if the table has its zone index
// already. It changes nothing.
func ZoneIndexSQL(ctx context.Context, url, table string, settings adapters.CoordinateSettings) (script string, err error) {
	err = planZoneIndex(ctx, url, table, settings, func(_ database, name string, statements []string) error {
		script = "-- The table has its zone index already: " + name + "\n"
		if len(statements) > 0 {
			script = strings.Join(statements, ";\n") + ";\n"
		}
		return nil
	})
	return script, err
}

// AddZoneIndex adds a zone index on the position columns of a table, unless it has one. The url and table are as
// for New, but the user needs the right to alter the table, and writers may have to wait until it is done.
//
// The database keeps the index up to date. SQLite and PostgreSQL index an expression; MySQL and MariaDB get an
// invisible virtual column of the same name as the index.
func AddZoneIndex(ctx context.Context, url, table string, settings adapters.CoordinateSettings) error {
	return planZoneIndex(ctx, url, table, settings, func(db database, _ string, statements []string) error {
		if len(statements) == 0 {
			return nil
		}
		if err := db.alter(ctx, statements); err != nil {
			return fmt.Errorf("adding the zone index: %w", err)
		}
		return nil
	})
}

// planZoneIndex calls act with the name of a table's zone index, and the statements that make it if it is missing.
func planZoneIndex(ctx context.Context, url, table string, settings adapters.CoordinateSettings,
	act func(db database, name string, statements []string) error,
) error {
	s, err := newSource(url, table)
	if err != nil {
		return err
	}
	defer s.Close()
	t, err := s.open(ctx)
	if err != nil {
		return err
	}
	defer t.Close()
	name, statements, err := t.zoneIndexStatements(ctx, settings)
	if err == nil {
		err = act(t.db, name, statements)
	}
	if err != nil {
		return failure(ctx, t.place, err)
	}
	return nil
}

func (t *openTable) zoneIndexStatements(ctx context.Context, settings adapters.CoordinateSettings) (name string, statements []string, err error) {
	if t.unindexable != nil {
		return "", nil, t.unindexable
	}
	coordinates, err := locate.PlainCoordinates(t.description.Header, settings)
	if err != nil {
		return "", nil, err
	}
	a := t.axes(coordinates)
	if existing, ok := findZoneIndex(t.db, t.indexes, a); ok {
		return existing.name, nil, nil
	}
	taken, err := t.db.texts(ctx, t.db.zoneNamesStatement())
	if err != nil {
		return "", nil, err
	}
	// A table that was renamed to make way for this one has kept the name of its index.
	stem := a.zoneIndexPrefix() + fingerprint(t.relation.schema, t.relation.name)
	name = stem
	for n := 2; slices.ContainsFunc(taken, func(row []string) bool { return row[0] == name }); n++ {
		name = fmt.Sprint(stem, "_", n)
	}
	return name, t.db.createZoneIndex(t.relation, name, a), nil
}
