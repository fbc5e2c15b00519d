package table

import (
	"encoding/binary"
	"errors"
	"slices"
)

// An encoded batch is a version byte, a byte-order byte and the row count, followed for each column by its type,
// the null mask, the lengths of its cells if they vary, and the cells. Counts and lengths are unsigned varints.
const encodingVersion = 1

// byteOrderMark keeps a machine from reading cells that were packed in the other byte order.
var byteOrderMark = binary.NativeEndian.AppendUint16(nil, 'B'<<8|'L')[0]

var errEncoding = errors.New("table: damaged or unknown batch encoding")

// Encode appends the rows to dst in a compact form that Decode reads. The fields are not included.
func (b *Batch) Encode(dst []byte) []byte {
	dst = append(dst, encodingVersion, byteOrderMark)
	dst = binary.AppendUvarint(dst, uint64(b.Len()))
	for i := range b.Columns {
		c := &b.Columns[i]
		dst = append(dst, byte(c.typ))
		dst = binary.AppendUvarint(dst, uint64(len(c.nulls)))
		for _, null := range c.nulls {
			if null {
				dst = append(dst, 1)
			} else {
				dst = append(dst, 0)
			}
		}
		for row, end := range c.ends {
			dst = binary.AppendUvarint(dst, uint64(end-c.start(row)))
		}
		dst = binary.AppendUvarint(dst, uint64(len(c.data)))
		dst = append(dst, c.data...)
	}
	return dst
}

// Decode appends the rows that Encode wrote from a batch of the same fields. After an error the batch must be
// Reset before further use.
func (b *Batch) Decode(encoded []byte) error {
	if len(encoded) < 2 || encoded[0] != encodingVersion || encoded[1] != byteOrderMark {
		return errEncoding
	}
	in := decoder{rest: encoded[2:]}
	rows := in.count()
	for i := range b.Columns {
		if in.failed || !b.Columns[i].decode(&in, rows) {
			return errEncoding
		}
	}
	if in.failed || len(in.rest) > 0 {
		return errEncoding
	}
	return nil
}

func (c *Column) decode(in *decoder, rows int) bool {
	if typ := in.bytes(1); in.failed || Type(typ[0]) != c.typ {
		return false
	}
	mask := in.bytes(in.count())
	size := rows * c.cellSize
	if c.variable {
		if rows > len(in.rest) {
			return false
		}
		size, c.ends = 0, slices.Grow(c.ends, rows)
		for range rows {
			length := in.count()
			if length%max(c.cellSize, 1) != 0 || length > len(in.rest) {
				return false
			}
			size += length
			c.ends = append(c.ends, len(c.data)+size)
		}
	}
	cells := in.bytes(in.count())
	if in.failed || len(cells) != size || len(mask) > rows {
		return false
	}
	copy(c.extendData(size), cells)
	c.rows += rows
	for row, null := range mask {
		if null != 0 {
			c.SetNull(c.rows - rows + row)
		}
	}
	return true
}

// decoder reads counts and bytes, and remembers whether any were missing.
type decoder struct {
	rest   []byte
	failed bool
}

func (d *decoder) count() int {
	const most = 1<<31 - 1 // so that a count times a cell size cannot overflow
	value, size := binary.Uvarint(d.rest)
	if size <= 0 || value > most {
		d.failed = true
		return 0
	}
	d.rest = d.rest[size:]
	return int(value)
}

func (d *decoder) bytes(size int) []byte {
	if size > len(d.rest) {
		d.failed = true
		return nil
	}
	taken := d.rest[:size]
	d.rest = d.rest[size:]
	return taken
}
