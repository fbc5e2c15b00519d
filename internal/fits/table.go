package fits

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/table"
)

// Table is a binary table in a file. It is safe for concurrent use.
type Table struct {
	file     io.ReaderAt
	header   table.Header
	columns  []column
	warnings []string

	rows, rowSize int
	dataOffset    int64
	heapOffset    int64
	heapSize      int64
	loaded        atomic.Pointer[[]byte] // all the rows, after Load
}

// Open reads the header of the table with the given EXTNAME or HDU number, or of the first if name is empty. It
// checks that the file, of the given size, holds all the data that the header declares.
func Open(file io.ReaderAt, size int64, name string) (*Table, error) {
	h, err := findTable(file, size, name)
	if err != nil {
		return nil, err
	}
	if h.values["XTENSION"] == "TABLE" {
		return nil, fmt.Errorf("HDU %v is an ASCII table, and only binary tables can be read", h)
	}
	if h.values["ZIMAGE"] == "T" || h.values["ZTABLE"] == "T" {
		return nil, fmt.Errorf("HDU %v is tile-compressed: unpack it with funpack", h)
	}
	t := &Table{file: file, dataOffset: h.dataOffset}
	if err := t.parseLayout(h); err != nil {
		return nil, fmt.Errorf("HDU %v: %w", h, err)
	}
	t.header = table.Header{Name: h.values["EXTNAME"], Frame: tableFrame(h)}
	for _, c := range t.columns {
		t.header.Fields = append(t.header.Fields, c.Field)
	}
	if next, ok := h.continuation(file, size); ok && name == "" {
		t.warnings = []string{fmt.Sprintf("only HDU %v was read, and HDU %v has the same columns: set table to choose", h, next)}
	}
	applyAstropyMetadata(&t.header, h.comments)
	return t, nil
}

func (t *Table) parseLayout(h hdu) error {
	rowSize, rowSizeErr := h.count("NAXIS1")
	rows, rowsErr := h.count("NAXIS2")
	columns, columnsErr := h.count("TFIELDS")
	heapStart, heapErr := h.countOr("THEAP", rowSize*rows)
	if err := errors.Join(rowSizeErr, rowsErr, columnsErr, heapErr); err != nil {
		return err
	}
	if rowSize == 0 || columns == 0 || columns > maxColumns {
		return fmt.Errorf("a table of %d columns and %d bytes a row cannot be read", columns, rowSize)
	}
	if rows > h.dataBytes/rowSize {
		return errors.New("BITPIX, NAXIS or GCOUNT is not that of a binary table")
	}
	t.rows = int(rows)
	t.heapOffset, t.heapSize = h.dataOffset+heapStart, h.dataBytes-heapStart
	for number := 1; number <= int(columns); number++ {
		c, err := parseColumn(h.header, number)
		if err != nil {
			return err
		}
		c.offset = t.rowSize
		t.rowSize += c.width()
		t.columns = append(t.columns, c)
	}
	if int64(t.rowSize) != rowSize {
		return fmt.Errorf("the columns take %d bytes a row, but NAXIS1 = %d", t.rowSize, rowSize)
	}
	return nil
}

// Warnings says what the user should know about how the table was chosen.
func (t *Table) Warnings() []string { return t.warnings }

// Header returns the table's name and columns.
func (t *Table) Header() table.Header { return t.header }

// Len returns the number of rows.
func (t *Table) Len() int { return t.rows }
