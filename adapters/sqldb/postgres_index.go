package sqldb

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

// postgresIndexesStatement gives the method and first keys of each index on an expression, and the first column of
// any other B-tree. It leaves out those that cannot answer for the whole table, or for this user: a join against
// such an index would read the table once for every target.
const postgresIndexesStatement = `
SELECT x.relname, m.amname || ' ' || concat_ws(', ', pg_get_indexdef(x.oid, 1, true),
	CASE WHEN x.relname LIKE 'skyquery%' THEN pg_get_indexdef(x.oid, 2, true) END),
	(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum = i.indkey[0])
FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_am m ON m.oid = x.relam JOIN pg_class c ON c.oid = i.indrelid
WHERE c.oid = $1::regclass AND i.indisvalid AND i.indpred IS NULL AND (i.indkey[0] = 0 OR m.amname = 'btree')
	AND (c.relkind = 'p' OR NOT EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid))
	AND NOT row_security_active(c.oid) AND has_table_privilege(c.oid, 'SELECT')
ORDER BY x.relname`

func (s postgresSession) readIndexes(ctx context.Context, r relation) (indexes, keys []index, err error) {
	rows, err := s.texts(ctx, postgresIndexesStatement, from(s, r))
	for _, row := range rows {
		if name, definition, column := row[0], row[1], row[2]; column == "" {
			indexes = append(indexes, index{name, definition})
		} else {
			keys = append(keys, index{name, column})
		}
	}
	return indexes, keys, err
}

// postgresIdentifier matches a name as the server prints it.
const postgresIdentifier = `(?:"(?:[^"]|"")*"|[a-z_][a-z0-9_]*)`

var postgresIdentifiers = lazy.Pattern(postgresIdentifier)

// isNamed reports whether an identifier, as the server prints it, names the column.
func (a axis) isNamed(identifier string) bool {
	return identifier == a.name || `"`+identifier+`"` == a.name
}

func (postgresDialect) indexesZones(x index, a axes) bool {
	words := postgresIdentifiers().FindAllString(x.definition, -1)
	return slices.ContainsFunc(words, a.dec.isNamed) && a.ra.isNamed(words[len(words)-1])
}

func (postgresDialect) zoneNamesStatement() string {
	return "SELECT relname FROM pg_class WHERE relname LIKE '" + zoneIndexFamily + "%'"
}

// createZoneIndex also analyses the table, which is how the planner learns about an expression.
func (d postgresDialect) createZoneIndex(r relation, name string, a axes) []string {
	return []string{
		fmt.Sprintf("CREATE INDEX IF NOT EXISTS %s ON %s\n  ((%s), %s)", name, from(d, r), a.zone(), a.ra.name),
		"ANALYZE " + from(d, r),
	}
}

func (p *postgres) alter(ctx context.Context, statements []string) error {
	conn, err := pgconn.ConnectConfig(ctx, p.config)
	if err != nil {
		return p.connectError(err)
	}
	defer postgresConnection{conn}.Close()
	return conn.Exec(ctx, strings.Join(statements, ";\n")).Close()
}

// search prefers the zone index, which reads the fewest rows that it does not hand over.
func (s postgresSession) search(q indexSearch) (rowSource, bool) {
	if _, parts, ok := findZoneSlices(s, q); ok {
		return s.zoneJoin(q, parts), true
	}
	for _, x := range q.indexes {
		if found, ok := recognizeConeIndex(x, q.axes); ok {
			return found.search(s, q)
		}
	}
	return rowSource{}, false
}

// zoneJoin looks each slice up in the zone index. OFFSET 0 keeps the planner from making another kind of join.
func (d postgresDialect) zoneJoin(q indexSearch, parts []zoneSlice) rowSource {
	var values [len(sliceColumns)][]string
	for _, p := range parts {
		for i, value := range p.values(q.axes) {
			values[i] = append(values[i], value)
		}
	}
	ra, dec := boundType(q.axes.ra), boundType(q.axes.dec)
	arrays := make([]string, len(values))
	for i, element := range []string{"int8", ra, ra, dec, dec} {
		arrays[i] = postgresArray(element, values[i])
	}
	return rowSource{
		index: "zone index",
		from: fmt.Sprintf("unnest(%s) AS slice(%s), LATERAL (SELECT * FROM %s WHERE %s OFFSET 0) AS star",
			strings.Join(arrays, ", "), strings.Join(sliceColumns[:], ", "), from(d, q.relation), q.axes.inSlice()),
	}
}

// boundType returns a type that an index can compare a position column with.
func boundType(a axis) string {
	switch {
	case a.column.typeCode == pgtype.NumericOID:
		return "numeric"
	case a.column.Type.IsInteger():
		return "int8"
	}
	return "float8"
}

func postgresArray(element string, values []string) string {
	return "'{" + strings.Join(values, ",") + "}'::" + element + "[]"
}
