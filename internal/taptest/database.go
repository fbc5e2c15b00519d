package taptest

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// columnTypes are declared to SQLite, which hands them back with each column of a result.
var columnTypes = map[table.Type]string{
	table.Int16: "SMALLINT", table.Int32: "INT", table.Int64: "BIGINT", table.Float32: "FLOAT", table.Float64: "DOUBLE", table.Text: "TEXT",
}

type database struct {
	*sql.DB
	mutex sync.Mutex // one query at a time has the uploaded table
	// described are the fields whose units and UCDs replies show.
	described []table.Field
}

func newDatabase(options Options, fields []table.Field, rows *table.Batch) (*database, error) {
	handle, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	handle.SetMaxOpenConns(1)
	db := &database{DB: handle}
	if !options.BareFields {
		db.described = fields
	}
	err = errors.Join(
		db.exec(`PRAGMA case_sensitive_like = ON; ATTACH ':memory:' AS sim; ATTACH ':memory:' AS tap_upload; ATTACH ':memory:' AS tap_schema;
			CREATE TABLE tap_schema.tables (table_name TEXT, nrows BIGINT);
			CREATE TABLE tap_schema.columns (table_name TEXT, column_name TEXT, unit TEXT, ucd TEXT, description TEXT)`),
		db.exec(`INSERT INTO tap_schema.tables VALUES (?, ?)`, options.Table, cmp.Or(options.DeclaredRows, -1)),
		db.load(options.Table, fields, rows))
	for _, f := range fields {
		err = errors.Join(err, db.exec(`INSERT INTO tap_schema.columns VALUES (?, ?, ?, ?, ?)`, options.Table, f.Name, f.Unit, f.UCD, f.Description))
	}
	return db, err
}

func (db *database) exec(statement string, arguments ...any) error {
	_, err := db.Exec(statement, arguments...)
	return err
}

func (db *database) load(name string, fields []table.Field, rows *table.Batch) error {
	columns := make([]string, len(fields))
	for i, f := range fields {
		columns[i] = fmt.Sprintf("%q %s", f.Name, columnTypes[f.Type])
	}
	if err := db.exec(fmt.Sprintf("DROP TABLE IF EXISTS %s; CREATE TABLE %[1]s (%s)", name, strings.Join(columns, ", "))); err != nil {
		return err
	}
	insert, err := db.Prepare("INSERT INTO " + name + " VALUES (?" + strings.Repeat(", ?", len(fields)-1) + ")")
	if err != nil {
		return err
	}
	defer insert.Close()
	values := make([]any, len(fields))
	for row := range rows.Len() {
		for i := range values {
			values[i] = valueOf(&rows.Columns[i], row)
		}
		if _, err := insert.Exec(values...); err != nil {
			return err
		}
	}
	return nil
}

func (db *database) loadUpload(document []byte) error {
	reader, err := votable.NewReader(bytes.NewReader(document), "")
	if err != nil {
		return err
	}
	fields := reader.Header().Fields
	rows, columns := table.NewBatch(fields), make([]int, len(fields))
	for i := range columns {
		columns[i] = i
	}
	err = reader.Scan(context.Background(), columns, func(batch *table.Batch) error {
		rows.AppendRange(batch, 0, batch.Len())
		return nil
	})
	return errors.Join(err, db.load("tap_upload.targets", fields, rows))
}

type result struct {
	fields []table.Field
	rows   *table.Batch
	capped bool
}

func (db *database) run(query string, upload []byte, limit int) (r result, err error) {
	db.mutex.Lock()
	defer db.mutex.Unlock()
	if err = db.exec("DROP TABLE IF EXISTS tap_upload.targets"); err == nil && upload != nil {
		err = db.loadUpload(upload)
	}
	if err != nil {
		return r, err
	}
	rows, err := db.Query(toSQL(query))
	if err != nil {
		return r, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	if err != nil {
		return r, err
	}
	var cells [][]any
	for rows.Next() {
		if r.capped = len(cells) == limit; r.capped {
			break
		}
		values, pointers := make([]any, len(columns)), make([]any, len(columns))
		for i := range values {
			pointers[i] = &values[i]
		}
		if err := rows.Scan(pointers...); err != nil {
			return r, err
		}
		cells = append(cells, values)
	}
	for i, column := range columns {
		var first any
		if len(cells) > 0 {
			first = cells[0][i]
		}
		r.fields = append(r.fields, db.field(column, first))
	}
	r.rows = table.NewBatch(r.fields)
	for _, values := range cells {
		for i, value := range values {
			appendValue(&r.rows.Columns[i], value)
		}
	}
	return r, rows.Err()
}

// field describes a column of a result. An expression has no declared type, and takes that of its first value.
func (db *database) field(column *sql.ColumnType, first any) table.Field {
	f := table.Field{Name: column.Name()}
	if i := slices.IndexFunc(db.described, func(known table.Field) bool { return known.Name == f.Name }); i >= 0 {
		f = db.described[i]
	}
	switch first.(type) {
	case int64:
		f.Type = table.Int64
	case string:
		f.Type = table.Text
	default:
		f.Type = table.Float64
	}
	for t, name := range columnTypes {
		if name == column.DatabaseTypeName() {
			f.Type = t
		}
	}
	return f
}

func (r result) write(w table.Writer, overflow bool) error {
	if err := w.Begin(table.Header{Fields: r.fields}); err != nil {
		return err
	}
	encoded, err := w.Encode(nil, r.rows)
	if err == nil {
		err = w.Commit(encoded, r.rows.Len())
	}
	return w.End(table.Trailer{Overflow: overflow, Err: err})
}
