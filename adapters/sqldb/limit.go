package sqldb

import (
	"context"
	"slices"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/pushdown"
	"github.com/skyquery-go/skyquery/table"
)

// scanFirst meets the limit of a request for a region, if a batch of rows can. A statement selects some rows outside
// the region too, so its result is held until it is known to have enough, or to be all that there are.
func (t *openTable) scanFirst(ctx context.Context, request adapters.Request, rows selection, stats *adapters.Stats,
	consume func(*table.Batch) error,
) (done, whole bool, err error) {
	read := locate.WithPositions(request.Columns, *request.Coordinates)
	filter := locate.Filter{Region: request.Region, Coordinates: read.Coordinates}
	held, placed := table.NewBatch(table.Select(t.description.Fields, read.Columns)), request
	placed.Columns = read.Columns
	for most := pushdown.FirstAsk(request); most <= batchRows; most *= pushdown.Growth {
		held.Reset()
		err := t.run(ctx, placed, rows, most, stats, func(batch *table.Batch) error {
			held.AppendRange(batch, 0, batch.Len())
			return nil
		})
		if err != nil {
			return false, false, err
		}
		if whole = int64(held.Len()) < most; whole || int64(len(filter.Rows(held))) >= request.Limit {
			if held.Len() > 0 {
				err = consume(&table.Batch{Columns: slices.Clip(held.Columns[:len(request.Columns)])})
			}
			return true, whole, err
		}
	}
	return false, false, nil
}
