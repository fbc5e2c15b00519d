package scs

import (
	"cmp"
	"net/http"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestDaCHSGivesTheRowsOfItsFile(t *testing.T) {
	url := testenv.DaCHS(t) + "/sim/q/cone_c/scs.xml?"
	file, err := files.New(testenv.DaCHSFile(t, "c"), files.Options{}).Open(t.Context())
	http.DefaultClient.CloseIdleConnections() // that of the file would count as a leak
	catalogtest.Must(t, err)
	defer file.Close()
	everything, _ := positionsIn(t, file, nil)
	for _, c := range []struct {
		name, fixed string
		region      sky.Region
	}{
		{"circle", "", field},
		{"capped", "MAXREC=500", field},
		{"cells", "", cellsOf(field, 10)},
		{"targets", "", around(t, scatterOf(everything, 1000), sky.Arcsecond)},
		{"few targets", "", around(t, scatterOf(everything, 3), sky.Arcsecond)},
		{"empty", "", sky.Circle{Center: sky.Position{Dec: -90}, Radius: 1}},
		{"sky", "", nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			opened, err := open(t, url+c.fixed)
			catalogtest.Must(t, err)
			got, stats := positionsIn(t, opened, c.region)
			want, _ := positionsIn(t, file, c.region)
			if !slices.Equal(got, want) {
				t.Errorf("got %d rows, want %d", len(got), len(want))
			}
			t.Logf("%d rows in %d requests", len(got), stats.Requests)
		})
	}
}

// scatterOf returns some positions from all over a sorted list.
func scatterOf(positions []sky.Position, count int) (some []sky.Position) {
	for i := range count {
		some = append(some, positions[i*len(positions)/count])
	}
	return some
}

func positionsIn(t *testing.T, opened adapters.Table, region sky.Region) (positions []sky.Position, stats adapters.Stats) {
	t.Helper()
	at, err := locate.PlainCoordinates(opened.Describe().Header, adapters.CoordinateSettings{})
	catalogtest.Must(t, err)
	request := adapters.Request{Columns: []int{at.RA, at.Dec}, Region: region, Coordinates: &at}
	stats, err = opened.Scan(t.Context(), request, func(batch *table.Batch) error {
		positions = at.AppendPositions(positions, &batch.Columns[0], &batch.Columns[1])
		return nil
	})
	catalogtest.Must(t, err)
	slices.SortFunc(positions, func(a, b sky.Position) int { return cmp.Or(cmp.Compare(a.Dec, b.Dec), cmp.Compare(a.RA, b.RA)) })
	return positions, stats
}
