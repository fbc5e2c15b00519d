package split

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/skyquery-go/skyquery/internal/scratch"
	"github.com/skyquery-go/skyquery/table"
)

// Runs holds the runs of an assembly's parts in a temporary file. So every part is checked before a row of the result is
// written, and any number of runs can be merged with one file open. It is for one goroutine at a time.
type Runs struct {
	// List holds the runs that have rows, in the order added.
	List []*StoredRun

	assembly *Assembly
	file     *scratch.File
	size     int64
	buffer   []byte
}

// StoredRun is a run whose rows can be read once.
type StoredRun struct {
	Run
	runs *Runs
	// offset is where the next batch begins, and sizes holds those of the batches that are left.
	offset int64
	sizes  []uint32
}

// NewRuns returns an empty set of runs, which must be closed.
func (a *Assembly) NewRuns() (*Runs, error) {
	file, err := scratch.New()
	if err != nil {
		return nil, err
	}
	return &Runs{assembly: a, file: file}, nil
}

// Close removes the temporary file.
func (r *Runs) Close() error { return r.file.Close() }

// Add reads the part of a stripe, and unmarshals its summary. The error is an *UnusableError unless the part may be read
// at another try.
func (r *Runs) Add(ctx context.Context, stripe int, summary any) error {
	part, err := r.assembly.Open(stripe)
	if err == nil {
		defer part.Close()
		err = r.add(ctx, part, head(r.assembly.Plan, stripe), summary)
	}
	if err != nil {
		return fmt.Errorf("reading stripe %d: %w", stripe+1, err)
	}
	return nil
}

func (r *Runs) add(ctx context.Context, part io.Reader, wantedHead []byte, summary any) error {
	frames, err := newFrameReader(part)
	if err != nil {
		return err
	}
	if kind, payload, err := frames.next(); err != nil {
		return err
	} else if kind != headFrame || !bytes.Equal(payload, wantedHead) {
		return &UnusableError{"a stored stripe belongs to another plan, or to another place in it"}
	}
	run := &StoredRun{runs: r, offset: r.size}
	for ctx.Err() == nil {
		switch kind, payload, err := frames.next(); {
		case err != nil:
			return err
		case kind == batchFrame:
			if _, err := r.file.Write(payload); err != nil {
				return err
			}
			run.sizes, r.size = append(run.sizes, uint32(len(payload))), r.size+int64(len(payload))
		case kind == runFrame:
			if err := decodeJSON(payload, &run.Run); err != nil {
				return err
			}
			if len(run.sizes) > 0 {
				r.List = append(r.List, run)
			}
			run = &StoredRun{runs: r, offset: r.size}
		case kind == endFrame && len(run.sizes) == 0:
			return decodeJSON(payload, summary)
		case kind == unusableFrame:
			return &UnusableError{string(payload)}
		default:
			return errDamaged
		}
	}
	return ctx.Err()
}

// Next replaces the rows of a batch with the run's next. It leaves the batch empty at the end.
func (s *StoredRun) Next(batch *table.Batch) error {
	if batch.Reset(); len(s.sizes) == 0 {
		return nil
	}
	r, size := s.runs, int(s.sizes[0])
	r.buffer = slices.Grow(r.buffer[:0], size)[:size]
	if _, err := r.file.ReadAt(r.buffer, s.offset); err != nil {
		return fmt.Errorf("reading back a temporary file: %w", err)
	}
	s.offset, s.sizes = s.offset+int64(size), s.sizes[1:]
	return batch.Decode(r.buffer)
}
