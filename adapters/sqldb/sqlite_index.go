package sqldb

import (
	"context"
	"fmt"
	"strings"

	"github.com/skyquery-go/skyquery/internal/sqlite"
)

func (db *sqliteFile) readIndexes(ctx context.Context, r relation) ([]index, error) {
	return indexesOf(db.texts(ctx, "SELECT name, sql FROM sqlite_schema WHERE type = 'index' AND tbl_name = $1 ORDER BY name", r.name))
}

const sqliteKeysStatement = `
SELECT x.name, c.name FROM pragma_index_list($1) x, pragma_index_xinfo(x.name) c
WHERE NOT x.partial AND c.seqno = 0 AND c.coll = 'BINARY' ORDER BY x.name`

func sqliteZoneKey(a axes) string { return "(" + a.zone() + ", " + a.ra.name + ")" }

// indexesZones can compare text, since SQLite keeps a statement as it was written.
func (sqliteDialect) indexesZones(x index, a axes) bool {
	return strings.HasSuffix(x.definition, sqliteZoneKey(a))
}

func (sqliteDialect) zoneNamesStatement() string { return "SELECT name FROM sqlite_schema" }

func (d sqliteDialect) createZoneIndex(r relation, name string, a axes) []string {
	return []string{fmt.Sprintf("CREATE INDEX IF NOT EXISTS %s ON %s\n  %s", name, d.quote(r.name), sqliteZoneKey(a))}
}

func (db *sqliteFile) alter(ctx context.Context, statements []string) error {
	c, err := sqlite.Open(db.path, sqlite.ReadWrite)
	if err != nil {
		return err
	}
	defer c.Close()
	for _, statement := range statements {
		if err := c.Exec(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

// search joins the table to the slices. CROSS JOIN fixes the order of the loops.
func (db *sqliteFile) search(q indexSearch) (rowSource, bool) {
	x, parts, ok := findZoneSlices(db, q)
	if !ok {
		return rowSource{}, false
	}
	names := make([]string, len(sliceColumns))
	for i, name := range sliceColumns {
		names[i] = fmt.Sprintf("column%d AS %s", i+1, name)
	}
	return rowSource{
		index: "zone index",
		from: fmt.Sprintf("(SELECT %s FROM (VALUES (%s))) CROSS JOIN %s INDEXED BY %s",
			strings.Join(names, ", "), strings.Join(sliceRows(parts, q.axes), "),("), from(db, q.relation), db.quote(x.name)),
		conditions: []string{q.axes.inSlice()},
	}, true
}
