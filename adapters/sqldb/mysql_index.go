package sqldb

import (
	"context"
	"fmt"
	"strings"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/lazy"
)

// withoutJSONTable matches the versions of servers that are too old to join a table to a list of slices.
var withoutJSONTable = lazy.Pattern(`^(5\.|10\.[0-5]\.)`)

// mysqlIndexesStatement and mysqlGeneratedStatement are apart because a server answers a join of them by opening
// every table it has.
const (
	mysqlIndexesStatement = `
SELECT index_name, column_name FROM information_schema.statistics
WHERE table_schema = ? AND table_name = ? AND index_name LIKE 'skyquery%' AND seq_in_index <= 2 ORDER BY index_name, seq_in_index`
	mysqlGeneratedStatement = `
SELECT generation_expression FROM information_schema.columns WHERE table_schema = ? AND table_name = ? AND column_name = ?`
)

// mysqlKeysStatement leaves out the indexes that FORCE INDEX cannot name, which MariaDB and MySQL mark differently.
const mysqlKeysStatement = `
SELECT index_name, column_name FROM information_schema.statistics
WHERE table_schema = ? AND table_name = ? AND seq_in_index = 1 AND index_type = 'BTREE' AND comment = ''
	/*M!100600 AND ignored = 'NO' */ /*!80000 AND is_visible = 'YES' */ ORDER BY index_name`

// readZoneIndexes finds the indexes that start with a generated column of their own name.
func (c *mysqlConnection) readZoneIndexes(ctx context.Context, r relation) (indexes []index, err error) {
	keys, err := c.texts(ctx, mysqlIndexesStatement, r.schema, r.name)
	for i := 0; i+1 < len(keys) && err == nil; i++ {
		if name := keys[i][0]; keys[i][1] == name && keys[i+1][0] == name {
			var generated [][]string
			if generated, err = c.texts(ctx, mysqlGeneratedStatement, r.schema, r.name, name); len(generated) > 0 {
				indexes = append(indexes, index{name, generated[0][0] + ", " + adql.Enclose(keys[i+1][1], "`")})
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

// search joins the table to the slices. The zone is compared as a range, since for an equality the server would
// look up the zone alone and read all of it.
func (s mysqlSession) search(q indexSearch) (rowSource, bool) {
	x, parts, ok := findZoneSlices(s, q)
	if !ok {
		return rowSource{}, false
	}
	columns := make([]string, len(sliceColumns))
	for i, name := range sliceColumns {
		kind := "DOUBLE"
		if i == 0 {
			kind = "INT"
		}
		columns[i] = fmt.Sprintf("%s %s PATH '$[%d]'", name, kind, i)
	}
	zone := s.quote(x.name)
	return rowSource{
		index: "zone index",
		from: fmt.Sprintf("JSON_TABLE('[[%s]]', '$[*]' COLUMNS (%s)) AS skyquery_slice STRAIGHT_JOIN %s FORCE INDEX (%s)",
			strings.Join(sliceRows(parts, q.axes), "],["), strings.Join(columns, ", "), from(s, q.relation), zone),
		conditions: []string{zone + " >= skyquery_zone AND " + zone + " <= skyquery_zone", q.axes.withinSliceBounds()},
	}, true
}
