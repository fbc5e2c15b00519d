package split

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/skyquery-go/skyquery/table"
)

// Run describes result rows that are in the order of the primary. A stripe gives one for each pass that it takes.
type Run struct {
	// South and North are the least and the greatest declination, in degrees, of the primary rows that the pass was for.
	// No two runs overlap.
	South float64 `json:"south"`
	North float64 `json:"north"`
	// Unplaced marks the one run of the primary rows that have no position.
	Unplaced bool `json:"unplaced,omitempty"`
	// Sources counts the primary rows that the pass was for, matched or not.
	Sources int64 `json:"sources"`
}

// batchBytes is about the size of a stored batch. An assembly holds one of every run.
const batchBytes = 32 << 10

// PartWriter stores the rows of a stripe. As a table.Writer it takes those of one run after another.
type PartWriter struct {
	frames *frameWriter
	fields []table.Field
}

var _ table.Writer = (*PartWriter)(nil)

func head(plan []byte, stripe int) []byte {
	digest := sha256.Sum256(plan)
	return binary.LittleEndian.AppendUint32(digest[:], uint32(stripe))
}

// NewWriter begins the part of the stripe. It is whole only after Finish.
func (s *Stripe) NewWriter() *PartWriter {
	w := &PartWriter{frames: newFrameWriter(s.Part)}
	_ = w.frames.write(headFrame, head(s.Plan, s.Number)) // it fits the buffer
	return w
}

// Decline writes a part that tells the assembly why the stripe cannot be matched as it was planned.
func (s *Stripe) Decline(reason string) error {
	frames := s.NewWriter().frames
	if err := frames.write(unusableFrame, []byte(reason)); err != nil {
		return err
	}
	return frames.out.Flush()
}

// Begin implements table.Writer.
func (w *PartWriter) Begin(header table.Header) error {
	w.fields = header.Fields
	return nil
}

// Encode implements table.Writer. It gives small batches, each after its length.
func (w *PartWriter) Encode(dst []byte, batch *table.Batch) ([]byte, error) {
	rows := int(int64(batch.Len())*batchBytes/max(batch.Bytes(), 1)) + 1
	dst = slices.Grow(dst, int(batch.Bytes()))
	small := table.NewBatch(w.fields)
	for from := 0; from < batch.Len(); from += rows {
		small.Reset()
		small.AppendRange(batch, from, min(from+rows, batch.Len()))
		start := len(dst)
		dst = small.Encode(binary.LittleEndian.AppendUint64(dst, 0))
		binary.LittleEndian.PutUint64(dst[start:], uint64(len(dst)-start-8))
	}
	return dst, nil
}

// Commit implements table.Writer.
func (w *PartWriter) Commit(encoded []byte, _ int) error {
	for len(encoded) > 0 {
		end := 8 + binary.LittleEndian.Uint64(encoded)
		if err := w.frames.write(batchFrame, encoded[8:end]); err != nil {
			return err
		}
		encoded = encoded[end:]
	}
	return nil
}

// End implements table.Writer. It does nothing.
func (*PartWriter) End(table.Trailer) error { return nil }

// EndRun describes the rows since the last call.
func (w *PartWriter) EndRun(run Run) error { return w.frames.writeJSON(runFrame, run) }

// Finish ends the part with a summary, which must marshal as JSON.
func (w *PartWriter) Finish(summary any) error {
	if err := w.frames.writeJSON(endFrame, summary); err != nil {
		return err
	}
	return w.frames.out.Flush()
}
