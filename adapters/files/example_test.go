package files_test

import (
	"context"
	"fmt"

	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
)

func ExampleNew() {
	source := files.New("testdata/example.csv", files.Options{})
	defer source.Close()

	rows, _, err := planner.Count(context.Background(), planner.Query{
		Catalogs: []planner.Catalog{{Name: "bright", Source: source}},
		Region:   sky.Range{RAMax: 360, DecMax: 90},
	}, planner.Options{})
	fmt.Println(rows, "in the north", err)
	// Output: 2 in the north <nil>
}
