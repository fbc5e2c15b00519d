// Package rawcell reads and writes the bytes of a cell whose type is known only at run time.
package rawcell

import (
	"encoding/binary"

	"github.com/skyquery-go/skyquery/table"
)

// Integer returns the first element in the bytes of an integer cell. For Uint64 it is the value's bit pattern.
func Integer(cell []byte, typ table.Type) int64 {
	switch typ.Size() {
	case 8:
		return int64(binary.NativeEndian.Uint64(cell))
	case 4:
		return int64(int32(binary.NativeEndian.Uint32(cell)))
	case 2:
		return int64(int16(binary.NativeEndian.Uint16(cell)))
	}
	return int64(cell[0])
}

// AppendInteger appends one element to the bytes of an integer cell. The value must fit the type.
func AppendInteger(cell []byte, value int64, typ table.Type) []byte {
	switch typ.Size() {
	case 8:
		return binary.NativeEndian.AppendUint64(cell, uint64(value))
	case 4:
		return binary.NativeEndian.AppendUint32(cell, uint32(value))
	case 2:
		return binary.NativeEndian.AppendUint16(cell, uint16(value))
	}
	return append(cell, byte(value))
}
