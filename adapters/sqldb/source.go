// Package sqldb reads a catalog from a table or view of a SQL database: SQLite, which is embedded, PostgreSQL, MySQL
// or MariaDB.
//
// Each scan is one read-only statement, so it sees one snapshot and meets each row once. Its region is looked up in
// the table's zone index (see AddZoneIndex), or else in its Q3C or pgSphere index, or else in an index on a column of
// HTM or NESTED HEALPix cells that a sample shows to be right. Without these it becomes range
// conditions that an ordinary index on dec, (dec, ra) or (ra, dec) can serve.
//
// A value that its column's type cannot hold is an error, never an approximation. The exceptions are decimal
// fractions, which become the nearest float64, and three things that are read as null: MySQL's zero date, SQLite's
// blank text in a column of numbers and, with a warning, any text in a SQLite column that is used as a position.
package sqldb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/table"
)

// New returns the catalog in a table or view of the database at url, which is postgres://..., postgresql://...,
// mysql://..., mariadb://... or sqlite:PATH. It does not connect.
//
// The table is named as in SQL, with or without its schema; quotes and letter case matter only where they tell
// two tables apart. If the name is empty, the database must hold exactly one.
func New(url, table string) (adapters.Source, error) {
	s, err := newSource(url, table)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func newSource(url, table string) (*source, error) {
	var (
		e   engine
		err error
	)
	switch scheme, rest, _ := strings.Cut(url, ":"); strings.ToLower(scheme) {
	case "sqlite":
		e, err = newSQLite(rest)
	case "postgres", "postgresql":
		e, err = newPostgres(rest)
	case "mysql", "mariadb":
		e, err = newMySQL(rest)
	default:
		// The URL is not repeated, since there is no telling which part of it is a password.
		err = errors.New("a database URL must start with postgres://, postgresql://, mysql://, mariadb:// or sqlite: and a path")
	}
	if err != nil {
		return nil, err
	}
	return &source{engine: e, name: table, admission: make(admission, maxConnections)}, nil
}

// engine is the way to one database. Its String names the database for messages and identities, without a password.
type engine interface {
	fmt.Stringer
	// open returns the database as it is now.
	open(ctx context.Context) (database, error)
	close()
}

// database is what differs between kinds of database. It is safe for concurrent use, and its methods stop the
// database's work when their context ends.
type database interface {
	dialect
	// relations lists the tables and views, apart from the database's own.
	relations(ctx context.Context) ([]relation, error)
	// inspect tells what a relation holds.
	inspect(ctx context.Context, r relation) (layout, error)
	// guessRows tells roughly how many rows a relation has, without reading them.
	guessRows(ctx context.Context, r relation) (int64, error)
	// texts returns a small result as text, with "" for null. The statement has a placeholder for each of args.
	texts(ctx context.Context, statement string, args ...string) ([][]string, error)
	// stream runs a statement that selects the given columns, and appends every row to out.
	stream(ctx context.Context, statement string, columns []column, out *batcher) error
	// search returns clauses that find a region through a spatial index, if the table has one that can serve it.
	// They give every row in the region once, and may give others.
	search(q indexSearch) (rowSource, bool)
	// alter runs statements that change the database. Nothing else can.
	alter(ctx context.Context, statements []string) error
	close()
}

// layout is what a database knows about one relation.
type layout struct {
	comment string
	version string
	columns []column
	indexes []index
	// keys lists the ordinary indexes of the whole table, each defined by the name of its first column.
	keys []index
	// unindexable tells why the relation can have no zone index, if so.
	unindexable error
	partitioned bool
}

// column is a field, and how it is read.
type column struct {
	table.Field
	// typeCode is PostgreSQL's code for its type, and declared is MySQL's name for it.
	typeCode uint32
	declared string
	// expression gives its value, where its name does not.
	expression string
	// isPosition is set for a scan that takes it as a coordinate.
	isPosition bool
}

// value returns the SQL that reads the column.
func (c column) value(d dialect) string { return cmp.Or(c.expression, d.quote(c.Name)) }

func fieldsOf(columns []column) []table.Field {
	fields := make([]table.Field, len(columns))
	for i, c := range columns {
		fields[i] = c.Field
	}
	return fields
}

type source struct {
	engine    engine
	name      string
	admission admission
	verdicts  atomic.Pointer[cellVerdicts]
}

func (s *source) Open(ctx context.Context) (adapters.Table, error) {
	t, err := s.open(ctx)
	if err != nil {
		return nil, err
	}
	return t, nil
}

func (s *source) open(ctx context.Context) (*openTable, error) {
	if err := s.admission.enter(ctx, admissionPatience); err != nil {
		return nil, s.openFailure(ctx, err)
	}
	defer s.admission.leave()
	db, err := s.engine.open(ctx)
	if err != nil {
		return nil, s.openFailure(ctx, err)
	}
	t, err := s.openTable(ctx, db)
	if err != nil {
		db.close()
		return nil, s.openFailure(ctx, err)
	}
	return t, nil
}

func (s *source) openTable(ctx context.Context, db database) (*openTable, error) {
	relations, err := db.relations(ctx)
	if err != nil {
		return nil, err
	}
	r, err := chooseRelation(relations, s.name)
	if err != nil {
		return nil, err
	}
	found, err := db.inspect(ctx, r)
	if err != nil {
		return nil, fmt.Errorf("table %s: %w", r, err)
	}
	if len(found.columns) == 0 {
		return nil, fmt.Errorf("table %s has no columns", r)
	}

	t := &openTable{db: db, relation: r, layout: found, admission: s.admission, place: fmt.Sprintf("%s: table %s", s.engine, r)}
	t.description = adapters.Description{
		Header:   table.Header{Name: r.name, Description: found.comment, Fields: fieldsOf(found.columns)},
		Identity: s.engine.String() + " " + from(db, r),
		Version:  found.version,
	}
	// Going on without the units could take radians for degrees, so it never happens in silence.
	switch err := applyTAPSchema(ctx, db, relations, r, t.description.Fields); {
	case isDenied(err):
		t.warnings = []string{"units and UCDs are unknown, because this database user may not read TAP_SCHEMA.columns"}
	case err != nil:
		return nil, fmt.Errorf("reading units from TAP_SCHEMA.columns: %w", err)
	}
	t.description.TargetRows, t.verdicts = t.targetRows(), s.verdictsFor(t)
	return t, nil
}

func (s *source) Close() error {
	s.engine.close()
	return nil
}
