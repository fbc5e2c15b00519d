package sqldb

import (
	"context"
	"fmt"

	"github.com/skyquery-go/skyquery/table"
)

const (
	batchRows  = 16384
	batchBytes = 8 << 20
	// weighEvery is the number of rows between looks at a batch's size, which cost as much as reading a row.
	weighEvery = 64
)

// batcher gathers the rows of a result into batches for a consumer.
type batcher struct {
	ctx      context.Context
	batch    *table.Batch
	consume  func(*table.Batch) error
	refusal  error // what consume returned, which must reach the caller as it is
	warnings []string
}

func newBatcher(ctx context.Context, fields []table.Field, consume func(*table.Batch) error) *batcher {
	return &batcher{ctx: ctx, batch: table.NewBatch(fields), consume: consume}
}

// noteStray warns of the first value that was read as null because it is no position.
func (b *batcher) noteStray(c column, value string) {
	if len(b.warnings) == 0 {
		b.warnings = []string{fmt.Sprintf("column %q holds %s: rows with such values have no position, and null in that column", c.Name, value)}
	}
}

// endRow follows the appending of one cell to every column.
func (b *batcher) endRow() error {
	if rows := b.batch.Len(); rows == batchRows || rows%weighEvery == 0 && b.batch.Bytes() >= batchBytes {
		return b.flush()
	}
	return nil
}

func (b *batcher) flush() error {
	if err := b.ctx.Err(); err != nil || b.batch.Len() == 0 {
		return err
	}
	b.refusal = b.consume(b.batch)
	b.batch.Reset()
	return b.refusal
}
