package adapters_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// equator is a catalog with a row at each whole degree of the equator. It is its own open table.
type equator struct{}

var equatorFields = []table.Field{{Name: "ra", Type: table.Float64}, {Name: "dec", Type: table.Float64}}

func (e equator) Open(context.Context) (adapters.Table, error) { return e, nil }

func (equator) Close() error { return nil }

func (equator) Describe() adapters.Description {
	return adapters.Description{Header: table.Header{Fields: equatorFields}, Identity: "equator"}
}

func (equator) Estimate(context.Context, adapters.Request) (adapters.Estimate, error) {
	return adapters.Estimate{Rows: 360}, nil
}

// Scan may ignore the region, since the planner tests every row, but not a condition.
func (equator) Scan(_ context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	if request.Where != "" {
		return adapters.Stats{}, errors.New("this catalog takes no condition")
	}
	rows := table.NewBatch(equatorFields)
	for ra := range 360 {
		table.Append(&rows.Columns[0], float64(ra))
		table.Append(&rows.Columns[1], 0.0)
	}
	return adapters.Stats{Strategy: "computed"}, consume(rows.Project(request.Columns))
}

// A source of your own can take part in any query.
func ExampleSource() {
	rows, _, err := planner.Count(context.Background(), planner.Query{
		Catalogs: []planner.Catalog{{Name: "equator", Source: equator{}}},
		Region:   sky.Circle{Center: sky.NewPosition(0, 0), Radius: 2.5 * sky.Degree},
	}, planner.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(rows)
	// Output: 5
}
