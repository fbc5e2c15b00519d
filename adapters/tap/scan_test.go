package tap

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/pyramid"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// dialects are archives that refuse whatever their dialect is meant to avoid.
var dialects = map[string]struct {
	dialect Dialect
	archive taptest.Options
}{
	"standard": {Dialect{}, taptest.Options{Refuses: regexp.MustCompile(`q3c`)}},
	"comma joins and single cones": {
		Dialect{CommaJoins: true, SingleCones: true},
		taptest.Options{Refuses: regexp.MustCompile(`JOIN|CONTAINS.*CONTAINS|\(CONTAINS`)},
	},
	"q3c":        {Dialect{Geometry: "q3c"}, taptest.Options{Refuses: regexp.MustCompile(`POINT`)}},
	"ranges":     {Dialect{Geometry: "ranges"}, taptest.Options{Refuses: regexp.MustCompile(`POINT|q3c|TAP_UPLOAD`)}},
	"no uploads": {Dialect{NoUploads: true}, taptest.Options{Refuses: regexp.MustCompile(`TAP_UPLOAD`)}},
	"quoted names": {
		Dialect{QuotedNames: true},
		taptest.Options{Table: `"II/246/out"`, Refuses: regexp.MustCompile(`\bt\.[^"]`)},
	},
	"nothing declared": {Dialect{}, taptest.Options{Capabilities: " ", Refuses: regexp.MustCompile(`POINT|q3c|TAP_UPLOAD`)}},
}

// cellsOf returns some of the grid cells that touch a region, as the cache asks for them.
func cellsOf(random *rand.Rand, region sky.Region, size sky.Angle, share float64) sky.Region {
	level := 1
	for 180/sky.Angle(int(1)<<level) > size && level < pyramid.MaxLevel {
		level++
	}
	cells := slices.Collect(pyramid.Cover(region.Cover()).Split(level))
	return pyramid.NewSet(slices.DeleteFunc(cells, func(pyramid.Patch) bool { return random.Float64() > share })).Region()
}

func TestEveryRowComesOnceInEveryDialect(t *testing.T) {
	for name, d := range dialects {
		for seed := range 6 {
			t.Run(fmt.Sprintf("%s, seed %d", name, seed), func(t *testing.T) {
				random := skytest.NewRand(seed*100 + len(name))
				field, options := skytest.AwkwardField(random), d.archive
				positions := field.Positions(random, 100)
				options.RowCap, options.SilentCap = []int{0, 30, 30}[seed%3], seed%2 == 0
				stars := starsAt(positions)
				archive := stars.serve(t, options)
				opened := open(t, newSource(t, archive.URL, unquoted(cmp.Or(options.Table, "sim.stars")), d.dialect))

				circle := sky.Circle{Center: field.Position(random), Radius: field.Size * 0.8}
				corner, other := field.Position(random), field.Position(random)
				if math.Mod((other.RA-corner.RA+360).Degrees(), 360) > 180 {
					corner, other = other, corner
				}
				var requests int
				for _, region := range []sky.Region{
					nil, circle, sky.Circle{Center: field.Center, Radius: sky.Separation(field.Center, other)},
					sky.Range{RAMin: corner.RA, RAMax: other.RA, DecMin: min(corner.Dec, other.Dec), DecMax: max(corner.Dec, other.Dec)},
					sky.Ranges{{RAMin: 350, RAMax: 360, DecMin: -90, DecMax: 90}},
					cellsOf(random, circle, field.Size/3, 0.7),
					around(t, positions[:8], field.Size/20), around(t, positions[:20], field.Size/2), around(t, nil, 1),
				} {
					stats := checkScan(t, opened, stars, starsIn(region))
					if requests += stats.Requests; anyHas(stats.Warnings, "upload") {
						t.Error(stats.Warnings)
					}
				}
				if seen := archive.Traffic().Requests; requests != seen {
					t.Errorf("%d requests were reported, and the archive saw %d", requests, seen)
				}
			})
		}
	}
}

func TestPatchesOwnEachPositionOfARegionOnce(t *testing.T) {
	for seed := range 300 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		var region sky.Region = sky.Circle{Center: field.Position(random), Radius: field.Size}
		if seed%3 > 0 {
			region = cellsOf(random, region, field.Size/6, random.Float64())
		}
		patches := patchesOf(region)
		if len(patches) > 0 {
			patches = divide(patches, len(patches)+seed%20, 1e-4)
		}
		positions := field.Positions(random, 100)
		for _, p := range patches {
			positions = append(positions, sky.NewPosition(p.box.RAMin, p.ranges[0].DecMin), sky.NewPosition(p.ranges[0].RAMax, p.box.DecMax))
		}
		for _, position := range positions {
			owners := slices.DeleteFunc(slices.Clone(patches), func(p patch) bool { return !p.owns(position) })
			if len(owners) > 1 || region.Contains(position) && (len(owners) == 0 || !sky.Ranges(owners[0].ranges).Contains(position) ||
				!sky.Widen(owners[0].cone, 1e-9).Contains(position)) {
				t.Fatalf("seed %d: %v in %v belongs to %+v", seed, position, region, owners)
			}
		}
	}
}

func TestCappedRepliesAreCompleted(t *testing.T) {
	same := slices.Repeat([]sky.Position{home.Center}, 12)
	for name, c := range map[string]struct {
		positions []sky.Position
		request   adapters.Request
	}{
		"a region":           {scatter(skytest.NewRand(1), home, 12), starsIn(home)},
		"exactly the cap":    {scatter(skytest.NewRand(1), home, 5), starsIn(home)},
		"one position":       {same, adapters.Request{Columns: []int{3}, Region: home, Coordinates: inDegrees}},
		"one target":         {same, starsIn(around(t, []sky.Position{home.Center, {RA: 5}}, sky.Arcsecond))},
		"targets":            {scatter(skytest.NewRand(1), home, 12), starsIn(around(t, scatter(skytest.NewRand(1), home, 12), sky.Arcsecond))},
		"no position":        {slices.Repeat([]sky.Position{sky.Nowhere()}, 12), starsIn(sky.AllSky{})},
		"no position column": {same, adapters.Request{Columns: []int{4, 0, 4}}},
	} {
		for _, silent := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, silent %v", name, silent), func(t *testing.T) {
				stars := starsAt(c.positions)
				archive := stars.serve(t, taptest.Options{RowCap: 5, SilentCap: silent})
				if stats := checkScan(t, openStars(t, archive), stars, c.request); stats.Requests > 40 || anyHas(stats.Warnings, "OVERFLOW") {
					t.Errorf("took %d requests, and warned %q", stats.Requests, stats.Warnings)
				}
			})
		}
	}
}

func TestRowsThatNoQueryCanTellApartFailTheScan(t *testing.T) {
	twins := catalog{starFields, tabletest.Batch(starFields, slices.Repeat([][]any{{int64(1), 0.0, 20.0, nil, nil}}, 6)...)}
	_, _, err := collect(t, openStars(t, twins.serve(t, taptest.Options{RowCap: 5, SilentCap: true})), starsIn(home))
	checkError(t, err, "sim.stars", "stops at 5 rows", "same position")
}

func TestAnAbsurdNumberOfQueriesIsRefused(t *testing.T) {
	archive := homeStars(200).serve(t, taptest.Options{RowCap: 5})
	s := newSource(t, archive.URL, "sim.stars", Dialect{})
	s.limits.scanQueries = 20
	_, stats, err := collect(t, open(t, s), starsIn(home))
	if checkError(t, err, "5 rows at a time", "these 200"); stats.Requests > 4 {
		t.Errorf("took %d requests to refuse", stats.Requests)
	}
}

func TestAnArchiveThatWillNotCountIsStillProvedComplete(t *testing.T) {
	stars := homeStars(40)
	archive := stars.serve(t, taptest.Options{RowCap: 15, SilentCap: true, Refuses: regexp.MustCompile(`COUNT|MIN`)})
	checkScan(t, openStars(t, archive), stars, starsIn(home))
}

func TestRepliesBeyondMemoryAreSplit(t *testing.T) {
	stars := homeStars(300)
	s := newSource(t, stars.serve(t, taptest.Options{}).URL, "sim.stars", Dialect{})
	s.limits.replyBytes = 4000
	if stats := checkScan(t, open(t, s), stars, starsIn(home)); stats.Requests < 8 {
		t.Errorf("took only %d requests", stats.Requests)
	}
}

func TestCompletenessIsProvedCheaply(t *testing.T) {
	stars := homeStars(100)
	archive := stars.serve(t, taptest.Options{})
	s, smaller := newSource(t, archive.URL, "sim.stars", Dialect{}), sky.Circle{Center: home.Center, Radius: 0.5}
	check := func(what string, stats adapters.Stats, want int) {
		if stats.Requests != want {
			t.Errorf("%s took %d requests, want %d: %q", what, stats.Requests, want, stats.Queries)
		}
	}
	check("capabilities, columns, rows and a count", checkScan(t, open(t, s), stars, starsIn(smaller)), 4)
	opened := open(t, s)
	if _, err := opened.Estimate(t.Context(), starsIn(home)); err != nil {
		t.Fatal(err)
	}
	check("rows that a probe has counted", checkScan(t, opened, stars, starsIn(home)), 1)
	check("fewer rows than a reply has had", checkScan(t, open(t, s), stars, starsIn(smaller)), 1)
}

func TestARangeThatEndsAt360HoldsRAZero(t *testing.T) {
	stars := starsAt(slices.Repeat([]sky.Position{home.Center}, 3)) // written as 360, -360 and 0
	archive := stars.serve(t, taptest.Options{})
	for _, geometry := range []string{"standard", "ranges"} {
		for _, r := range []sky.Range{{RAMin: 359, RAMax: 360, DecMin: 19, DecMax: 21}, {RAMin: 0, RAMax: 1, DecMin: 20, DecMax: 21}} {
			checkScan(t, open(t, newSource(t, archive.URL, "sim.stars", Dialect{Geometry: geometry})), stars, starsIn(sky.Ranges{r}))
		}
	}
}

func TestConditionsAndColumnsArePushedDown(t *testing.T) {
	stars := homeStars(60)
	archive := stars.serve(t, taptest.Options{RowCap: 7})
	request := adapters.Request{Columns: []int{0}, Coordinates: inDegrees, Where: `"BP-RP" >= 2 OR "time" = 'it''s'`}
	var want []string
	for i := range 60 {
		if i%10 >= 8 || i%3 == 0 {
			want = append(want, fmt.Sprint(1<<53+i))
		}
	}
	for _, request.Region = range []sky.Region{nil, home, around(t, stars.positions(inDegrees), sky.Arcsecond)} {
		rows, _, err := collect(t, openStars(t, archive), request)
		if got := slices.Sorted(slices.Values(tabletest.Rows(rows))); err != nil || !slices.Equal(got, want) {
			t.Errorf("%v: got %v, %v; want %v", request.Region, got, err, want)
		}
	}
	if anyHas(archive.Traffic().Queries, `"time" AS`) {
		t.Error("a column was fetched that only the condition reads")
	}
	request.Where = "id = 1; DROP TABLE stars"
	if _, _, err := collect(t, openStars(t, archive), request); err == nil || anyHas(archive.Traffic().Queries, "DROP") {
		t.Errorf("text that is no condition gave the error %v", err)
	}
}

func TestPositionsInOtherUnitsAndSinglePrecision(t *testing.T) {
	fields := []table.Field{{Name: "id", Type: table.Int32}, {Name: "ra", Type: table.Float32, Unit: "h"}, {Name: "dec", Type: table.Float64, Unit: "rad"}}
	var rows [][]any
	for i, p := range scatter(skytest.NewRand(2), home, 100) {
		rows = append(rows, []any{int32(i), float32(p.RA / sky.Hour), p.Dec.Radians()})
	}
	stars := catalog{fields, tabletest.Batch(fields, rows...)}
	request := adapters.Request{Columns: []int{0}, Coordinates: &adapters.Coordinates{RA: 1, Dec: 2, RAUnit: sky.Hour, DecUnit: sky.Radian}}
	archive := stars.serve(t, taptest.Options{RowCap: 20})
	for _, geometry := range []string{"standard", "q3c", "ranges"} {
		for _, request.Region = range []sky.Region{home, around(t, stars.positions(request.Coordinates)[:30], 0)} {
			checkScan(t, open(t, newSource(t, archive.URL, "sim.stars", Dialect{Geometry: geometry})), stars, request)
		}
	}
}

func TestTheConsumersErrorEndsTheScanAsItIs(t *testing.T) {
	stars, stop := homeStars(100), errors.New("enough")
	opened := openStars(t, stars.serve(t, taptest.Options{RowCap: 10}))
	for _, region := range []sky.Region{home, around(t, stars.positions(inDegrees), sky.Arcsecond)} {
		var calls atomic.Int32
		_, err := opened.Scan(t.Context(), starsIn(region), func(*table.Batch) error {
			calls.Add(1)
			return stop
		})
		if !errors.Is(err, stop) || err.Error() != stop.Error() || calls.Load() != 1 {
			t.Errorf("%v: got %v after %d calls", region, err, calls.Load())
		}
	}
}
