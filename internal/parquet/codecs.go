package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

var errWrongSize = errors.New("it does not unpack to the size that it declares")

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderConcurrency(0))
})

// unpack fills dst exactly, and never takes more memory than that.
func unpack(codec format.CompressionCodec, dst, packed []byte) error {
	switch codec {
	case format.Snappy:
		if size, err := s2.DecodedLen(packed); err != nil || size != len(dst) {
			return errWrongSize
		}
		_, err := s2.Decode(dst, packed)
		return err
	case format.Zstd:
		decoder, err := zstdDecoder()
		if err != nil {
			return err
		}
		unpacked, err := decoder.DecodeAll(packed, dst[:0:len(dst)])
		if err == nil && len(unpacked) != len(dst) {
			return errWrongSize
		}
		copy(dst, unpacked)
		return err
	case format.Gzip:
		stream, err := gzip.NewReader(bytes.NewReader(packed))
		if err != nil {
			return err
		}
		return unpackStream(dst, stream)
	case format.Brotli:
		return unpackStream(dst, brotli.NewReader(bytes.NewReader(packed)))
	case format.Lz4, format.Lz4Raw:
		if codec == format.Lz4 && unpackHadoop(dst, packed) {
			return nil
		}
		return unpackLZ4(dst, packed)
	}
	return fmt.Errorf("it is compressed with %v, which is not supported: write it with Snappy, Zstandard or gzip", codec)
}

// unpackStream reads to the end, where a checksum is compared.
func unpackStream(dst []byte, stream io.Reader) error {
	if _, err := io.ReadFull(stream, dst); err != nil {
		return err
	}
	if extra, err := io.Copy(io.Discard, io.LimitReader(stream, 1)); err != nil || extra == 0 {
		return err
	}
	return errWrongSize
}

func unpackLZ4(dst, packed []byte) error {
	if size, err := lz4.UncompressBlock(packed, dst); err != nil || size == len(dst) {
		return err
	}
	return errWrongSize
}

// unpackHadoop tries the framing that some writers put around LZ4 blocks: two sizes before each.
func unpackHadoop(dst, packed []byte) bool {
	for len(packed) >= 8 {
		size, stored := uint64(binary.BigEndian.Uint32(packed)), uint64(binary.BigEndian.Uint32(packed[4:]))
		if packed = packed[8:]; size > uint64(len(dst)) || stored > uint64(len(packed)) || unpackLZ4(dst[:size], packed[:stored]) != nil {
			return false
		}
		dst, packed = dst[size:], packed[stored:]
	}
	return len(dst) == 0 && len(packed) == 0
}
