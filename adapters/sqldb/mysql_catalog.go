package sqldb

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// mysqlRelationsStatement keeps to the database that the URL names, if it names one: a namesake in another is
// someone else's table.
const mysqlRelationsStatement = `
SELECT table_schema, table_name, CAST(table_schema AS BINARY) = CAST(database() AS BINARY) FROM information_schema.tables
WHERE table_type <> 'SEQUENCE' AND (CAST(table_schema AS BINARY) = CAST(database() AS BINARY) OR lower(table_schema) = 'tap_schema' OR
	database() IS NULL AND table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema'))`

// mysqlTableStatement gives a table's type, engine and comment, when it was made and last changed, and whether
// that was so lately that another change could bear the same time, which is in whole seconds. Last is the server's version.
const mysqlTableStatement = `
SELECT table_type, engine, table_comment, create_time, update_time,
	greatest(create_time, coalesce(update_time, create_time)) >= now() - INTERVAL 1 SECOND, version()
FROM information_schema.tables WHERE table_schema = ? AND table_name = ?`

const mysqlColumnsStatement = `
SELECT column_name, column_comment, is_nullable, data_type, column_type FROM information_schema.columns
WHERE table_schema = ? AND table_name = ? ORDER BY ordinal_position`

// mariaDBStartStatement tells when the server started, which makes InnoDB forget when tables were changed.
const mariaDBStartStatement = `
SELECT unix_timestamp() - variable_value FROM information_schema.global_status WHERE variable_name = 'UPTIME'`

func (s mysqlSession) relations(ctx context.Context) ([]relation, error) {
	rows, err := s.texts(ctx, mysqlRelationsStatement)
	relations := make([]relation, len(rows))
	for i, row := range rows {
		relations[i] = relation{schema: row[0], name: row[1], visible: row[2] == "1"}
	}
	return relations, err
}

func (s mysqlSession) inspect(ctx context.Context, r relation) (found layout, err error) {
	err = s.use(ctx, func(c *mysqlConnection) error {
		about, err := c.texts(ctx, mysqlTableStatement, r.schema, r.name)
		if err != nil {
			return err
		} else if len(about) == 0 {
			return errors.New("it was dropped during the query")
		}
		kind, engine, comment, times, justChanged := about[0][0], about[0][1], about[0][2], about[0][3:5], about[0][5] == "1"
		declarations, err := c.texts(ctx, mysqlColumnsStatement, r.schema, r.name)
		if err != nil {
			return err
		}
		// Other engines may stand for a file or another server, and neither enforce NOT NULL nor see changes.
		stored := slices.Contains([]string{"InnoDB", "MyISAM", "Aria"}, engine)
		if found.columns, err = c.readColumns(ctx, from(s, r), declarations, stored); err != nil {
			return err
		}
		if kind == "VIEW" {
			found.unindexable = errNotStored
			return nil // its comment is only the word VIEW
		}
		found.comment = comment
		if found.keys, err = indexesOf(c.texts(ctx, mysqlKeysStatement, r.schema, r.name)); err != nil {
			return err
		}
		server := about[0][6]
		if withoutJSONTable().MatchString(server) {
			found.unindexable = errors.New("a zone index needs MariaDB 10.6 or MySQL 8.0.23, and this server is " + server)
		} else if found.indexes, err = c.readZoneIndexes(ctx, r); err != nil {
			return err
		}
		// MySQL itself gives times that it may have remembered for a day.
		if !stored || !strings.Contains(server, "MariaDB") {
			return nil
		}
		if justChanged {
			found.version = rand.Text()
			return nil
		}
		started, err := c.texts(ctx, mariaDBStartStatement)
		found.version = fmt.Sprintf("%.16x", sha256.Sum256(fmt.Append(nil, started, times, declarations)))
		return err
	})
	return found, err
}

// readColumns takes types from an empty result, so that they are those that will be sent. It leaves out invisible
// columns, as SELECT * does.
func (c *mysqlConnection) readColumns(ctx context.Context, name string, declarations [][]string, stored bool) (columns []column, err error) {
	describe := func(result mysqlResult) error {
		for i, name := range result.Columns() {
			f, _ := mysqlField(result, i)
			f.Name = name
			read := column{Field: f}
			if at := slices.IndexFunc(declarations, func(row []string) bool { return row[0] == name }); at >= 0 {
				read.Description, read.declared = declarations[at][1], declarations[at][3]
				read.NotNull = stored && declarations[at][2] == "NO" && f.IsScalar() && f.Type.IsInteger()
			}
			columns = append(columns, read)
		}
		return nil
	}
	err = c.each(ctx, "SELECT * FROM "+name+" LIMIT 0", nil, describe, func([]driver.Value) error { return nil })
	return columns, err
}

// guessRows has nothing to go on for a view, and says 0.
func (s mysqlSession) guessRows(ctx context.Context, r relation) (int64, error) {
	rows, err := s.texts(ctx, "SELECT coalesce(max(table_rows), 0) FROM information_schema.tables WHERE table_schema = ? AND table_name = ?",
		r.schema, r.name)
	if err != nil {
		return 0, err
	}
	return strconv.ParseInt(rows[0][0], 10, 64)
}
