package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/format"
)

var errShortPage = errors.New("the page holds fewer values than it declares")

// values is a run of values, either of one width or each with its end.
type values struct {
	data  []byte
	width int
	ends  []int
}

func (v *values) len() int {
	if v.width == 0 {
		return len(v.ends)
	}
	return len(v.data) / v.width
}

func (v *values) at(i int) []byte {
	switch {
	case v.width > 0:
		return v.data[i*v.width : (i+1)*v.width]
	case i == 0:
		return v.data[:v.ends[0]]
	}
	return v.data[v.ends[i-1]:v.ends[i]]
}

func (v *values) reset(width int) { v.data, v.width, v.ends = v.data[:0], width, v.ends[:0] }

func (v *values) add(value []byte) {
	if v.data = append(v.data, value...); v.width == 0 {
		v.ends = append(v.ends, len(v.data))
	}
}

// decodeValues decodes count stored values. The result may lie in encoded, or else in buffer's memory.
func (c *column) decodeValues(buffer *values, encoding format.Encoding, encoded []byte, count int, memory *claim) (_ values, err error) {
	buffer.reset(c.width)
	isInteger := c.physical == format.Int32 || c.physical == format.Int64
	isBytes := c.physical == format.ByteArray || c.physical == format.FixedLenByteArray
	switch {
	case count == 0:
	case encoding == format.Plain && c.physical == format.Boolean:
		err = buffer.unpackBits(encoded, count)
	case encoding == format.Plain && c.width == 0:
		err = buffer.decodeByteArrays(encoded, count)
	case (encoding == format.Plain || encoding == format.ByteStreamSplit) && len(encoded) < count*c.width:
		err = errShortPage
	case encoding == format.Plain:
		return values{data: encoded[:count*c.width], width: c.width}, nil
	case encoding == format.ByteStreamSplit && c.width > 0:
		buffer.joinStreams(encoded, count)
	case encoding == format.RLE && c.physical == format.Boolean:
		if encoded, _, err = cutSized(encoded); err == nil {
			buffer.data, err = decodeLevels(buffer.data, encoded, 1, count)
		}
	case encoding == format.DeltaBinaryPacked && isInteger:
		err = buffer.decodeDeltas(encoded, count)
	case encoding == format.DeltaLengthByteArray && isBytes:
		err = buffer.decodeSuffixes(encoded, make([]int32, count), memory)
	case encoding == format.DeltaByteArray && isBytes:
		var prefixes []int32
		if prefixes, encoded, err = cutLengths(encoded, count); err == nil {
			err = buffer.decodeSuffixes(encoded, prefixes, memory)
		}
	default:
		err = fmt.Errorf("the encoding %v is not one for %v", encoding, c.physical)
	}
	return *buffer, err
}

// cutSized splits off a piece that has its length before it.
func cutSized(data []byte) (piece, rest []byte, err error) {
	if len(data) < 4 || uint64(binary.LittleEndian.Uint32(data)) > uint64(len(data)-4) {
		return nil, nil, errShortPage
	}
	end := 4 + int(binary.LittleEndian.Uint32(data))
	return data[4:end], data[end:], nil
}

func (v *values) unpackBits(encoded []byte, count int) error {
	if len(encoded) < (count+7)/8 {
		return errShortPage
	}
	v.data = resized(v.data, count)
	for i := range v.data {
		v.data[i] = encoded[i/8] >> (i % 8) & 1
	}
	return nil
}

func (v *values) decodeByteArrays(encoded []byte, count int) error {
	for range count {
		value, rest, err := cutSized(encoded)
		if err != nil {
			return err
		}
		v.add(value)
		encoded = rest
	}
	return nil
}

func (v *values) joinStreams(encoded []byte, count int) {
	v.data = resized(v.data, count*v.width)
	for stream := range v.width {
		for i, b := range encoded[stream*(len(encoded)/v.width):][:count] {
			v.data[i*v.width+stream] = b
		}
	}
}

// cutRuns returns the runs of the RLE and bit-packing hybrid that hold count values. The library decodes whatever
// the runs declare, so that is bounded here.
func cutRuns(encoded []byte, bitWidth, count int) ([]byte, error) {
	const mostPadding = 1 << 16
	at := 0
	for left := uint64(count); left > 0; {
		header, size := binary.Uvarint(encoded[at:])
		if size <= 0 || header>>1 > left+mostPadding {
			return nil, errShortPage
		}
		length, stored := header>>1, uint64(bitWidth+7)/8
		if bitPacked := header&1 == 1; bitPacked {
			length, stored = 8*length, length*uint64(bitWidth)
		} else if length == 0 {
			stored = 0
		}
		if length > left+mostPadding {
			return nil, errShortPage
		}
		if at += size; stored > uint64(len(encoded)-at) {
			// Some writers leave out the padding of the last run.
			if header&1 == 0 || length < left || left*uint64(bitWidth) > 8*uint64(len(encoded)-at) {
				return nil, errShortPage
			}
			return append(encoded[:len(encoded):len(encoded)], make([]byte, at+int(stored)-len(encoded))...), nil
		}
		at, left = at+int(stored), left-min(left, length)
	}
	return encoded[:at], nil
}

func decodeLevels(dst []uint8, encoded []byte, highest uint8, count int) ([]uint8, error) {
	runs, err := cutRuns(encoded, bits.Len8(highest), count)
	if err != nil {
		return nil, err
	}
	if dst, err = (&rle.Encoding{BitWidth: bits.Len8(highest)}).DecodeLevels(dst, runs); err != nil {
		return nil, err
	}
	for _, level := range dst[:count] {
		if level > highest {
			return nil, fmt.Errorf("a level of %d is above the schema's %d", level, highest)
		}
	}
	return dst[:count], nil
}

// cutPackedLevels decodes the deprecated BIT_PACKED encoding, which has the highest bit first.
func cutPackedLevels(dst []uint8, page []byte, highest uint8, count int) (levels, rest []byte, err error) {
	width := bits.Len8(highest)
	if len(page) < (count*width+7)/8 {
		return nil, nil, errShortPage
	}
	dst = resized(dst, count)
	clear(dst)
	for bit := range count * width {
		dst[bit/width] = min(dst[bit/width]<<1|page[bit/8]>>(7-bit%8)&1, highest)
	}
	return dst, page[(count*width+7)/8:], nil
}

func decodeIndexes(dst []int32, encoded []byte, count, entries int) ([]int32, error) {
	if count == 0 {
		return dst[:0], nil
	}
	if len(encoded) == 0 || encoded[0] > 32 {
		return nil, errShortPage
	}
	runs, err := cutRuns(encoded[1:], int(encoded[0]), count)
	if err != nil {
		return nil, err
	}
	clear(dst[:cap(dst)]) // the library leaves a run of width 0 as it finds it
	if dst, err = (&rle.Encoding{BitWidth: int(encoded[0])}).DecodeInt32(dst, runs); err != nil {
		return nil, err
	}
	for _, index := range dst[:count] {
		if index < 0 || int(index) >= entries {
			return nil, fmt.Errorf("it refers to entry %d of a dictionary of %d", index, entries)
		}
	}
	return dst[:count], nil
}

// cutDeltas splits off count DELTA_BINARY_PACKED integers. It checks that they are all there, since the library
// allocates by their header and makes up what is missing.
func cutDeltas(encoded []byte, count, mostBits int) (deltas, rest []byte, err error) {
	at := 0
	next := func() uint64 {
		value, size := binary.Uvarint(encoded[at:])
		if size <= 0 {
			err, size = errShortPage, 0
		}
		at += size
		return value
	}
	blockLength, miniblocks, total, _ := next(), next(), next(), next()
	if err != nil || total != uint64(count) || miniblocks == 0 || blockLength < miniblocks || blockLength > 1<<20 {
		return nil, nil, errShortPage
	}
	for left, length := count-1, int(blockLength/miniblocks); left > 0; {
		if next(); err != nil || int(miniblocks) > len(encoded)-at {
			return nil, nil, errShortPage
		}
		widths := encoded[at:][:miniblocks]
		at += len(widths)
		for i := 0; i < len(widths) && left > 0; i++ {
			width := int(widths[i])
			if width > mostBits || min(left, length)*width > 8*(len(encoded)-at) {
				return nil, nil, errShortPage
			}
			at, left = min(at+length*width/8, len(encoded)), left-length
		}
	}
	return encoded[:at], encoded[at:], nil
}

func (v *values) decodeDeltas(encoded []byte, count int) error {
	// Some writers take the differences of 32-bit integers in 64 bits, and either way the low bits are right.
	deltas, _, err := cutDeltas(encoded, count, 64)
	if err != nil {
		return err
	}
	integers, err := new(delta.BinaryPackedEncoding).DecodeInt64(nil, deltas)
	for _, integer := range integers {
		v.data = binary.LittleEndian.AppendUint64(v.data, uint64(integer))[:len(v.data)+v.width]
	}
	return err
}

func cutLengths(encoded []byte, count int) (lengths []int32, rest []byte, err error) {
	if encoded, rest, err = cutDeltas(encoded, count, 32); err == nil {
		lengths, err = new(delta.BinaryPackedEncoding).DecodeInt32(nil, encoded)
	}
	return lengths, rest, err
}

// decodeSuffixes decodes strings that each begin with a prefix of the one before.
func (v *values) decodeSuffixes(encoded []byte, prefixes []int32, memory *claim) error {
	lengths, encoded, err := cutLengths(encoded, len(prefixes))
	if err != nil {
		return err
	}
	var previous []byte
	for i, length := range lengths {
		prefix := int(prefixes[i])
		if length < 0 || int(length) > len(encoded) || prefix < 0 || prefix > len(previous) || v.width > 0 && prefix+int(length) != v.width {
			return errShortPage
		}
		if err := memory.take(int64(prefix)); err != nil {
			return err
		}
		previous = append(previous[:prefix], encoded[:length]...)
		v.add(previous)
		encoded = encoded[length:]
	}
	return nil
}
