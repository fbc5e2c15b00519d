// Package texttable reads the tables that astronomers keep as text, and tells their format from their content. Its
// subpackages find the layout, cut the text into records and turn cells into values.
package texttable

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/skyquery-go/skyquery/internal/formula"
	"github.com/skyquery-go/skyquery/internal/texttable/cells"
	"github.com/skyquery-go/skyquery/internal/texttable/layout"
	"github.com/skyquery-go/skyquery/table"
)

// ErrNotTable says that a file is in none of the text formats.
var ErrNotTable = layout.ErrNotTable

// Options say which table to read, and where more may be known about it.
type Options = layout.Options

// Table is a text table whose columns have been typed. It is safe for concurrent use.
type Table struct {
	open   func() io.Reader
	layout *layout.Layout
	header table.Header
	// first is the place in a record of the first field. Bars at the start of every line make no column.
	first        int
	hasShortRows bool
	warnings     []string
}

// Open reads the whole text once, since a column's type is decided by all of its rows.
func Open(ctx context.Context, text io.ReaderAt, size int64, options Options) (*Table, error) {
	t := &Table{open: func() io.Reader { return io.NewSectionReader(text, 0, size) }}
	var err error
	if t.layout, err = layout.Find(ctx, t.open, options); err != nil {
		return nil, err
	}
	surveys, err := t.survey(ctx, endsInLine(text, size))
	if err != nil {
		return nil, err
	}
	columns := t.layout.Columns
	for column := range t.layout.Masks {
		surveys[column].AddNull()
	}
	isVoid := func(i int) bool { return columns[i].Name == "" && surveys[i].IsEmpty() }
	end := len(columns)
	for end > 1 && isVoid(end-1) {
		end--
	}
	if end > 1 && isVoid(0) {
		t.first = 1
	}
	nameApart(columns[t.first:end])
	t.warnings = slices.Concat(t.layout.Warnings, t.warnings, cells.Settle(columns, surveys, t.layout.Delimiter() == ';'))
	t.header = t.layout.Header
	for _, c := range columns[t.first:end] {
		t.header.Fields = append(t.header.Fields, c.Field)
	}
	if listBytes(t.header.Fields) > maxRowBytes {
		return nil, fmt.Errorf("a row would take more than the limit of %d MiB", maxRowBytes>>20)
	}
	return t, nil
}

const (
	maxRowBytes = 64 << 20
	// maxBatchBytes bounds a batch, since an empty cell can stand for a huge null array.
	maxBatchBytes = 4 << 20
)

func listBytes(fields []table.Field) int {
	return table.RowBytes(slices.DeleteFunc(slices.Clone(fields), table.Field.IsScalar)) - 1
}

// nameApart names the columns that have no name, and numbers those that repeat one.
func nameApart(columns []cells.Column) {
	uses := map[string]int{}
	for i := range columns {
		c := &columns[i]
		if c.Name = cmp.Or(c.Name, fmt.Sprint("col", i+1)); c.Guarded {
			c.Name = string(formula.Unguard([]byte(c.Name)))
		}
		for name := c.Name; uses[c.Name] > 0; uses[name]++ {
			c.Name = fmt.Sprint(name, "_", uses[name])
		}
		uses[c.Name]++
	}
}

// endsInLine reports whether the last byte of a text is printable.
func endsInLine(text io.ReaderAt, size int64) bool {
	var last [1]byte
	count, _ := text.ReadAt(last[:], size-1)
	return count == 1 && last[0] >= ' '
}

func (t *Table) survey(ctx context.Context, isUnended bool) ([]cells.Survey, error) {
	columns := t.layout.Columns
	all, equinox := make([]cells.Survey, len(columns)), equinoxColumn(columns)
	tally, err := eachBlock(ctx, t, 0, func(rows *rows, surveys *[]cells.Survey) error {
		if *surveys == nil {
			*surveys = make([]cells.Survey, len(columns))
		}
		for clear(*surveys); rows.next(); {
			if equinox >= 0 && t.layout.Informal && isOldEquinox(rows.cells[equinox]) {
				rows.tally.oldEquinox.add(rows.line)
			}
			for i, cell := range rows.cells {
				if err := (*surveys)[i].Add(&columns[i], cell, rows.line); err != nil {
					return rows.inColumn(i, err)
				}
			}
		}
		return rows.err
	}, func(surveys *[]cells.Survey) error {
		for i, s := range *surveys {
			all[i].Merge(s)
		}
		return nil
	})
	if err == nil && tally.rows < t.layout.DeclaredRows {
		err = fmt.Errorf("the file is truncated: it ends after row %d, and %s says that there are %d; correct that if rows were removed on purpose",
			tally.rows, t.layout.DeclaredBy, t.layout.DeclaredRows)
	}
	tally.unended = tally.unended || isUnended && tally.rows == 0 // cut in the header
	t.warnings, t.hasShortRows = tally.warnings(t.layout), tally.short.count > 0
	return all, err
}

// Header returns the columns.
func (t *Table) Header() table.Header { return t.header }

// Scan hands consume the given columns of every row, in order. It returns warnings about how the text was read.
func (t *Table) Scan(ctx context.Context, columns []int, consume func(*table.Batch) error) (warnings []string, err error) {
	fields := table.Select(t.header.Fields, columns)
	places, masks := make([]int, len(columns)), make([]int, len(columns))
	for i, column := range columns {
		places[i], masks[i] = t.first+column, -1
		if mask, masked := t.layout.Masks[places[i]]; masked {
			masks[i] = mask
		}
	}
	maxRecords := 0
	// Only in full rows between delimiters does every scalar take up text: a line of fixed columns may stop early.
	if size := listBytes(fields); size > 0 || t.layout.Delimiter() == 0 || t.hasShortRows {
		maxRecords = max(1, maxBatchBytes/(size+8*len(fields)))
	}
	_, err = eachBlock(ctx, t, maxRecords, func(rows *rows, batch *table.Batch) error {
		if batch.Columns == nil {
			*batch = *table.NewBatch(fields)
		}
		for batch.Reset(); rows.next(); {
			for i, place := range places {
				cell := rows.cells[place]
				if masks[i] >= 0 && strings.EqualFold(string(rows.cells[masks[i]]), "true") {
					cell = nil
				}
				if err := t.layout.Columns[place].Append(&batch.Columns[i], cell); err != nil {
					return rows.inColumn(place, err)
				}
			}
		}
		return rows.err
	}, func(batch *table.Batch) error {
		if batch.Len() == 0 {
			return nil
		}
		return consume(batch)
	})
	return t.warnings, err
}
