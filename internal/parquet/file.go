package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/skyquery-go/skyquery/internal/fileio"
	"github.com/skyquery-go/skyquery/table"
)

const encryptedMagic = "PARE"

// ErrNoFooter is about a file that does not end as Parquet does.
var ErrNoFooter = errors.New("the file is truncated, or is not Parquet: it ends without a footer")

// File is a Parquet file whose footer has been read. It is safe for concurrent use.
type File struct {
	input    io.ReaderAt
	dataEnd  int64
	footer   format.FileMetaData
	header   table.Header
	columns  []column
	leaves   int
	starts   []int64 // the first row of each row group
	warnings []string
}

// Open reads the footer of a file of the given size, and nothing else.
func Open(input io.ReaderAt, size int64) (*File, error) {
	f := &File{input: input}
	if err := f.readFooter(size); err != nil {
		return nil, err
	}
	if err := f.readSchema(); err != nil {
		return nil, fmt.Errorf("the schema in the footer at byte %d: %w", f.dataEnd, err)
	}
	if err := f.checkGroups(); err != nil {
		return nil, fmt.Errorf("the footer at byte %d is damaged: %w", f.dataEnd, err)
	}
	f.applyMetadata()
	return f, nil
}

func (f *File) readFooter(size int64) error {
	tail := make([]byte, 8)
	if size >= int64(len(magic)+len(tail)) {
		if err := fileio.ReadFull(f.input, tail, size-int64(len(tail))); err != nil {
			return err
		}
	}
	length := int64(binary.LittleEndian.Uint32(tail))
	switch f.dataEnd = size - int64(len(tail)) - length; {
	case string(tail[4:]) == encryptedMagic:
		return errors.New("the Parquet file is encrypted")
	case string(tail[4:]) != magic:
		return fmt.Errorf("%w at byte %d", ErrNoFooter, size)
	case f.dataEnd < int64(len(magic)):
		return fmt.Errorf("the file is damaged: it declares a footer of %d bytes, and ends at byte %d", length, size)
	case length > maxFooterBytes:
		return fmt.Errorf("the footer at byte %d is larger than the limit of %d MiB", f.dataEnd, maxFooterBytes>>20)
	}
	footer := make([]byte, length)
	if err := fileio.ReadFull(f.input, footer, f.dataEnd); err != nil {
		return err
	}
	if _, err := decodeThrift(footer, &f.footer); err != nil {
		return fmt.Errorf("the footer at byte %d is damaged: %w", f.dataEnd, err)
	}
	return nil
}

func (f *File) checkGroups() error {
	var rows int64
	for i, group := range f.footer.RowGroups {
		if len(group.Columns) != f.leaves {
			return fmt.Errorf("row group %d has %d columns, and the schema has %d", i+1, len(group.Columns), f.leaves)
		}
		if group.NumRows < 0 || group.NumRows > 1<<53-rows {
			return fmt.Errorf("row group %d declares %d rows", i+1, group.NumRows)
		}
		f.starts, rows = append(f.starts, rows), rows+group.NumRows
	}
	// Some writers leave the total at 0, and a file of a data set's schema alone may give that of the data set.
	if declared := f.footer.NumRows; declared != rows && declared != 0 && f.dataEnd > int64(len(magic)) {
		return fmt.Errorf("it declares %d rows, and its row groups hold %d", declared, rows)
	}
	f.footer.NumRows = rows
	return nil
}

// Header returns the table's name and columns. The caller must not change what it refers to.
func (f *File) Header() table.Header { return f.header }

// Warnings says what the user should know about the rows.
func (f *File) Warnings() []string { return f.warnings }

// Len returns the number of rows.
func (f *File) Len() int64 { return f.footer.NumRows }

// Groups returns the number of row groups.
func (f *File) Groups() int { return len(f.starts) }

// GroupLen returns the number of rows in a row group.
func (f *File) GroupLen(group int) int64 { return f.footer.RowGroups[group].NumRows }

// Members returns the paths of the files that a data set's _metadata file stands for. This package never opens them.
func (f *File) Members() []string {
	var paths []string
	for _, group := range f.footer.RowGroups {
		paths = append(paths, group.Columns[0].FilePath)
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// Nulls returns how many cells of a scalar column the statistics of a row group declare null.
func (f *File) Nulls(group, column int) int64 {
	return min(max(f.chunk(group, &f.columns[column]).MetaData.Statistics.NullCount, 0), f.GroupLen(group))
}

func (f *File) chunk(group int, c *column) *format.ColumnChunk {
	return &f.footer.RowGroups[group].Columns[c.leaf]
}

// Bounds returns limits on the values of a number column in a row group, rounded outwards, if its statistics
// give any that can be trusted.
func (f *File) Bounds(group, column int) (lowest, highest float64, known bool) {
	c := &f.columns[column]
	if !c.IsNumber() || c.convert != nil {
		return 0, 0, false
	}
	statistics := f.chunk(group, c).MetaData.Statistics
	low, high := statistics.MinValue, statistics.MaxValue
	if low == nil && high == nil && !c.unsigned { // the older fields are always in signed order
		low, high = statistics.Min, statistics.Max
	}
	if size := physicalSizes[c.physical]; len(low) != size || len(high) != size {
		return 0, 0, false
	}
	lowest, highest = c.beyond(c.number(low), math.Inf(-1)), c.beyond(c.number(high), math.Inf(1))
	return lowest, highest, lowest < highest // and neither is NaN
}

// beyond steps in the column's own precision, in which a condition may compare it.
func (c *column) beyond(bound, toward float64) float64 {
	if c.physical == format.Float {
		return float64(math.Nextafter32(float32(bound), float32(toward)))
	}
	return math.Nextafter(bound, toward)
}

func (c *column) number(stored []byte) float64 {
	switch {
	case c.physical == format.Double:
		return math.Float64frombits(binary.LittleEndian.Uint64(stored))
	case c.physical == format.Float:
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(stored)))
	case c.element == table.Uint64:
		return float64(binary.LittleEndian.Uint64(stored))
	}
	return float64(c.integer(stored))
}
