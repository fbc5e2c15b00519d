package sqldb_test

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/sqldb"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
)

func Example() {
	if err := withDatabase(indexAndCount); err != nil {
		fmt.Println(err)
	}
	// Output: 1 row near Vega
}

func indexAndCount(url string) error {
	ctx := context.Background()
	if err := sqldb.AddZoneIndex(ctx, url, "bright", adapters.CoordinateSettings{}); err != nil {
		return err
	}
	source, err := sqldb.New(url, "bright")
	if err != nil {
		return err
	}
	defer source.Close()
	rows, _, err := planner.Count(ctx, planner.Query{
		Catalogs: []planner.Catalog{{Name: "bright", Source: source}},
		Region:   sky.Circle{Center: sky.NewPosition(279, 39), Radius: sky.Degree},
	}, planner.Options{})
	fmt.Println(rows, "row near Vega")
	return err
}

// withDatabase stands in for a database that exists already.
func withDatabase(use func(url string) error) error {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "sky.db")
	db, err := sql.Open("sqlite", path)
	if err != nil {
		return err
	}
	defer db.Close()
	_, err = db.Exec(`CREATE TABLE bright (name TEXT, ra REAL, dec REAL);
		INSERT INTO bright VALUES ('Sirius', 101.2872, -16.7161), ('Vega', 279.2347, 38.7837)`)
	if err != nil {
		return err
	}
	return use("sqlite:" + path)
}
