// Package spill keeps the rows of a catalog on disk so that any band of declination can be read back.
//
// Rows arrive in any order and are written once, in runs that are each sorted by declination. A band is then one
// contiguous piece of every run, and its edges can be chosen after all rows have been seen.
package spill

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/radix"
	"github.com/skyquery-go/skyquery/internal/scratch"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// Key is a declination in fixed point, from 0 at the south pole to MaxKey. A row with no position has 0.
type Key = int64

// MaxKey is the key of the north pole. One step is 0.15 milliarcseconds.
const MaxKey Key = math.MaxUint32

// KeyOf returns the key of a position.
func KeyOf(p sky.Position) Key {
	if !p.IsValid() {
		return 0
	}
	return Key((p.Dec + 90) * (sky.Angle(MaxKey) / 180))
}

// Keys returns a difference of keys that is never less than that between two positions an angle apart.
func Keys(angle sky.Angle) Key {
	if angle == 0 {
		return 0
	}
	return Key(angle*(sky.Angle(MaxKey)/180)) + 2
}

// Block is consecutive rows of a run.
type Block struct {
	First, Last Key
	Rows, Bytes int
	offset      int64
}

// blocksPerRun sets how finely a band can be cut out of a run without decoding.
const blocksPerRun = 512

// File is the spilled rows of one catalog, for one goroutine at a time. Rows with the same declination come back
// in the order in which they were added.
type File struct {
	file        *scratch.File
	coordinates adapters.Coordinates
	runBytes    int64
	size        int64
	runs        [][]Block
	unplaced    int64

	pending, block *table.Batch
	positions      []sky.Position
	sorter         radix.Sorter
	buffer         []byte
}

// New returns an empty spill for rows of the given fields. It takes a few times runBytes of memory.
func New(fields []table.Field, coordinates adapters.Coordinates, runBytes int64) (*File, error) {
	file, err := scratch.New()
	if err != nil {
		return nil, err
	}
	return &File{
		file: file, coordinates: coordinates, runBytes: runBytes,
		pending: table.NewBatch(fields), block: table.NewBatch(fields),
	}, nil
}

// Close removes the file.
func (f *File) Close() error { return f.file.Close() }

// Add lets fill append rows to a batch of the spill's.
func (f *File) Add(fill func(*table.Batch)) error {
	if fill(f.pending); f.pending.Bytes() < f.runBytes {
		return nil
	}
	return f.writeRun()
}

// Finish ends the adding of rows. It returns all blocks, and the number of rows without a position.
func (f *File) Finish() (blocks []Block, unplaced int64, err error) {
	err = f.writeRun()
	f.pending, f.sorter, f.buffer, f.positions = nil, radix.Sorter{}, nil, nil
	return slices.Concat(f.runs...), f.unplaced, err
}

func (f *File) positionsOf(batch *table.Batch) []sky.Position {
	f.positions = f.coordinates.AppendPositions(f.positions[:0], &batch.Columns[f.coordinates.RA], &batch.Columns[f.coordinates.Dec])
	return f.positions
}

func (f *File) writeRun() error {
	items := f.sorter.Items(f.pending.Len())
	for row, p := range f.positionsOf(f.pending) {
		items[row] = radix.NewItem(uint32(KeyOf(p)), row)
		if !p.IsValid() {
			f.unplaced++
		}
	}
	var (
		run  []Block
		rows []int
	)
	f.buffer = f.buffer[:0]
	for some := range slices.Chunk(f.sorter.Sort(), len(items)/blocksPerRun+4) {
		rows = rows[:0]
		for _, item := range some {
			rows = append(rows, item.Row())
		}
		f.block.Reset()
		f.block.Take(f.pending, rows)
		start := len(f.buffer)
		f.buffer = f.block.Encode(f.buffer)
		run = append(run, Block{Key(some[0].Key()), Key(some[len(some)-1].Key()), len(some), len(f.buffer) - start, f.size + int64(start)})
	}
	f.pending.Reset()
	f.runs, f.size = append(f.runs, run), f.size+int64(len(f.buffer))
	_, err := f.file.Write(f.buffer)
	return err
}

// Read appends to dst the rows whose keys lie from low to high, inclusive.
func (f *File) Read(ctx context.Context, dst *table.Batch, low, high Key) error {
	pieces, rows := make([][]Block, len(f.runs)), 0
	for i, run := range f.runs {
		from := sort.Search(len(run), func(b int) bool { return run[b].Last >= low })
		to := sort.Search(len(run), func(b int) bool { return run[b].First > high })
		pieces[i] = run[from:to]
		for _, b := range pieces[i] {
			rows += b.Rows
		}
	}
	dst.Reserve(rows)
	for _, piece := range pieces {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := f.readPiece(dst, piece, low, high); err != nil {
			return fmt.Errorf("reading back a temporary file: %w", err)
		}
	}
	return nil
}

func (f *File) readPiece(dst *table.Batch, piece []Block, low, high Key) error {
	if len(piece) == 0 {
		return nil
	}
	start, last := piece[0].offset, piece[len(piece)-1]
	size := int(last.offset-start) + last.Bytes
	f.buffer = slices.Grow(f.buffer[:0], size)[:size]
	if _, err := f.file.ReadAt(f.buffer, start); err != nil {
		return err
	}
	for _, b := range piece {
		encoded := f.buffer[b.offset-start:][:b.Bytes]
		if b.First >= low && b.Last <= high {
			if err := dst.Decode(encoded); err != nil {
				return err
			}
			continue
		}
		f.block.Reset()
		if err := f.block.Decode(encoded); err != nil {
			return err
		}
		positions := f.positionsOf(f.block)
		from := sort.Search(len(positions), func(row int) bool { return KeyOf(positions[row]) >= low })
		to := sort.Search(len(positions), func(row int) bool { return KeyOf(positions[row]) > high })
		dst.AppendRange(f.block, from, to)
	}
	return nil
}
