// Package workspace is one query's embedded SQLite database, for the work that is purely relational. It can reach
// no file but its own, which exists only beyond the memory budget and never has a name to leave behind.
//
// Columns declare no type, so SQLite converts nothing. A cell is stored as:
//
//	Bool, Bit                  the integer 0 or 1
//	integers                   an integer, but for a Uint64 from 2^63 on: that is a blob of 8 big-endian bytes,
//	                           which sorts after every number and in order
//	Float32, Float64           a real; NaN is null
//	Text                       text
//	arrays, complex numbers    a blob of the cell's bytes
//
// SQLite carries on with a rounded real when integer arithmetic overflows. Query refuses such a value in its result.
package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/skyquery-go/skyquery/internal/sqlite"
	"github.com/skyquery-go/skyquery/table"
)

// MaxColumns is the most columns that a table or a result can have.
const MaxColumns = sqlite.MaxColumns

const (
	batchRows  = 8192
	batchBytes = 512 << 10
)

// Workspace is safe for concurrent use, but does one thing at a time.
type Workspace struct {
	ctx context.Context // for loading, since a table.Writer takes none

	mu         sync.Mutex
	connection *sqlite.Connection // nil once closed
}

var errClosed = errors.New("the query's workspace is closed")

// New returns an empty workspace that takes about memory bytes at most. Its tables can be loaded until ctx ends.
func New(ctx context.Context, memory int64) (*Workspace, error) {
	connection, err := sqlite.Open("", sqlite.ReadWrite)
	if err != nil {
		return nil, err
	}
	if err := configure(ctx, connection, memory); err != nil {
		connection.Close()
		return nil, err
	}
	return &Workspace{ctx: ctx, connection: connection}, nil
}

func configure(ctx context.Context, c *sqlite.Connection, memory int64) error {
	// The allocator doubles each page of the cache, and each sort under way may take as much as the cache is given.
	const shares, leastCache, mostCache, leastValue = 5, 1 << 20, 1 << 40, 64 << 20
	cache := min(max(memory/shares, leastCache), mostCache)
	for _, setting := range []string{"temp_store = FILE", fmt.Sprint("cache_size = ", -cache>>10)} {
		if err := c.Exec(ctx, "PRAGMA "+setting); err != nil {
			return err
		}
	}
	// One transaction lasts throughout, since each commit would walk the whole cache.
	if err := c.Exec(ctx, "BEGIN"); err != nil {
		return err
	}
	return c.Confine(max(cache, leastValue))
}

// Close removes the database. No other call may be under way.
func (w *Workspace) Close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.connection != nil {
		w.connection.Close()
		w.connection = nil
	}
	return nil
}

// use has the connection to itself.
func (w *Workspace) use(work func(*sqlite.Connection) error) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.connection == nil {
		return errClosed
	}
	return explain(work(w.connection))
}

// Exec runs one statement. One that is cancelled while it writes may take every table with it.
func (w *Workspace) Exec(ctx context.Context, sql string) error {
	return w.use(func(c *sqlite.Connection) error { return c.Exec(ctx, sql) })
}

// Query runs one statement whose result has the given fields. A value that its field cannot hold exactly is an
// error. Batches are never empty, and are reused. consume may use the workspace, and its error is returned as it is.
func (w *Workspace) Query(ctx context.Context, sql string, fields []table.Field, consume func(*table.Batch) error) error {
	batch, codecs := table.NewBatch(fields), codecsOf(fields)
	rowBytes, size := table.RowBytes(fields), 0
	var consumeErr error
	flush := func() error {
		w.mu.Unlock()
		defer w.mu.Lock()
		if consumeErr = ctx.Err(); consumeErr == nil {
			consumeErr = consume(batch)
		}
		batch.Reset()
		size = 0
		return consumeErr
	}
	err := w.use(func(c *sqlite.Connection) error {
		err := c.Each(ctx, sql, nil, func(row *sqlite.Statement) error {
			if size == 0 && row.Width() != len(fields) {
				return fmt.Errorf("the statement gives %d columns and not %d", row.Width(), len(fields))
			}
			for i := range codecs {
				value := row.Column(i)
				if !codecs[i].append(&batch.Columns[i], value) {
					return misfit(fields[i], value)
				}
				size += len(value.Bytes)
			}
			if size += rowBytes; size < batchBytes && batch.Len() < batchRows {
				return nil
			}
			return flush()
		})
		if err != nil || batch.Len() == 0 {
			return err
		}
		return flush()
	})
	return cmp.Or(consumeErr, err)
}

// explain rewords those of SQLite's errors that a user can act on.
func explain(err error) error {
	switch failure, ok := errors.AsType[*sqlite.Error](err); {
	case ok && failure.IsStorage():
		return fmt.Errorf("cannot write a temporary database (free some space, or set TMPDIR to a larger folder): %w", err)
	case ok && failure.Message == "integer overflow":
		return ErrOverflow
	}
	return err
}
