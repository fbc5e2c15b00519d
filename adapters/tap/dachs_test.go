package tap

import (
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/sky"
)

func surveyIn(region sky.Region) adapters.Request {
	return adapters.Request{Columns: []int{0, 1, 2, 3, 4, 5}, Region: region, Coordinates: inDegrees}
}

// survey returns the rows that DaCHS holds of a survey.
func survey(t *testing.T, name string) catalog {
	t.Helper()
	file := files.New(testenv.DaCHSFile(t, name), files.Options{})
	t.Cleanup(func() { file.Close() })
	opened := open(t, file)
	rows, _, err := collect(t, opened, surveyIn(nil))
	if err != nil {
		t.Fatal(err)
	}
	return catalog{opened.Describe().Fields, rows}
}

func TestDaCHSGivesTheRowsOfItsFile(t *testing.T) {
	stars, url := survey(t, "c"), testenv.DaCHS(t)+"/tap"
	circle := sky.Circle{Center: home.Center, Radius: 0.4}
	for name, dialect := range map[string]Dialect{
		"standard": {}, "ranges": {Geometry: "ranges"}, "no uploads": {NoUploads: true},
		"comma joins, quoted names": {CommaJoins: true, SingleCones: true, QuotedNames: true},
	} {
		t.Run(name, func(t *testing.T) {
			opened := open(t, newSource(t, url, "sim.c", dialect))
			for _, region := range []sky.Region{
				circle, cellsOf(skytest.NewRand(1), circle, 0.2, 0.8), around(t, stars.positions(inDegrees)[:20], sky.Arcminute),
			} {
				if stats := checkScan(t, opened, stars, surveyIn(region)); len(stats.Warnings) > 0 {
					t.Error(stats.Warnings)
				}
			}
		})
	}
}

func TestDaCHSOverflowsAreCompleted(t *testing.T) {
	stars, s := survey(t, "c"), newSource(t, testenv.DaCHS(t)+"/tap", "sim.c", Dialect{})
	s.limits.replyBytes = 300_000
	checkScan(t, open(t, s), stars, surveyIn(nil))
	checkScan(t, open(t, s), stars, adapters.Request{Columns: []int{0, 1, 2, 3, 4, 5}})
}

func TestDaCHSRunsAnUploadJoinAsAJob(t *testing.T) {
	stars, opened := survey(t, "c"), open(t, newSource(t, testenv.DaCHS(t)+"/tap", "sim.c", Dialect{}))
	opened.(*openTable).slow.Store(true)
	stats := checkScan(t, opened, stars, surveyIn(around(t, stars.positions(inDegrees)[:100], sky.Arcsecond)))
	if stats.Strategy != "upload" || len(stats.Warnings) > 0 {
		t.Errorf("got %+v", stats)
	}
}

func TestDaCHSJoinsAThousandTargetsInFewRequests(t *testing.T) {
	targets := around(t, survey(t, "c").positions(inDegrees)[:1000], 2*sky.Arcsecond)
	stats := checkScan(t, open(t, newSource(t, testenv.DaCHS(t)+"/tap", "sim.b", Dialect{})), survey(t, "b"), surveyIn(targets))
	if stats.Strategy != "upload" || stats.Requests > 4 || anyHas(stats.Queries, "COUNT") {
		t.Errorf("got %+v", stats)
	}
}

func TestDaCHSCountsAndFilters(t *testing.T) {
	opened, request := open(t, newSource(t, testenv.DaCHS(t)+"/tap", "sim.c", Dialect{})), surveyIn(nil)
	request.Where = "id BETWEEN 1000000 AND 1000099 AND NOT mag < 0"
	for _, request.Region = range []sky.Region{nil, sky.Circle{Center: home.Center, Radius: 2}} {
		estimate, estimateErr := opened.Estimate(t.Context(), request)
		rows, stats, err := collect(t, opened, request)
		if estimateErr != nil || err != nil || estimate.Rows != 100 || rows.Len() != 100 || stats.Requests > 2 {
			t.Errorf("%v: estimated %+v, %v; got %d rows, %+v, %v", request.Region, estimate, estimateErr, rows.Len(), stats, err)
		}
	}
}

func TestDaCHSLacksATable(t *testing.T) {
	_, err := newSource(t, testenv.DaCHS(t)+"/tap", "sim.z", Dialect{}).Open(t.Context())
	checkError(t, err, "sim.z", "no such table")
}
