package table

import (
	"math"
	"slices"
	"unsafe"
)

// Column holds the cells of one field, packed in the machine's byte order. A null cell of fixed size still takes
// its room: NaN for floats and complex numbers, else zeros or whatever the source held.
//
// Any number of goroutines may read a Column that none is changing. Slices that its methods return share its
// memory and are valid until it next changes.
type Column struct {
	typ      Type
	scalar   bool
	variable bool
	cellSize int // bytes in a cell, or the unit of a variable cell's length
	rows     int
	data     []byte
	ends     []int  // where each variable cell ends in data
	nulls    []bool // may be shorter than the column: the remaining cells are not marked
}

// Element is a Go type through which the elements of a column can be seen. Bool, Bit and Text are seen as uint8,
// and a complex number as two floats.
type Element interface {
	uint8 | int16 | int32 | int64 | uint16 | uint32 | uint64 | float32 | float64
}

// NewColumn returns an empty column for a field.
func NewColumn(f Field) Column {
	count, fixed := f.Elements()
	return Column{typ: f.Type, scalar: f.IsScalar(), variable: !fixed, cellSize: count * f.Type.Size()}
}

// Type returns the type of the elements.
func (c *Column) Type() Type { return c.typ }

// Len returns the number of cells.
func (c *Column) Len() int { return c.rows }

// Reset empties the column and keeps its memory.
func (c *Column) Reset() {
	c.rows, c.data, c.ends, c.nulls = 0, c.data[:0], c.ends[:0], c.nulls[:0]
}

// Cell returns the bytes of one cell: for a Text scalar, the string.
func (c *Column) Cell(row int) []byte {
	if !c.variable {
		return c.data[row*c.cellSize : (row+1)*c.cellSize]
	}
	return c.data[c.start(row):c.ends[row]]
}

func (c *Column) start(row int) int {
	switch {
	case !c.variable:
		return row * c.cellSize
	case row == 0:
		return 0
	}
	return c.ends[row-1]
}

// IsNull reports whether a cell is null. A float scalar that is NaN is null, since FITS and VOTable cannot tell
// the two apart.
func (c *Column) IsNull(row int) bool {
	switch {
	case c.scalar && c.typ == Float64:
		return math.IsNaN(Values[float64](c)[row])
	case c.scalar && c.typ == Float32:
		return math.IsNaN(float64(Values[float32](c)[row]))
	}
	return row < len(c.nulls) && c.nulls[row]
}

// NullMask tells which cells are marked null, for loops in which IsNull is too slow. Cells beyond its length are
// not marked, and float scalars never are: they hold NaN.
func (c *Column) NullMask() []bool { return c.nulls }

// SetNull makes an existing cell null.
func (c *Column) SetNull(row int) {
	switch c.typ {
	case Float32, Complex64:
		fill(CellValues[float32](c, row), float32(math.NaN()))
	case Float64, Complex128:
		fill(CellValues[float64](c, row), math.NaN())
	}
	if c.scalar && c.typ.IsFloat() {
		return
	}
	if row >= len(c.nulls) {
		c.nulls = append(c.nulls, make([]bool, row+1-len(c.nulls))...)
	}
	c.nulls[row] = true
}

// AppendNull adds a null cell.
func (c *Column) AppendNull() {
	if c.variable {
		c.AppendCell(nil)
	} else {
		clear(Extend[uint8](c, 1))
	}
	c.SetNull(c.rows - 1)
}

// AppendCell adds a copy of one cell's bytes: for a Text scalar, the string.
func (c *Column) AppendCell(cell []byte) {
	copy(c.extendCell(len(cell)), cell)
}

// extendCell adds a cell of the given bytes and returns it unfilled.
func (c *Column) extendCell(size int) []byte {
	if c.variable {
		c.ends = append(c.ends, len(c.data)+size)
	} else if size != c.cellSize {
		panic("table: cell does not have the size of its field")
	}
	c.rows++
	return c.extendData(size)
}

func (c *Column) extendData(size int) []byte {
	start := len(c.data)
	if size > cap(c.data)-start {
		c.reserveData(max(size, start/2, 64))
	}
	c.data = c.data[:start+size]
	return c.data[start:]
}

// reserveData allocates in words, so that the bytes are aligned for every Element.
func (c *Column) reserveData(size int) {
	if size <= cap(c.data)-len(c.data) {
		return
	}
	words := make([]uint64, (len(c.data)+size+7)/8)
	c.data = append(asBytes(words)[:0], c.data...)
}

func (c *Column) reserve(rows int) {
	if c.variable {
		c.ends = slices.Grow(c.ends, rows)
	} else {
		c.reserveData(rows * c.cellSize)
	}
}

// Values returns the elements of all cells, one cell after another.
func Values[T Element](c *Column) []T { return view[T](c.data) }

// CellValues returns the elements of one cell.
func CellValues[T Element](c *Column, row int) []T { return view[T](c.Cell(row)) }

// Append adds one cell that holds the given elements.
func Append[T Element](c *Column, elements ...T) { c.AppendCell(asBytes(elements)) }

// Extend adds cells to a column of fixed cell size and returns their elements, which the caller must fill.
func Extend[T Element](c *Column, rows int) []T {
	if c.variable {
		panic("table: Extend on a column of variable cells")
	}
	c.rows += rows
	return view[T](c.extendData(rows * c.cellSize))
}

func view[T Element](data []byte) []T {
	var element T
	count := len(data) / int(unsafe.Sizeof(element))
	if count == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(data))), count)
}

func asBytes[T Element](elements []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(elements))), len(elements)*int(unsafe.Sizeof(element)))
}

func fill[T any](elements []T, value T) {
	for i := range elements {
		elements[i] = value
	}
}
