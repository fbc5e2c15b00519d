package workspace

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/sqlite"
	"github.com/skyquery-go/skyquery/table"
)

// cellsPerInsert spreads the cost of starting a statement over many rows.
const cellsPerInsert = 512

// Table returns a writer that creates a table with the columns c0, c1 and so on. Its rowid counts the rows from 1,
// in the order written. If the writer fails or ends with an error, the table must not be read.
func (w *Workspace) Table(name string) table.Writer {
	return &loader{workspace: w, name: adql.Enclose(name, `"`)}
}

type loader struct {
	workspace *Workspace
	name      string // quoted
	codecs    []codec
	batch     *table.Batch
}

func (l *loader) Begin(header table.Header) error {
	if len(header.Fields) > MaxColumns {
		return fmt.Errorf("a table of %d columns is too wide to sort, group or join: select at most %d", len(header.Fields), MaxColumns)
	}
	l.codecs, l.batch = codecsOf(header.Fields), table.NewBatch(header.Fields)
	names := make([]string, len(header.Fields))
	for i := range names {
		names[i] = fmt.Sprint("c", i)
	}
	return l.workspace.Exec(l.workspace.ctx, "CREATE TABLE "+l.name+" ("+strings.Join(names, ", ")+")")
}

func (*loader) Encode(dst []byte, batch *table.Batch) ([]byte, error) { return batch.Encode(dst), nil }

func (l *loader) Commit(encoded []byte, _ int) error {
	l.batch.Reset()
	if err := l.batch.Decode(encoded); err != nil {
		return err
	}
	return l.workspace.use(func(c *sqlite.Connection) error {
		// Preparing a long statement pays only if it then runs several times.
		const leastRuns = 8
		rows := l.batch.Len()
		step := max(1, min(cellsPerInsert/len(l.codecs), rows/leastRuns))
		whole := rows - rows%step
		if err := l.insert(c, 0, whole, step); err != nil {
			return err
		}
		return l.insert(c, whole, rows, rows-whole)
	})
}

// insert adds the rows from up to, but not including, to, step at a time.
func (l *loader) insert(c *sqlite.Connection, from, to, step int) error {
	if from == to {
		return nil
	}
	ctx, width := l.workspace.ctx, len(l.codecs)
	tuple := "(?" + strings.Repeat(",?", width-1) + ")"
	// OR FAIL spares SQLite a journal for each statement.
	statement, err := c.Prepare(ctx, "INSERT OR FAIL INTO "+l.name+" VALUES "+tuple+strings.Repeat(","+tuple, step-1))
	if err != nil {
		return err
	}
	defer statement.Close()
	for ; from < to; from += step {
		for i := range l.codecs {
			for row := range step {
				if err := statement.Bind(row*width+i, l.codecs[i].value(&l.batch.Columns[i], from+row)); err != nil {
					return err
				}
			}
		}
		if err := statement.Run(); err != nil || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), err)
		}
	}
	return nil
}

func (*loader) End(table.Trailer) error { return nil }
