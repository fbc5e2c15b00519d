package conf_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/skyquery-go/skyquery/conf"
)

func ExampleLoad() {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "skyquery.yaml")
	if err := os.WriteFile(path, []byte("catalogs:\n  gaia: {preset: gaia_dr3, where: parallax > 5, readers: ada}\n"), 0o600); err != nil {
		fmt.Println(err)
		return
	}

	config, err := conf.Load(path)
	if err != nil {
		fmt.Println(err)
		return
	}
	gaia := config.Catalogs["gaia"]
	fmt.Println(gaia.Kind, gaia.Table, gaia.Where, gaia.IsReadableBy("ada"), gaia.IsReadableBy("bob"))
	// Output: tap gaiadr3.gaia_source [parallax > 5] true false
}

func ExampleCatalog_Set() {
	catalog := conf.Catalog{URL: "sqlite:radio.db"}
	fmt.Println(catalog.Set("radius", "2arcmin"), catalog.Complete(), catalog.Kind, catalog.Radius.Degrees()*60)
	fmt.Println(catalog.Set("radius", "0"))
	// Output:
	// <nil> <nil> sql 2
	// radius: 0 is not above 0 and at most 180 degrees
}
