package cache_test

import (
	"context"
	"fmt"
	"os"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/cache"
	"github.com/skyquery-go/skyquery/table"
)

// archive stands for a distant catalog of one star, and says when it is read.
type archive struct{}

var archiveFields = []table.Field{{Name: "ra", Type: table.Float64}, {Name: "dec", Type: table.Float64}}

func (a archive) Open(context.Context) (adapters.Table, error) { return a, nil }

func (archive) Close() error { return nil }

func (archive) Describe() adapters.Description {
	return adapters.Description{Header: table.Header{Fields: archiveFields}, Identity: "one star"}
}

func (archive) Estimate(context.Context, adapters.Request) (adapters.Estimate, error) {
	return adapters.Estimate{Rows: 1}, nil
}

func (archive) Scan(_ context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	fmt.Println("the archive is read")
	rows := table.NewBatch(archiveFields)
	table.Append(&rows.Columns[0], 279.23)
	table.Append(&rows.Columns[1], 38.78)
	return adapters.Stats{}, consume(rows.Project(request.Columns))
}

// A wrapped source is read once, however often it is scanned.
func Example() {
	if err := scanTwice(context.Background()); err != nil {
		fmt.Println(err)
	}
	// Output:
	// the archive is read
	// 1 row
	// 1 row
}

func scanTwice(ctx context.Context) error {
	folder, err := os.MkdirTemp("", "cache")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	c, err := cache.New(cache.Options{Dir: folder})
	if err != nil {
		return err
	}
	defer c.Close()
	stars, err := c.Wrap(archive{}).Open(ctx)
	if err != nil {
		return err
	}
	defer stars.Close()
	for range 2 {
		_, err := stars.Scan(ctx, adapters.Request{Columns: []int{0, 1}}, func(rows *table.Batch) error {
			fmt.Println(rows.Len(), "row")
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
