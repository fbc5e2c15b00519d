package tap_test

import (
	"context"
	"fmt"
	"net/http/httptest"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/tap"
	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/gateway"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
)

func ExampleNew() {
	// A gateway on loopback stands in for the archive.
	served, err := gateway.New(&conf.Config{Catalogs: map[string]conf.Catalog{
		"bright": {Path: "../files/testdata/example.csv"},
	}}, gateway.Options{NoCache: true})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer served.Close()
	archive := httptest.NewServer(served)
	defer archive.Close()

	source, err := tap.New(archive.URL+"/tap", "bright", tap.Dialect{}, adapters.Access{})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer source.Close()

	rows, _, err := planner.Count(context.Background(), planner.Query{
		Catalogs: []planner.Catalog{{Name: "bright", Source: source}},
		Region:   sky.Circle{Center: sky.NewPosition(279, 39), Radius: sky.Degree},
	}, planner.Options{})
	fmt.Println(rows, "row near Vega", err)
	// Output: 1 row near Vega <nil>
}
