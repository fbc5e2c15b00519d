package table

// NoRow stands for a null cell in a list of rows to take.
const NoRow = -1

// Take appends the listed cells of src, a column of the same type and shape.
func (c *Column) Take(src *Column, rows []int) {
	first := c.rows
	var absent bool
	switch {
	case c.variable:
		absent = c.takeCells(src, rows)
	case c.cellSize == 8:
		absent = takeWords(Extend[uint64](c, len(rows)), Values[uint64](src), rows)
	case c.cellSize == 4:
		absent = takeWords(Extend[uint32](c, len(rows)), Values[uint32](src), rows)
	case c.cellSize == 2:
		absent = takeWords(Extend[uint16](c, len(rows)), Values[uint16](src), rows)
	case c.cellSize == 1:
		absent = takeWords(Extend[uint8](c, len(rows)), Values[uint8](src), rows)
	default:
		absent = c.takeCells(src, rows)
	}
	if !absent && len(src.nulls) == 0 {
		return
	}
	for i, row := range rows {
		if row == NoRow || row < len(src.nulls) && src.nulls[row] {
			c.SetNull(first + i)
		}
	}
}

func takeWords[T Element](dst, src []T, rows []int) (absent bool) {
	dst = dst[:len(rows)]
	for i, row := range rows {
		if row == NoRow {
			dst[i], absent = 0, true
		} else {
			dst[i] = src[row]
		}
	}
	return absent
}

func (c *Column) takeCells(src *Column, rows []int) (absent bool) {
	for _, row := range rows {
		if row == NoRow {
			c.AppendNull()
			absent = true
		} else {
			c.AppendCell(src.Cell(row))
		}
	}
	return absent
}

// AppendRange appends cells from up to, but not including, to of src, a column of the same type and shape.
func (c *Column) AppendRange(src *Column, from, to int) {
	start := src.start(from)
	if c.variable {
		shift := len(c.data) - start
		for _, end := range src.ends[from:to] {
			c.ends = append(c.ends, end+shift)
		}
	}
	cells := src.data[start:src.start(to)]
	copy(c.extendData(len(cells)), cells)
	if from < len(src.nulls) {
		c.nulls = append(c.nulls, make([]bool, c.rows-len(c.nulls))...)
		c.nulls = append(c.nulls, src.nulls[from:min(to, len(src.nulls))]...)
	}
	c.rows += to - from
}
