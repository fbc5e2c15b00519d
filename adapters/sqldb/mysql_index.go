package sqldb

import (
	"context"
	"fmt"
	"strings"
)

// maxMySQLSlices keeps a condition within what the range optimisers of MySQL and MariaDB take on by default. There
// must be room for one slice in every zone.
const maxMySQLSlices = 8192

// mysqlIndexesStatement and mysqlGeneratedStatement are apart because a server answers a join of them by opening
// every table it has.
const (
	mysqlIndexesStatement = `
SELECT index_name, column_name FROM information_schema.statistics
WHERE table_schema = ? AND table_name = ? AND index_name LIKE 'skyquery%' AND seq_in_index <= 2 ORDER BY index_name, seq_in_index`
	mysqlGeneratedStatement = `
SELECT generation_expression FROM information_schema.columns WHERE table_schema = ? AND table_name = ? AND column_name = ?`
)

// readZoneIndexes finds the indexes that start with a generated column of their own name.
func (c *mysqlConnection) readZoneIndexes(ctx context.Context, r relation) (indexes []index, err error) {
	keys, err := c.texts(ctx, mysqlIndexesStatement, r.schema, r.name)
	for i := 0; i+1 < len(keys) && err == nil; i++ {
		if name := keys[i][0]; keys[i][1] == name && keys[i+1][0] == name {
			var generated [][]string
			if generated, err = c.texts(ctx, mysqlGeneratedStatement, r.schema, r.name, name); len(generated) > 0 {
				indexes = append(indexes, index{name, generated[0][0] + ", " + enclose(keys[i+1][1], "`")})
			}
		}
	}
	return indexes, err
}

func (mysqlDialect) indexesZones(x index, a axes) bool {
	expression, ok := strings.CutSuffix(x.definition, ", "+a.ra.name)
	return ok && strings.Contains(expression, a.dec.name)
}

func (mysqlDialect) zoneNamesStatement() string {
	return "SELECT column_name FROM information_schema.columns WHERE column_name LIKE '" + zoneIndexFamily + "%'"
}

func (d mysqlDialect) createZoneIndex(r relation, name string, a axes) []string {
	return []string{
		fmt.Sprintf("ALTER TABLE %s\n  ADD COLUMN %s SMALLINT AS (%s) VIRTUAL INVISIBLE,\n  ADD INDEX %[2]s (%[2]s, %[4]s)",
			from(d, r), name, a.zone(), a.ra.name),
	}
}

// search prints the slices as a condition, since these servers do not use a range that comes from a join.
func (s mysqlSession) search(q indexSearch) (rowSource, bool) {
	x, ok := findZoneIndex(s, q.indexes, q.axes)
	if !ok {
		return rowSource{}, false
	}
	parts, ok := sliceZones(q.cover, q.axes)
	if !ok {
		return rowSource{}, false
	}
	var sifting string
	for gap := mergeGap; len(parts) > maxMySQLSlices; gap *= 2 {
		if parts = joinSlices(parts, gap); sifting == "" {
			sifting = q.axes.within(q.cover)
		}
	}
	var condition strings.Builder
	writeSlices(&condition, s.quote(x.name), parts, q.axes)
	return rowSource{
		index:      "zone index",
		from:       from(s, q.relation) + " FORCE INDEX (" + s.quote(x.name) + ")",
		conditions: []string{condition.String(), sifting},
	}, true
}

// writeSlices nests its alternatives, so that a row is tested against few of them.
func writeSlices(condition *strings.Builder, zone string, parts []zoneSlice, a axes) {
	if len(parts) == 1 {
		v := parts[0].values(a)
		fmt.Fprintf(condition, "%s = %s AND %s BETWEEN %s AND %s AND %s BETWEEN %s AND %s", zone, v[0], a.ra.name, v[1], v[2], a.dec.name, v[3], v[4])
		return
	}
	fmt.Fprintf(condition, "%s BETWEEN %d AND %d AND (", zone, parts[0].zone, parts[len(parts)-1].zone)
	groups := min(len(parts), 2*fanOut)
	for i := range groups {
		if i > 0 {
			condition.WriteString(" OR ")
		}
		writeSlices(condition, zone, parts[i*len(parts)/groups:(i+1)*len(parts)/groups], a)
	}
	condition.WriteString(")")
}
