package cache

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"slices"
	"time"

	"github.com/klauspost/compress/s2"

	"github.com/skyquery-go/skyquery/table"
)

// An encoded entry is "SQC", formatVersion and the kind, one byte each; then unsigned varints for the fetch time
// in Unix microseconds, rows, unplaced rows, level and the number of columns; then for each column its position
// among the catalog's fields, its length and an S2 block of its table.Batch encoding; then, only if there is a
// payload or a warning, the payload and each warning, preceded by their lengths; and last a little-endian CRC-32C
// of the key and all of the above, so that an entry is valid only under its own key.
const entryMagic = "SQC"

// kind says what an entry holds. The numbers are stored and never change.
type kind byte

const (
	kindAbsent      kind = iota // no usable entry; never stored
	kindRows                    // all rows of a cell or a region, from one fetch, which keeps the columns aligned
	kindSplit                   // the rows of a cell or of targets are kept in smaller parts
	kindEstimate                // what the source expects of a region
	kindBypass                  // the region proved too large to keep
	kindDescription             // the payload is a remote catalog's adapters.Description, as JSON
	kindTargets                 // all rows within the circles that the payload lists
	kindDirectory               // the payload lists the latest entries of kindTargets
)

// maxEntryBytes bounds the rows of an entry before compression, and so what a damaged one can make us allocate.
const maxEntryBytes = 32 << 20

var (
	errDamaged = errors.New("some of its entries were damaged, so their rows were fetched again")
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

type entry struct {
	kind    kind
	fetched time.Time
	rows    int64
	// unplaced counts the catalog's rows without a position, as far as the source told.
	unplaced int64
	level    int
	columns  []int
	blocks   [][]byte // one for each column
	payload  []byte
	// warnings are those that the source gave with the rows or the estimate.
	warnings []string
}

// rowsEntry returns the entry for a batch that holds the listed columns.
func rowsEntry(batch *table.Batch, columns []int, fetched time.Time, unplaced int64) entry {
	e := entry{kind: kindRows, fetched: fetched, rows: int64(batch.Len()), unplaced: unplaced}
	if e.rows == 0 {
		return e
	}
	e.columns = columns
	var encoded []byte
	for i := range batch.Columns {
		encoded = oneColumn(batch, i).Encode(encoded[:0])
		e.blocks = append(e.blocks, s2.Encode(nil, encoded))
	}
	return e
}

func oneColumn(batch *table.Batch, i int) *table.Batch {
	return &table.Batch{Columns: batch.Columns[i : i+1]}
}

// holds reports whether the entry has rows with all of the given columns. No rows have any column.
func (e entry) holds(columns []int) bool { return e.kind == kindRows && e.hasColumns(columns) }

func (e entry) hasColumns(columns []int) bool {
	lacks := func(column int) bool { return !slices.Contains(e.columns, column) }
	return e.rows == 0 || !slices.ContainsFunc(columns, lacks)
}

// unpack fills batch with columns that the entry holds.
func (e entry) unpack(batch *table.Batch, columns []int) error {
	batch.Reset()
	if e.rows == 0 {
		return nil
	}
	var encoded []byte
	for i, column := range columns {
		block := e.blocks[slices.Index(e.columns, column)]
		// The encoding adds a few bytes to the cells.
		size, err := s2.DecodedLen(block)
		if err != nil || size > 2*maxEntryBytes {
			return errDamaged
		}
		if encoded, err = s2.Decode(encoded, block); err == nil {
			err = oneColumn(batch, i).Decode(encoded)
		}
		if err != nil || int64(batch.Columns[i].Len()) != e.rows {
			return errDamaged
		}
	}
	return nil
}

func (e entry) encode(key string) []byte {
	value := append([]byte(entryMagic), formatVersion, byte(e.kind))
	for _, number := range []int64{e.fetched.UnixMicro(), e.rows, e.unplaced, int64(e.level), int64(len(e.columns))} {
		value = binary.AppendUvarint(value, uint64(max(number, 0)))
	}
	for i, column := range e.columns {
		value = binary.AppendUvarint(value, uint64(column))
		value = binary.AppendUvarint(value, uint64(len(e.blocks[i])))
		value = append(value, e.blocks[i]...)
	}
	if len(e.payload)+len(e.warnings) > 0 {
		value = append(binary.AppendUvarint(value, uint64(len(e.payload))), e.payload...)
		for _, warning := range e.warnings {
			value = append(binary.AppendUvarint(value, uint64(len(warning))), warning...)
		}
	}
	return binary.LittleEndian.AppendUint32(value, checksum(key, value))
}

func checksum(key string, content []byte) uint32 {
	return crc32.Update(crc32.Checksum([]byte(key), castagnoli), castagnoli, content)
}

// decodeEntry returns an entry that shares the memory of value.
func decodeEntry(key string, value []byte) (entry, error) {
	end := len(value) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(value[end:]) != checksum(key, value[:end]) {
		return entry{}, errDamaged
	}
	rest, known := bytes.CutPrefix(value[:end], append([]byte(entryMagic), formatVersion))
	if !known || len(rest) == 0 || kind(rest[0]) == kindAbsent || kind(rest[0]) > kindDirectory {
		return entry{}, errDamaged
	}
	e, rest, intact := entry{kind: kind(rest[0])}, rest[1:], true
	number := func(most int64) int64 {
		n, size := binary.Uvarint(rest)
		if size <= 0 || n > uint64(most) {
			intact = false
			return 0
		}
		rest = rest[size:]
		return int64(n)
	}
	e.fetched = time.UnixMicro(number(math.MaxInt64))
	e.rows, e.unplaced, e.level = number(math.MaxInt64), number(math.MaxInt64), int(number(math.MaxInt8))
	block := func() (content []byte) {
		size := number(math.MaxInt32)
		if intact = intact && size <= int64(len(rest)); intact {
			content, rest = rest[:size], rest[size:]
		}
		return content
	}
	for count := number(int64(len(rest))); intact && count > 0; count-- {
		e.columns = append(e.columns, int(number(math.MaxInt32)))
		e.blocks = append(e.blocks, block())
	}
	if len(rest) > 0 {
		e.payload = block()
	}
	for intact && len(rest) > 0 {
		e.warnings = append(e.warnings, string(block()))
	}
	if !intact {
		return entry{}, errDamaged
	}
	return e, nil
}
