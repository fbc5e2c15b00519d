package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/parquet-go/parquet-go/format"

	"github.com/skyquery-go/skyquery/internal/fileio"
	"github.com/skyquery-go/skyquery/internal/rawcell"
	"github.com/skyquery-go/skyquery/table"
)

// window reads the bytes of a column chunk from start to end, some way ahead.
type window struct {
	input   io.ReaderAt
	at, end int64
	ahead   int64
	held    []byte // what has been read from at onwards
	buffer  []byte
}

// peek returns at least size bytes, or all that are left. They are valid until the next call.
func (w *window) peek(size int) ([]byte, error) {
	left := w.end - w.at
	if int64(len(w.held)) >= min(int64(size), left) {
		return w.held, nil
	}
	kept := len(w.held)
	w.buffer = resized(w.buffer, int(min(int64(size)+w.ahead, left)))
	copy(w.buffer, w.held)
	w.held = w.buffer
	return w.held, fileio.ReadFull(w.input, w.held[kept:], w.at+int64(kept))
}

func (w *window) skip(size int) {
	w.at, w.held = w.at+int64(size), w.held[min(size, len(w.held)):]
}

// pages decodes the pages of a column chunk, one at a time.
type pages struct {
	*column
	window
	codec  format.CompressionCodec
	memory claim // for the current page
	start  int64 // of the current page
	// unread counts the entries, null or not, that the footer declares beyond the current page.
	unread int64

	// The current page has this many entries. The levels are empty where the schema has none.
	entries                  int
	definitions, repetitions []uint8
	// elements holds its values as the table does. If indexed, it is the dictionary, and indexes picks from it.
	elements values
	indexed  bool
	indexes  []int32

	dictionary         *values
	longest            int // in the dictionary
	unpacked           []byte
	decoded, converted values
}

var errShortChunk = errors.New("the column has fewer values than the footer declares")

func (p *pages) readHeader() (header format.PageHeader, err error) {
	const mostBytes = 16 << 20 // statistics may hold whole values
	p.start = p.at
	for size := 256; ; size *= 16 {
		data, err := p.peek(size)
		if err != nil {
			return header, err
		} else if len(data) == 0 {
			return header, errShortChunk
		}
		used, err := decodeThrift(data, &header)
		if errors.Is(err, io.ErrUnexpectedEOF) && int64(len(data)) < p.end-p.at && size < mostBytes {
			continue
		} else if err != nil {
			return header, fmt.Errorf("its header is damaged: %w", err)
		}
		p.skip(used)
		switch stored, unpacked := header.CompressedPageSize, header.UncompressedPageSize; {
		case stored < 0 || unpacked < 0 || int64(stored) > p.end-p.at:
			return header, fmt.Errorf("it declares %d bytes, and its column has %d left", stored, p.end-p.at)
		case max(stored, unpacked) > maxPageBytes:
			return header, fmt.Errorf("it is larger than the limit of %d MiB", maxPageBytes>>20)
		}
		return header, nil
	}
}

// next moves to the next page of data. If that has at most skippable entries, they are counted but not decoded.
func (p *pages) next(skippable int64) error {
	for {
		header, err := p.readHeader()
		if err != nil {
			return err
		}
		p.memory.release()
		count := header.DataPageHeader.V.NumValues
		switch header.Type {
		case format.DictionaryPage:
			err = p.readDictionary(&header)
		case format.DataPageV2:
			count = header.DataPageHeaderV2.V.NumValues
			fallthrough
		case format.DataPage:
			if p.entries, p.unread = int(count), p.unread-int64(count); count < 0 || p.unread < 0 {
				return errors.New("the column has more values than the footer declares")
			}
			if int64(count) > skippable {
				err = p.readData(&header)
			}
		}
		if p.skip(int(header.CompressedPageSize)); err != nil || count > 0 && header.Type != format.DictionaryPage && header.Type != format.IndexPage {
			return err
		}
	}
}

// readBody returns a page's first bytes, which are never compressed, and the rest of it unpacked.
func (p *pages) readBody(header *format.PageHeader, plain int, compressed bool) (first, rest []byte, err error) {
	stored, err := p.peek(int(header.CompressedPageSize))
	if err != nil {
		return nil, nil, err
	}
	stored = stored[:header.CompressedPageSize]
	size := int(header.UncompressedPageSize) - plain
	switch {
	case header.CRC != 0 && crc32.ChecksumIEEE(stored) != uint32(header.CRC):
		return nil, nil, errors.New("it is damaged: its checksum is wrong")
	case plain > len(stored) || size < 0:
		return nil, nil, errShortPage
	case !compressed || p.codec == format.Uncompressed:
		return stored[:plain], stored[plain:], nil
	case size == 0:
		return stored[:plain], nil, nil
	}
	if err := p.memory.take(int64(size)); err != nil {
		return nil, nil, err
	}
	p.unpacked = resized(p.unpacked, size)
	if err := unpack(p.codec, p.unpacked, stored[plain:]); err != nil {
		return nil, nil, fmt.Errorf("it cannot be unpacked: %w", err)
	}
	return stored[:plain], p.unpacked, nil
}

func (p *pages) readDictionary(header *format.PageHeader) error {
	count := int(header.DictionaryPageHeader.V.NumValues)
	if p.dictionary != nil || count < 0 || !header.DictionaryPageHeader.Valid {
		return errors.New("it is a second or damaged dictionary")
	}
	_, body, err := p.readBody(header, 0, true)
	if err != nil {
		return err
	}
	entries, err := p.readElements(format.Plain, body, count)
	if err != nil {
		return err
	}
	p.dictionary = &values{bytes.Clone(entries.data), entries.width, entries.ends}
	p.converted, p.memory.held = values{}, 0 // the dictionary keeps both
	for i := range p.dictionary.ends {
		p.longest = max(p.longest, len(p.dictionary.at(i)))
	}
	return nil
}

func (p *pages) readData(header *format.PageHeader) (err error) {
	if err := p.memory.take(2 * int64(p.entries)); err != nil {
		return err
	}
	var body []byte
	encoding := header.DataPageHeader.V.Encoding
	if header.Type == format.DataPage {
		body, err = p.readLevels(header)
	} else {
		encoding = header.DataPageHeaderV2.V.Encoding
		body, err = p.readLevelsV2(header)
	}
	if err != nil {
		return err
	}
	count := p.entries
	if p.defined > 0 {
		count = bytes.Count(p.definitions, []byte{p.defined})
	}
	//nolint:staticcheck // files still have the deprecated one
	if p.indexed = count > 0 && (encoding == format.PlainDictionary || encoding == format.RLEDictionary); !p.indexed {
		p.elements, err = p.readElements(encoding, body, count)
		return err
	}
	if p.dictionary == nil {
		return errors.New("its dictionary is missing")
	}
	if err = p.memory.take(4 * int64(count)); err == nil {
		p.elements = *p.dictionary
		p.indexes, err = decodeIndexes(p.indexes, body, count, p.dictionary.len())
	}
	return err
}

// readLevels returns what follows the levels.
func (p *pages) readLevels(header *format.PageHeader) (body []byte, err error) {
	_, body, err = p.readBody(header, 0, true)
	cut := func(levels *[]uint8, encoding format.Encoding, highest uint8) {
		var encoded []byte
		switch {
		case err != nil || highest == 0:
		case encoding == format.BitPacked:
			*levels, body, err = cutPackedLevels(*levels, body, highest, p.entries)
		default:
			if encoded, body, err = cutSized(body); err == nil {
				*levels, err = decodeLevels(*levels, encoded, highest, p.entries)
			}
		}
	}
	cut(&p.repetitions, header.DataPageHeader.V.RepetitionLevelEncoding, uint8(len(p.lists)))
	cut(&p.definitions, header.DataPageHeader.V.DefinitionLevelEncoding, p.defined)
	return body, err
}

func (p *pages) readLevelsV2(header *format.PageHeader) ([]byte, error) {
	h := &header.DataPageHeaderV2.V
	split, rest := int(h.RepetitionLevelsByteLength), int(h.DefinitionLevelsByteLength)
	if split < 0 || rest < 0 {
		return nil, errShortPage
	}
	levels, body, err := p.readBody(header, split+rest, h.IsCompressed.V || !h.IsCompressed.Valid)
	if err == nil && len(p.lists) > 0 {
		p.repetitions, err = decodeLevels(p.repetitions, levels[:split], uint8(len(p.lists)), p.entries)
	}
	if err == nil && p.defined > 0 {
		p.definitions, err = decodeLevels(p.definitions, levels[split:], p.defined, p.entries)
	}
	return body, err
}

// readElements decodes values, and converts them to the bytes that they are in a table.
func (p *pages) readElements(encoding format.Encoding, encoded []byte, count int) (values, error) {
	const endBytes = 8
	if err := p.memory.take(int64(count) * int64(p.width+endBytes)); err != nil {
		return values{}, err
	}
	stored, err := p.decodeValues(&p.decoded, encoding, encoded, count, &p.memory)
	size := p.element.Size()
	if p.element == table.Text {
		size = 0
	}
	if littleEndian := binary.NativeEndian.Uint16([]byte{1, 0}) == 1; err != nil || p.convert == nil && size == p.width && (littleEndian || size == 1) {
		return stored, err
	}
	out := &p.converted
	out.reset(size)
	for i := range count {
		switch {
		case p.convert != nil:
			out.data = p.convert(out.data, stored.at(i))
		case p.physical == format.Double:
			out.data = binary.NativeEndian.AppendUint64(out.data, binary.LittleEndian.Uint64(stored.at(i)))
		default:
			out.data = rawcell.AppendInteger(out.data, p.integer(stored.at(i)), p.element)
		}
		if size == 0 {
			out.ends = append(out.ends, len(out.data))
		}
	}
	return *out, p.memory.take(int64(len(out.data)))
}

// value returns the bytes of a value of the current page.
func (p *pages) value(i int) []byte {
	if p.indexed {
		i = int(p.indexes[i])
	}
	return p.elements.at(i)
}
