package download_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/download"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/planner"
)

func ExampleNew() {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "name,ra,dec\nSirius,101.2872,-16.7161\nVega,279.2347,38.7837\n")
	}))
	defer site.Close()

	source, err := download.New(site.URL+"/bright.csv", "", adapters.Access{}, files.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer source.Close()

	query := planner.Query{Catalogs: []planner.Catalog{{Name: "bright", Source: source}}}
	rows, _, err := planner.Count(context.Background(), query, planner.Options{})
	fmt.Println(rows, err)
	// Output: 2 <nil>
}
