package split

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io"
	"math"
)

// A plan or a part is "SQS" and formatVersion, one byte each, and then frames. A frame is its kind, one byte; the length
// of its payload; the payload; and the CRC-32C of all bytes so far but the checksums. Numbers are little-endian uint32.
const (
	magic         = "SQS"
	formatVersion = 1
)

// The kinds of frame.
const (
	planFrame     = 'P' // JSON: the whole of a plan
	headFrame     = 'H' // the SHA-256 of the plan, and the stripe's number
	batchFrame    = 'B' // an encoded table.Batch
	runFrame      = 'R' // JSON: the Run of the batches since the last
	endFrame      = 'E' // JSON: what the stripe did
	unusableFrame = 'U' // text: why the stripe was not matched
)

var (
	errDamaged = &UnusableError{"a stored stripe or plan is damaged or cut short"}
	errVersion = &UnusableError{"a stripe or plan was stored by another version of skyquery"}
)

func checksum(sum uint32, data []byte) uint32 {
	return crc32.Update(sum, crc32.MakeTable(crc32.Castagnoli), data)
}

// frameWriter keeps its first error for flush.
type frameWriter struct {
	out *bufio.Writer
	sum uint32
}

func newFrameWriter(w io.Writer) *frameWriter {
	f := &frameWriter{out: bufio.NewWriterSize(w, 256<<10)}
	f.put(append([]byte(magic), formatVersion))
	return f
}

func (f *frameWriter) put(data []byte) {
	f.sum = checksum(f.sum, data)
	_, _ = f.out.Write(data) // the next write gives the error again
}

func (f *frameWriter) write(kind byte, payload []byte) error {
	if int64(len(payload)) > math.MaxUint32 {
		return errors.New("a row of the result is too long to be stored in a stripe")
	}
	f.put(binary.LittleEndian.AppendUint32([]byte{kind}, uint32(len(payload))))
	f.put(payload)
	_, err := f.out.Write(binary.LittleEndian.AppendUint32(nil, f.sum))
	return err
}

func (f *frameWriter) writeJSON(kind byte, value any) error {
	payload, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return f.write(kind, payload)
}

// frameReader tells a failure of its reader, which may pass, from bytes that are wrong or missing.
type frameReader struct {
	in     *bufio.Reader
	sum    uint32
	buffer bytes.Buffer
}

func newFrameReader(r io.Reader) (*frameReader, error) {
	f := &frameReader{in: bufio.NewReader(r)}
	switch start, err := f.take(int64(len(magic)) + 1); {
	case err != nil:
		return nil, err
	case !bytes.HasPrefix(start, []byte(magic)):
		return nil, errDamaged
	case start[len(magic)] != formatVersion:
		return nil, errVersion
	default:
		f.sum = checksum(0, start)
		return f, nil
	}
}

// take returns bytes that are valid until the next call. It allocates only for those that come.
func (f *frameReader) take(size int64) ([]byte, error) {
	f.buffer.Reset()
	_, err := io.CopyN(&f.buffer, f.in, size)
	if err == io.EOF { //nolint:errorlint // a reader that wraps it has failed
		err = errDamaged
	}
	return f.buffer.Bytes(), err
}

// next returns a payload that is valid until the next call.
func (f *frameReader) next() (kind byte, payload []byte, err error) {
	head, err := f.take(5)
	if err != nil {
		return 0, nil, err
	}
	kind, f.sum = head[0], checksum(f.sum, head)
	size := int64(binary.LittleEndian.Uint32(head[1:]))
	if payload, err = f.take(size + 4); err != nil {
		return 0, nil, err
	}
	if f.sum = checksum(f.sum, payload[:size]); f.sum != binary.LittleEndian.Uint32(payload[size:]) {
		return 0, nil, errDamaged
	}
	return kind, payload[:size], nil
}

func decodeJSON(payload []byte, value any) error {
	if json.Unmarshal(payload, value) != nil {
		return errDamaged
	}
	return nil
}

// EncodePlan returns the stored form of a plan, which must marshal as JSON.
func EncodePlan(plan any) ([]byte, error) {
	var stored bytes.Buffer
	f := newFrameWriter(&stored)
	if err := f.writeJSON(planFrame, plan); err != nil {
		return nil, err
	}
	err := f.out.Flush()
	return stored.Bytes(), err
}

// DecodePlan reads what EncodePlan wrote. Its error is an *UnusableError.
func DecodePlan(stored []byte, plan any) error {
	f, err := newFrameReader(bytes.NewReader(stored))
	if err != nil {
		return err
	}
	kind, payload, err := f.next()
	if err != nil || kind != planFrame {
		return errDamaged
	}
	return decodeJSON(payload, plan)
}
