package parquet

import (
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
)

// decodeThrift fills a struct from the start of data, which it then refers to, and returns the bytes used. If data
// end too soon, the error is io.ErrUnexpectedEOF.
//
// The library allocates a list by its declared length and recurses without bound, so the data are walked first.
func decodeThrift(data []byte, into any) (size int, err error) {
	defer recovered(&err)
	var protocol thrift.CompactProtocol
	walk := thriftWalk{Reader: protocol.NewReaderFromBytes(data), structsLeft: min(len(data)/2+1, maxStructs)}
	if err := walk.value(thrift.STRUCT, 0); errors.Is(err, io.EOF) {
		return 0, io.ErrUnexpectedEOF
	} else if err != nil {
		return 0, err
	}
	size = walk.BytesRead()
	return size, thrift.NewDecoder(protocol.NewReaderFromBytes(data[:size])).Decode(into)
}

type thriftWalk struct {
	thrift.Reader
	structsLeft int
}

func (w *thriftWalk) value(typ thrift.Type, depth int) (err error) {
	if depth > maxNesting {
		return fmt.Errorf("it is nested deeper than the limit of %d", maxNesting)
	}
	switch typ {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		_, err = w.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = w.ReadInt64()
	case thrift.DOUBLE:
		_, err = w.ReadFloat64()
	case thrift.BINARY:
		_, err = w.ReadBytes()
	case thrift.LIST:
		err = w.list(depth)
	case thrift.STRUCT:
		err = w.fields(depth)
	default:
		err = fmt.Errorf("it has a field of the unknown type %d", typ)
	}
	return err
}

func (w *thriftWalk) list(depth int) error {
	list, err := w.ReadList()
	for i := int32(0); i < list.Size && err == nil; i++ {
		if list.Type == thrift.STRUCT {
			if w.structsLeft--; w.structsLeft < 0 {
				return fmt.Errorf("it has more entries than its size allows, or than the limit of %d", maxStructs)
			}
		}
		err = w.value(list.Type, depth+1)
	}
	return err
}

func (w *thriftWalk) fields(depth int) error {
	for {
		field, err := w.ReadField()
		if err != nil || field.Type == thrift.STOP {
			return err
		}
		if field.Type != thrift.TRUE && field.Type != thrift.FALSE { // whose value is their type
			if err := w.value(field.Type, depth+1); err != nil {
				return err
			}
		}
	}
}
