package catalogs_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/internal/catalogs"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/taptest"
)

func TestArchiveWhosePositionsNeedConvertingPassesItsTrial(t *testing.T) {
	galactic := slices.Clone(ct.Fields)
	galactic[1].Name, galactic[1].UCD, galactic[2].Name, galactic[2].UCD = "glon", "pos.galactic.lon", "glat", "pos.galactic.lat"
	archive := taptest.Start(t, galactic, ct.Batch(ct.Row(1, 3)), taptest.Options{})
	connector, err := catalogs.NewConnector(catalogs.Options{NoCache: true})
	ct.Must(t, err)
	defer connector.Close()
	listed := []catalogs.Catalog{{Name: "a", Catalog: conf.Catalog{Kind: conf.TAP, URL: archive.URL, Table: "sim.stars"}}}
	ct.Must(t, connector.Connect(listed))
	_, err = listed[0].Try(t.Context())
	ct.Must(t, err)
	ct.Contains(t, fmt.Sprint(archive.Traffic().Queries), "glon")
}
