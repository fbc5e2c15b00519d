package sqldb

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/sqlite"
)

// sqliteEngine is the path of a SQLite database. It keeps no connection, since the file may be replaced.
type sqliteEngine struct {
	path string

	mu       sync.Mutex
	layouts  map[relation]layout // as last seen, since choosing types may take a scan
	unplaced []unplacedCount     // the latest first; replaced, never changed
}

// newSQLite takes what follows "sqlite:". It is a path and not a URL, so no character in it is special.
func newSQLite(path string) (*sqliteEngine, error) {
	path = strings.TrimPrefix(path, "//")
	if path == "" {
		return nil, errors.New("a SQLite URL needs the path of a file, as in sqlite:data/catalog.db")
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	return &sqliteEngine{path: absolute, layouts: map[relation]layout{}}, nil
}

func (e *sqliteEngine) String() string { return "sqlite:" + e.path }

func (*sqliteEngine) close() {}

func (e *sqliteEngine) open(context.Context) (database, error) {
	// SQLite keeps its log beside the file that a link leads to.
	path, err := filepath.EvalSymlinks(e.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fs.ErrNotExist
	} else if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("this is not a file")
	}
	return &sqliteFile{engine: e, path: path, info: info}, nil
}

// sqliteFile is the file that a path led to when it was opened.
type sqliteFile struct {
	sqliteDialect
	engine *sqliteEngine
	path   string
	info   fs.FileInfo
	idle   idleConnections[*sqlite.Connection]
}

func (db *sqliteFile) close() { db.idle.close() }

func (db *sqliteFile) each(ctx context.Context, statement string, args []string, visit func(*sqlite.Statement) error) error {
	c, ok := db.idle.take()
	if !ok {
		var err error
		if c, err = sqlite.Open(db.path, sqlite.ReadOnly); err != nil {
			return err
		}
		if now, err := os.Stat(db.path); err != nil || !os.SameFile(now, db.info) {
			c.Close()
			return errors.New("the file was replaced during the query")
		}
	}
	defer db.idle.put(c)
	return explainStrayGuard(c.Each(ctx, statement, args, visit))
}

func (db *sqliteFile) texts(ctx context.Context, statement string, args ...string) (rows [][]string, err error) {
	err = db.each(ctx, statement, args, func(row *sqlite.Statement) error {
		cells := make([]string, row.Width())
		for i := range cells {
			cells[i] = sqliteCell(row.Column(i)).String()
		}
		rows = append(rows, cells)
		return nil
	})
	return rows, err
}

func (db *sqliteFile) stream(ctx context.Context, statement string, columns []column, out *batcher) error {
	return db.each(ctx, statement, nil, func(row *sqlite.Statement) error {
		for i := range columns {
			cell, dst := sqliteCell(row.Column(i)), &out.batch.Columns[i]
			if columns[i].isPosition && cell.isStray() {
				dst.AppendNull()
				out.noteStray(columns[i], cell.describe())
			} else if err := cell.appendTo(dst, &columns[i].Field); err != nil {
				return columnError(columns[i], err)
			}
		}
		return out.endRow()
	})
}

func (db *sqliteFile) relations(ctx context.Context) ([]relation, error) {
	rows, err := db.texts(ctx, `SELECT name, type FROM pragma_table_list WHERE substr(name, 1, 7) <> 'sqlite_'`)
	relations := make([]relation, len(rows))
	for i, row := range rows {
		relations[i] = relation{schema: "main", name: row[0], visible: true, auxiliary: row[1] == "shadow"}
	}
	return relations, err
}

func (db *sqliteFile) inspect(ctx context.Context, r relation) (layout, error) {
	version, err := db.version(ctx)
	if err != nil {
		return layout{}, err
	}
	db.engine.mu.Lock()
	found := db.engine.layouts[r]
	db.engine.mu.Unlock()
	if found.version == version {
		return found, nil
	}
	columns, err := db.readColumns(ctx, r)
	if err != nil {
		return layout{}, err
	}
	if err := db.readTextPositions(ctx, r, columns); err != nil {
		return layout{}, err
	}
	stored, err := db.texts(ctx, "SELECT 1 FROM pragma_table_list($1) WHERE type = 'table'", r.name)
	if err != nil {
		return layout{}, err
	}
	found = layout{version: version, columns: columns}
	if len(stored) == 0 {
		found.unindexable = errNotStored
	}
	if found.indexes, err = db.readIndexes(ctx, r); err != nil {
		return layout{}, err
	}
	if found.keys, err = indexesOf(db.texts(ctx, sqliteKeysStatement, r.name)); err != nil {
		return layout{}, err
	}
	db.engine.mu.Lock()
	db.engine.layouts[r] = found
	db.engine.mu.Unlock()
	return found, nil
}

// clockTick bounds the step of the clock that stamps files, on the usual file systems.
const clockTick = 20 * time.Millisecond

// version changes with every commit, to the file or to its write-ahead log.
func (db *sqliteFile) version(ctx context.Context) (string, error) {
	// SQLite reads the change counter for us: to open and close the file would release the POSIX locks of every
	// scan in this process.
	counter, err := db.texts(ctx, "SELECT hex(substr(data, 25, 4)) FROM sqlite_dbpage WHERE pgno = 1")
	if err != nil {
		return "", err
	}
	version := fmt.Sprintf("%d-%d-%d-%s", inode(db.info), db.info.Size(), db.info.ModTime().UnixNano(), counter[0][0])

	log, err := os.Open(db.path + "-wal")
	if errors.Is(err, fs.ErrNotExist) {
		return version, nil
	} else if err != nil {
		return "", err
	}
	defer log.Close()
	info, err := log.Stat()
	if err != nil || info.Size() == 0 {
		return version, err
	}
	header, err := io.ReadAll(io.LimitReader(log, 32)) // it changes whenever the log starts over
	// A log that is being overwritten keeps its size, so a commit within the same tick would leave no trace. By
	// waiting for the next tick, this version's readers see any such commit.
	time.Sleep(min(clockTick, clockTick-time.Since(info.ModTime())))
	return fmt.Sprintf("%s-%d-%d-%x", version, info.Size(), info.ModTime().UnixNano(), header), err
}

func (db *sqliteFile) guessRows(ctx context.Context, r relation) (int64, error) {
	// The file's size bounds the guess where rowids are catalog ids, and is all there is for a view.
	const leastRowBytes = 24
	bound := db.info.Size() / leastRowBytes
	kind, err := db.texts(ctx, "SELECT 1 FROM pragma_table_list($1) WHERE type = 'table' AND NOT wr", r.name)
	if err != nil || len(kind) == 0 {
		return bound, err
	}
	last, err := db.texts(ctx, "SELECT CAST(total(last) AS INTEGER) FROM (SELECT max(_rowid_) AS last FROM "+from(db, r)+")")
	if err != nil {
		return 0, err
	}
	rows, err := strconv.ParseInt(last[0][0], 10, 64)
	return min(rows, bound), err
}

type sqliteDialect struct{}

func (sqliteDialect) language() adql.Language { return adql.SQLite }

// quote uses backticks, because SQLite takes an unknown name in double quotes for a string.
func (sqliteDialect) quote(name string) string { return adql.Enclose(name, "`") }

func (sqliteDialect) placeholder(n int) string { return "$" + strconv.Itoa(n) }

// double casts nothing, since that would make a number of any text.
func (sqliteDialect) double(number string) string { return number }

func (sqliteDialect) floor(number string) string { return "CAST(" + number + " AS INTEGER)" }

// between tells the planner the share, or it would take a few dozen narrow ranges for the whole table. It
// multiplies the likelihoods of the bounds, and ignores that of a BETWEEN inside an OR.
func (sqliteDialect) between(column, low, high string, share float64) string {
	likelihood := strconv.FormatFloat(math.Sqrt(min(1, max(share, 1e-8))), 'e', 0, 64)
	return fmt.Sprintf("likelihood(%s >= %s, %s) AND likelihood(%[1]s <= %[4]s, %[3]s)", column, low, likelihood, high)
}
