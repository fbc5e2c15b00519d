package fits

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/table"
)

// Table is a binary or ASCII table in a file. It is safe for concurrent use.
type Table struct {
	file     io.ReaderAt
	hdu      hdu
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
	if h.values["ZIMAGE"] == "T" || h.values["ZTABLE"] == "T" {
		return nil, fmt.Errorf("HDU %v is tile-compressed: unpack it with funpack", h)
	}
	if h.primary.values["COLFITS"] == "T" {
		return nil, errors.New("the file is STILTS's column-oriented colfits, which is not read: convert it with stilts tcopy ofmt=fits")
	}
	t := &Table{file: file, hdu: h, dataOffset: h.dataOffset}
	if err := t.parseLayout(h); err != nil {
		return nil, fmt.Errorf("HDU %v: %w", h, err)
	}
	t.header = table.Header{Name: h.values["EXTNAME"], Frame: tableFrame(h)}
	for _, c := range t.columns {
		t.header.Fields = append(t.header.Fields, c.Field)
	}
	if name == "" {
		if t.warnings, err = h.othersLeftOut(file, size); err != nil {
			return nil, err
		}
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
	if rowSize > maxRowBytes {
		return fmt.Errorf("a row of %d bytes is over the limit of %d MiB", rowSize, maxRowBytes>>20)
	}
	if rows > h.dataBytes/rowSize {
		return errors.New("BITPIX, NAXIS or GCOUNT is not that of a table")
	}
	t.rows = int(rows)
	t.heapOffset, t.heapSize = h.dataOffset+heapStart, h.dataBytes-heapStart
	t.rowSize = int(rowSize)
	if h.values["XTENSION"] == "TABLE" {
		return t.parseASCIIColumns(int(columns))
	}
	return t.parseBinaryColumns(int(columns))
}

func (t *Table) parseBinaryColumns(count int) error {
	headers := make([]columnHeader, count)
	for i := range headers {
		headers[i] = columnHeader{t.hdu.header, strconv.Itoa(i + 1)}
	}
	// Beyond the standard's limit, STILTS packs the other columns into the last and describes them in HIERARCH cards.
	if all, err := t.hdu.count("XT_NCOL"); err == nil && t.hdu.values["XT_ICOL"] == strconv.Itoa(count) {
		if all > maxWideColumns {
			return fmt.Errorf("the table has %d columns, more than the limit of %d", all, maxWideColumns)
		}
		extended := t.hdu.hierarchy("XT")
		for headers = headers[:count-1]; len(headers) < int(all); {
			headers = append(headers, columnHeader{extended, strconv.Itoa(len(headers) + 1)})
		}
	}
	offset := 0
	for _, h := range headers {
		c, err := parseColumn(h)
		if err != nil {
			return err
		}
		c.offset, offset = offset, offset+c.width()
		t.columns = append(t.columns, c)
	}
	if offset != t.rowSize {
		return fmt.Errorf("the columns take %d bytes a row, but NAXIS1 = %d", offset, t.rowSize)
	}
	return nil
}

// Keyword returns the value of a card in the table's header, or "" if there is none.
func (t *Table) Keyword(name string) string { return t.hdu.values[name] }

// VOTable returns the document in which a FITS-plus file describes its tables, or nil, and this one's number there.
func (t *Table) VOTable() (document io.Reader, number int) {
	primary := t.hdu.primary
	if primary.values["VOTMETA"] != "T" {
		return nil, 0
	}
	size, _ := primary.dataSize() // it was checked on the way to the table
	return io.NewSectionReader(t.file, primary.size, size), t.hdu.number
}

// Warnings says what the user should know about how the table was chosen.
func (t *Table) Warnings() []string { return t.warnings }

// Header returns the table's name and columns.
func (t *Table) Header() table.Header { return t.header }

// Len returns the number of rows.
func (t *Table) Len() int { return t.rows }
