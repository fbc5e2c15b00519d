package sqldb

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

// postgresRelationsStatement counts as auxiliary the partitions and the tables that an extension brought.
const postgresRelationsStatement = `
SELECT n.nspname, c.relname, pg_table_is_visible(c.oid), c.relispartition OR EXISTS (
	SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`

// postgresColumnsStatement believes NOT NULL only of plain tables: elsewhere it may not be enforced.
const postgresColumnsStatement = `
SELECT a.attname, col_description(c.oid, a.attnum), a.attnotnull AND c.relkind = 'r' AND NOT c.relhassubclass
FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
WHERE c.oid = $1::regclass AND a.attnum > 0 AND NOT a.attisdropped`

// postgresTableStatement gives a table's comment, version and kind, and whether it has children. The version
// covers the table and its partitions: their files, the definitions of their columns and their counts of changes.
// The times tell counts that have started over from the old ones: a crash resets the archiver's too, and an orderly
// restart keeps all. There is none where changes are not counted: in views, foreign tables and standbys.
const postgresTableStatement = `
WITH RECURSIVE family(oid) AS (
	SELECT $1::regclass::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid)
SELECT obj_description($1::regclass, 'pg_class'),
	CASE WHEN bool_and(c.relkind IN ('r', 'p', 'm') AND NOT c.relrowsecurity)
		AND NOT pg_is_in_recovery() AND current_setting('track_counts')::bool
	THEN left(encode(sha256(convert_to(concat_ws(' ',
		(SELECT stats_reset FROM pg_stat_archiver),
		(SELECT stats_reset FROM pg_stat_database WHERE datname = current_database()),
		string_agg(concat_ws(' ', c.oid, c.relfilenode, pg_relation_size(c.oid),
			pg_stat_get_tuples_inserted(c.oid), pg_stat_get_tuples_updated(c.oid), pg_stat_get_tuples_deleted(c.oid),
			(SELECT sum(a.xmin::text::bigint) FROM pg_attribute a WHERE a.attrelid = c.oid)), ',' ORDER BY c.oid)
	), 'UTF8')), 'hex'), 32) END,
	(SELECT relkind FROM pg_class WHERE oid = $1::regclass), count(*) > 1
FROM family JOIN pg_class c USING (oid)`

func (s postgresSession) relations(ctx context.Context) ([]relation, error) {
	rows, err := s.texts(ctx, postgresRelationsStatement)
	relations := make([]relation, len(rows))
	for i, row := range rows {
		relations[i] = relation{schema: row[0], name: row[1], visible: row[2] == "t", auxiliary: row[3] == "t"}
	}
	return relations, err
}

func (s postgresSession) inspect(ctx context.Context, r relation) (layout, error) {
	about, err := s.texts(ctx, postgresTableStatement, from(s, r))
	if err != nil {
		return layout{}, err
	}
	kind := about[0][2]
	found := layout{comment: about[0][0], version: about[0][1], partitioned: kind == "p"}
	if kind == "v" || kind == "f" {
		found.unindexable = errNotStored
	} else if kind == "r" && about[0][3] == "t" {
		found.unindexable = errors.New("an index would not cover the tables that inherit from this one: make them partitions")
	}
	if found.indexes, found.keys, err = s.readIndexes(ctx, r); err != nil {
		return layout{}, err
	}

	// Describing a statement, unlike the system catalogs, sees through domains to the types that will be sent.
	var described *pgconn.StatementDescription
	err = s.transact(ctx, func(c postgresConnection) (err error) {
		described, err = c.Prepare(ctx, "", "SELECT * FROM "+from(s, r), nil)
		return err
	})
	if err != nil {
		return layout{}, err
	}
	rows, err := s.texts(ctx, postgresColumnsStatement, from(s, r))
	if err != nil {
		return layout{}, err
	}
	comments, notNull := map[string]string{}, map[string]bool{}
	for _, row := range rows {
		comments[row[0]], notNull[row[0]] = row[1], row[2] == "t"
	}
	for _, sent := range described.Fields {
		f := postgresField(sent, notNull[sent.Name])
		f.Description = comments[sent.Name]
		found.columns = append(found.columns, column{Field: f, typeCode: sent.DataTypeOID})
	}
	return found, nil
}

func (s postgresSession) guessRows(ctx context.Context, r relation) (int64, error) {
	return s.guessRowsWhere(ctx, r, "true")
}

// guessRowsWhere asks the planner, which also has an opinion of views and of tables that were never analysed.
func (s postgresSession) guessRowsWhere(ctx context.Context, r relation, condition string) (int64, error) {
	rows, err := s.texts(ctx, "EXPLAIN (FORMAT JSON) SELECT FROM "+from(s, r)+" WHERE "+condition)
	if err != nil {
		return 0, err
	}
	var plans []struct {
		Plan struct {
			Rows float64 `json:"Plan Rows"`
		}
	}
	if err := json.Unmarshal([]byte(rows[0][0]), &plans); err != nil {
		return 0, fmt.Errorf("reading the server's plan: %w", err)
	}
	if len(plans) == 0 {
		return 0, errors.New("the server gave no plan")
	}
	return int64(min(plans[0].Plan.Rows, exactInFloat64)), nil
}
