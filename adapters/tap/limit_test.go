package tap

import (
	"errors"
	"regexp"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/cache"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
)

// metadataRequests are for the capabilities and the columns.
const metadataRequests = 2

// selection is a query of a source as the commands make it: through a cache, and with a limit on the rows pulled.
func selection(t *testing.T, s adapters.Source, region sky.Region, where ...string) planner.Query {
	c, err := cache.New(cache.Options{Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return planner.Query{Region: region, Catalogs: []planner.Catalog{{Name: "big", Source: c.Wrap(s), Where: where, MaxRowsRead: 500_000}}}
}

// first returns the distinct rows of a selection under a limit.
func first(t *testing.T, query planner.Query, limit int64) ([]string, *planner.Report) {
	t.Helper()
	query.MaxRows = &limit
	var result tabletest.Collector
	report, err := planner.Run(t.Context(), query, planner.Options{}, &result)
	if err != nil {
		t.Fatalf("%v: %v", query.Region, err)
	}
	return slices.Compact(slices.Sorted(slices.Values(tabletest.Rows(result.Batch)))), report
}

func TestTheFirstRowsOrTheCountOfAHugeTableTakeOneSmallQuery(t *testing.T) {
	stars := homeStars(2000)
	for name, serve := range map[string]func(*testing.T) (url, table string){
		"a billion rows": func(t *testing.T) (string, string) {
			return stars.serve(t, taptest.Options{DeclaredRows: 1e9}).URL, "sim.stars"
		},
		"DaCHS": func(t *testing.T) (string, string) { return testenv.DaCHS(t) + "/tap", "sim.c" },
	} {
		t.Run(name, func(t *testing.T) {
			url, table := serve(t)
			for _, region := range []sky.Region{nil, sky.Circle{Center: home.Center, Radius: 0.5}} {
				for _, where := range [][]string{nil, {"dec > 20.1"}} {
					query := selection(t, newSource(t, url, table, Dialect{}), region, where...)
					rows, report := first(t, query, 10)
					if step := report.Steps[0]; len(rows) != 10 || !report.Overflow || step.Requests != metadataRequests+1 || step.RowsRead > 30 {
						t.Errorf("%v %q: %d rows, %+v", region, where, len(rows), step.Outcome)
					}
					count, report, err := planner.Count(t.Context(), query, planner.Options{})
					if err != nil {
						t.Fatal(err)
					}
					all, _ := first(t, query, 100_000)
					if step := report.Steps[0]; count != int64(len(all)) || step.Requests != 1 || step.RowsRead > 0 {
						t.Errorf("%v %q: counted %d of %d rows, %+v", region, where, count, len(all), step.Outcome)
					}
				}
			}
		})
	}
}

func TestACapBelowTheLimitDoesNotShortenTheAnswer(t *testing.T) {
	stars := homeStars(1000)
	for _, silent := range []bool{false, true} {
		for _, region := range []sky.Region{nil, home, sky.Range{RAMin: 359.5, RAMax: 0.5, DecMin: 19.5, DecMax: 20.5}} {
			archive := stars.serve(t, taptest.Options{RowCap: 5, SilentCap: silent})
			s := newSource(t, archive.URL, "sim.stars", Dialect{})
			s.limits.scanQueries = 100 // too few for the whole table
			if rows, report := first(t, selection(t, s, region), 20); len(rows) != 20 || !report.Overflow {
				t.Errorf("%v: %d rows, overflow %v", region, len(rows), report.Overflow)
			}
		}
		query := selection(t, newSource(t, homeStars(12).serve(t, taptest.Options{RowCap: 5, SilentCap: silent}).URL, "sim.stars", Dialect{}), nil)
		for _, limit := range []int64{11, 12, 13} {
			if rows, report := first(t, query, limit); len(rows) != int(min(limit, 12)) || report.Overflow != (limit < 12) {
				t.Errorf("limit %d: %d rows, overflow %v", limit, len(rows), report.Overflow)
			}
		}
	}
}

func TestRowsJustOutsideTheRegionDoNotUseUpTheLimit(t *testing.T) {
	outside := sky.NewPosition(0, home.Center.Dec+home.Radius+doubleMargin/2)
	stars := starsAt(append(slices.Repeat([]sky.Position{outside}, 100), scatter(skytest.NewRand(1), sky.Circle{Center: home.Center, Radius: 0.5}, 500)...))
	s := newSource(t, stars.serve(t, taptest.Options{}).URL, "sim.stars", Dialect{})
	if rows, report := first(t, selection(t, s, home), 10); len(rows) != 10 || !report.Overflow {
		t.Errorf("%d rows, overflow %v", len(rows), report.Overflow)
	}
}

func TestACountDecidesTheRimAsAScanDoes(t *testing.T) {
	positions := append(scatter(skytest.NewRand(1), home, 300), slices.Repeat([]sky.Position{sky.Nowhere()}, 5)...)
	for _, beyond := range []sky.Angle{0, 1e-10, -1e-10, 1e-6, -1e-6} {
		positions = append(positions, sky.NewPosition(0, home.Center.Dec+home.Radius+beyond))
	}
	stars := starsAt(positions)
	var want int64
	for _, p := range stars.positions(inDegrees) {
		if home.Contains(p) {
			want++
		}
	}
	archive := stars.serve(t, taptest.Options{})
	got, _, err := openStars(t, archive).(adapters.Counter).Count(t.Context(), starsIn(home))
	if sent := archive.Traffic().RowsSent; err != nil || got != want || sent > 10 {
		t.Errorf("counted %d of %d rows by moving %d, error %v", got, want, sent, err)
	}

	s := newSource(t, stars.serve(t, taptest.Options{Refuses: regexp.MustCompile("CEILING")}).URL, "sim.stars", Dialect{})
	if _, _, err := open(t, s).(adapters.Counter).Count(t.Context(), starsIn(home)); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("a refused count gives %v", err)
	}
	if got, report, err := planner.Count(t.Context(), selection(t, s, home), planner.Options{}); err != nil || got != want || !anyHas(report.Warnings, "would not count") {
		t.Errorf("after a refusal: counted %d of %d rows, error %v", got, want, err)
	}
}
