// Package byteorder converts the big-endian numbers of FITS and VOTable to and from the machine's order.
package byteorder

import "encoding/binary"

// AppendSwapped appends src, which holds numbers of 1, 2, 4 or 8 bytes, in the other order. The conversion is the
// same in both directions.
func AppendSwapped(dst, src []byte, size int) []byte {
	if size == 1 {
		return append(dst, src...)
	}
	for ; len(src) > 0; src = src[size:] {
		switch size {
		case 2:
			dst = binary.NativeEndian.AppendUint16(dst, binary.BigEndian.Uint16(src))
		case 4:
			dst = binary.NativeEndian.AppendUint32(dst, binary.BigEndian.Uint32(src))
		default:
			dst = binary.NativeEndian.AppendUint64(dst, binary.BigEndian.Uint64(src))
		}
	}
	return dst
}
