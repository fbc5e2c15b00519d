package votable

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"

	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/table"
)

// rowFormat is one serialisation of rows.
type rowFormat interface {
	// cut fills a chunk with the next whole rows, or returns false after the last. Its calls never overlap.
	cut(*chunk) (bool, error)
	// parse moves rows from a chunk's data into its empty batch, all of them unless the batch would be too large.
	parse(*chunk) error
}

// chunk is a run of rows on its way through one worker.
type chunk struct {
	cells
	buffer []byte
	data   []byte // the part of buffer that is not parsed yet
	line   int    // where data starts in TABLEDATA
	starts []int  // where each binary row starts in data
	// cursors is starts, moved on by the variable cells parsed so far.
	cursors []int
	// cutShort is why data ends in the middle of the table, if it does.
	cutShort error
	batch    *table.Batch
	rows     int // parsed into batch, which cannot count them if it has no columns
}

// unwanted is the slot of a column that is not read.
const unwanted = -1

// selection says which columns are read.
type selection struct {
	columns   []column
	slots     []int         // each column's place in a batch
	fields    []table.Field // of a batch, in which a column that is asked for twice occurs once
	order     []int         // the slots as they were asked for
	batchRows int           // the most that a batch may hold
}

func selectColumns(columns []column, wanted []int) (selection, error) {
	s := selection{columns: columns, slots: make([]int, len(columns))}
	for i := range s.slots {
		s.slots[i] = unwanted
	}
	rowBytes := 1
	for _, i := range wanted {
		if i < 0 || i >= len(columns) {
			return s, fmt.Errorf("votable: no column %d among %d", i, len(columns))
		}
		if s.slots[i] == unwanted {
			s.slots[i], s.fields = len(s.fields), append(s.fields, columns[i].Field)
			rowBytes += columns[i].heldBytes()
		}
		s.order = append(s.order, s.slots[i])
	}
	s.batchRows = max(1, maxBatchBytes/rowBytes)
	return s, nil
}

// rowError is a fault in a row, which only the stage that sees the chunks in order can give its number.
type rowError struct {
	row    int     // counted from the first row not yet consumed
	column *column // nil between cells
	line   int     // 0 if unknown
	cause  error
}

func (e *rowError) Error() string { return e.cause.Error() }

func (e *rowError) after(rows int64) error {
	place := []string{fmt.Sprintf("row %d", rows+int64(e.row)+1)}
	if e.column != nil {
		place = append(place, fmt.Sprintf("column %q", e.column.Name))
	}
	if e.line > 0 {
		place = append(place, fmt.Sprintf("line %d", e.line))
	}
	return fmt.Errorf("%s: %w", strings.Join(place, ", "), e.cause)
}

// Scan reads the rows and the rest of the document. It may be called once.
//
// It passes consume the given columns, in that order, as batches in the order of the file. A batch is never empty
// and belongs to the reader again when consume returns. Calls of consume never overlap, and its error is returned
// as it is. The rows are complete only if Scan returns nil: a service can report a failure after them.
func (r *Reader) Scan(ctx context.Context, columns []int, consume func(*table.Batch) error) error {
	if r.scanned {
		return errors.New("votable: the rows were already scanned")
	}
	r.scanned = true
	selected, err := selectColumns(r.columns, columns)
	if err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	in := r.doc.in
	in.source, in.step = cancellable{ctx, in.source}, r.chunkBytes
	serialization := r.serialization()
	switch serialization {
	case "TABLEDATA":
		err = r.scanRows(ctx, &textRows{selection: selected, in: in}, selected, consume)
	case "BINARY", "BINARY2":
		err = r.scanRows(ctx, newBinaryRows(in, selected, serialization == "BINARY2"), selected, consume)
	case "FITS":
		err = r.scanFITS(ctx, columns, consume)
	}
	if err != nil {
		return err
	}
	return r.conclude(isStreamed(serialization))
}

func (r *Reader) scanRows(ctx context.Context, format rowFormat, s selection, consume func(*table.Batch) error) error {
	parse := func(c *chunk) error {
		if c.batch == nil {
			c.batch = table.NewBatch(s.fields)
		}
		c.batch.Reset()
		return format.parse(c)
	}
	var seen cells
	deliver := func(c *chunk) error {
		for {
			if c.batch.Len() > 0 {
				if err := consume(c.batch.Project(s.order)); err != nil {
					return err
				}
			}
			r.rows += int64(c.rows)
			for found := range c.doubts {
				seen.doubt(found.column, found.reason)
			}
			if err := ctx.Err(); err != nil || len(c.data) == 0 {
				return err
			}
			if err := parse(c); err != nil {
				return err
			}
		}
	}
	err := parallel.Pipeline[chunk]{
		Workers: runtime.GOMAXPROCS(0), Produce: format.cut, Process: parse, Consume: deliver,
	}.Run(ctx)
	if fault, ok := errors.AsType[*rowError](err); ok {
		return r.explain(fault)
	}
	for i := range r.columns {
		for _, reason := range []string{guessedCharset, beyondRange} {
			if seen.doubts[doubt{&r.columns[i], reason}] {
				r.warn("column %q holds %s", r.columns[i].Name, reason)
			}
		}
	}
	return err
}

// explain places a fault in the table. If a service broke off a row to report a failure, that is the better cause.
func (r *Reader) explain(fault *rowError) error {
	if errors.Is(fault.cause, errPartialRow) && r.doc.finish() == nil {
		if reported := r.doc.reportedError(); reported != nil {
			fault.cause = reported
		}
	}
	return fault.after(r.rows)
}
