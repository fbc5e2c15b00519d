package table

// Batch is a run of rows, held as columns of equal length. A batch without columns has no rows.
type Batch struct {
	Columns []Column
}

// NewBatch returns an empty batch with one column for each field.
func NewBatch(fields []Field) *Batch {
	b := &Batch{Columns: make([]Column, len(fields))}
	for i, f := range fields {
		b.Columns[i] = NewColumn(f)
	}
	return b
}

// Len returns the number of rows.
func (b *Batch) Len() int {
	if len(b.Columns) == 0 {
		return 0
	}
	return b.Columns[0].rows
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() {
	for i := range b.Columns {
		b.Columns[i].Reset()
	}
}

// Reserve makes room for that many more rows, apart from the contents of variable cells.
func (b *Batch) Reserve(rows int) {
	for i := range b.Columns {
		b.Columns[i].reserve(rows)
	}
}

// Bytes returns the memory that the cells take.
func (b *Batch) Bytes() int64 {
	var total int64
	for i := range b.Columns {
		c := &b.Columns[i]
		total += int64(len(c.data) + 8*len(c.ends) + len(c.nulls))
	}
	return total
}

// Project returns a read-only batch of the given columns. It shares their memory.
func (b *Batch) Project(columns []int) *Batch {
	projected := &Batch{Columns: make([]Column, len(columns))}
	for i, column := range columns {
		projected.Columns[i] = b.Columns[column]
	}
	return projected
}

// Take appends the listed rows of src, a batch of the same fields. NoRow gives a row of nulls.
func (b *Batch) Take(src *Batch, rows []int) {
	for i := range b.Columns {
		b.Columns[i].Take(&src.Columns[i], rows)
	}
}

// AppendRange appends rows from up to, but not including, to of src, a batch of the same fields.
func (b *Batch) AppendRange(src *Batch, from, to int) {
	for i := range b.Columns {
		b.Columns[i].AppendRange(&src.Columns[i], from, to)
	}
}
