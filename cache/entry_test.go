package cache

import (
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"slices"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// What follows is on users' disks and in their Redis. If a test against it fails, keep the old format or raise
// formatVersion.
const (
	goldenKeyspace = "skyquery:1:05c8cbf096b4a0f1:a937f4e505b3e1500752455a10fc4847:"
	goldenKey      = goldenKeyspace + "c10.996.4"
)

var (
	goldenTime    = time.Date(2026, 1, 2, 3, 4, 5, 6000, time.UTC)
	goldenColumns = []int{columnID, columnRA, columnName, columnFlag}
	goldenRows    = tabletest.Batch(table.Select(fields, goldenColumns),
		[]any{int64(firstID), 12.1, "Vega", nil},
		[]any{int64(-1), nil, nil, int16(7)},
	)
	goldenCenters = []sky.Position{{RA: 1, Dec: 2}}
	goldenEntries = []struct {
		entry entry
		hex   string
	}{
		{rowsEntry(goldenRows, goldenColumns, goldenTime, 3), "5351430101c6e6b3b2efeb91030203000400181654014c020600100100000000002000ffffffffffffffff01181654014c020900103333333333332840010000000000f87f03100e34014c020c02000104000456656761040d0b28014c0204010104000007005439dc82"},
		{rowsEntry(&table.Batch{}, goldenColumns, goldenTime, 0), "5351430101c6e6b3b2efeb91030000000078208b92"},
		{entry{kind: kindSplit, fetched: goldenTime, level: 12}, "5351430102c6e6b3b2efeb910300000c00b3ca6310"},
		{entry{kind: kindEstimate, fetched: goldenTime, rows: 1 << 40, unplaced: 3}, "5351430103c6e6b3b2efeb9103808080808020030000394a8478"},
		{entry{kind: kindBypass, fetched: goldenTime}, "5351430104c6e6b3b2efeb91030000000089f91161"},
		{entry{kind: kindTargets, fetched: goldenTime, payload: encodeCones(goldenCenters, 0.5), warnings: []string{"odd"}}, "5351430106c6e6b3b2efeb91030000000018000000000000e03f000000000000f03f0000000000000040036f646434299385"},
	}
)

func TestKeysKeepTheirFormat(t *testing.T) {
	keys := newKeyspace(newArchive().description, degrees, "")
	for _, test := range [][2]string{
		{keys.cell(pyramid.Cell{Level: 10, Zone: 996, RA: 4}), goldenKey},
		{keys.cell(pyramid.Nowhere), goldenKeyspace + "unplaced"},
		{keys.piece(goldenCenters), goldenKeyspace + "tb0c45303f7f11848cb5e6e5b2af2fb2a"},
		{keys.estimate(nil), goldenKeyspace + "ee3b0c44298fc1c149afbf4c8996fb924"},
		{keys.estimate(circle(12.1, 85.25, 0.2)), goldenKeyspace + "e39dd774a580a72463e39134d708cb06d"},
		{keys.answer(box(350, 10, -5, 5)), goldenKeyspace + "a81f2923bedfc34a0d94da75b7e5655e3"},
	} {
		if got, want := test[0], test[1]; got != want {
			t.Errorf("key = %s, want %s", got, want)
		}
	}
}

func TestEntriesKeepTheirFormat(t *testing.T) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("cells are stored in the machine's byte order, and these are little-endian")
	}
	for _, golden := range goldenEntries {
		if got := hex.EncodeToString(golden.entry.encode(goldenKey)); got != golden.hex {
			t.Errorf("entry of kind %d = %s, want %s", golden.entry.kind, got, golden.hex)
		}
		value, _ := hex.DecodeString(golden.hex)
		e, err := decodeEntry(goldenKey, value)
		if err != nil || !slices.Equal(e.encode(goldenKey), value) || !e.fetched.Equal(goldenTime) {
			t.Fatalf("%s decodes to %+v, %v", golden.hex, e, err)
		}
		if len(e.columns) > 0 {
			batch := table.NewBatch(table.Select(fields, goldenColumns))
			if err := e.unpack(batch, goldenColumns); err != nil || !slices.Equal(tabletest.Rows(batch), tabletest.Rows(goldenRows)) {
				t.Errorf("rows = %q, %v", tabletest.Rows(batch), err)
			}
		}
	}
}

func seal(content []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(content), checksum(goldenKey, content))
}

func TestDamagedEntryIsRefused(t *testing.T) {
	value := goldenEntries[0].entry.encode(goldenKey)
	content := value[:len(value)-crc32.Size]
	var damaged [][]byte
	for i := range value {
		flipped := slices.Clone(value)
		flipped[i] ^= 1 << (i % 8)
		damaged = append(damaged, flipped, value[:i], seal(content[:min(i, len(content)-1)]))
	}
	for _, header := range []string{"SQC\x02\x01", "SQC\x01\x00", "SQC\x01\x09"} {
		damaged = append(damaged, seal(append([]byte(header), content[len(header):]...)))
	}
	for _, value := range damaged {
		if _, err := decodeEntry(goldenKey, value); err == nil {
			t.Errorf("%x was accepted", value)
		}
	}
	if _, err := decodeEntry(goldenKeyspace+"c10.996.5", value); err == nil {
		t.Error("an entry was accepted under another key")
	}
}

// The checksum is made right, or the fuzzer would never get past it.
func FuzzEntry(f *testing.F) {
	for _, golden := range goldenEntries {
		value := golden.entry.encode(goldenKey)
		f.Add(value[:len(value)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		e, err := decodeEntry(goldenKey, seal(content))
		if centers, _ := decodeCones(e.payload); 16*len(centers) > len(content) {
			t.Errorf("%d bytes gave %d centres", len(content), len(centers))
		}
		if err != nil || !e.holds(goldenColumns) {
			return
		}
		batch := table.NewBatch(table.Select(fields, goldenColumns))
		if e.unpack(batch, goldenColumns) == nil && int64(len(tabletest.Rows(batch))) != e.rows {
			t.Errorf("an entry of %d rows gave %d", e.rows, batch.Len())
		}
	})
}
