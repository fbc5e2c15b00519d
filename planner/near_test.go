package planner_test

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/adapters/tap"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func starsAt(positions []sky.Position) (stars []ct.Star) {
	for row, p := range positions {
		stars = append(stars, ct.Star{ID: int64(row), RA: p.RA.Degrees(), Dec: p.Dec.Degrees()})
	}
	return stars
}

func archiveOfStars(t *testing.T, positions []sky.Position) (adapters.Source, *taptest.Archive) {
	t.Helper()
	archive := taptest.Start(t, ct.Fields, ct.Batch(starsAt(positions)), taptest.Options{})
	source, err := tap.New(archive.URL, "sim.stars", tap.Dialect{}, adapters.Access{RequestsPerSecond: 1e6})
	ct.Must(t, err)
	t.Cleanup(func() { source.Close() })
	return source, archive
}

// searchedCatalog keeps positions in a FITS file, a TAP archive or a fake of either, as the seed says.
func searchedCatalog(t *testing.T, seed int, positions []sky.Position) planner.Catalog {
	t.Helper()
	c := planner.Catalog{Name: "a", Columns: []string{"id"}, Source: &fakeSource{positions: positions, remote: seed%2 == 1}}
	switch seed % 8 {
	case 0:
		c.Source = files.New(ct.Write(t, filepath.Join(t.TempDir(), "a.fits"), starsAt(positions)), files.Options{})
		t.Cleanup(func() { c.Source.Close() })
	case 1:
		c.Source, _ = archiveOfStars(t, positions)
	}
	return c
}

// partOf returns the whole sky or, as often, a circle or a range that cuts through the field.
func partOf(random *rand.Rand, field skytest.Field) sky.Region {
	circle := sky.Circle{Center: field.Position(random), Radius: field.Size * sky.Angle(random.Float64())}
	return []sky.Region{sky.AllSky{}, sky.AllSky{}, circle, circle.Cover()[0]}[random.IntN(4)]
}

func integersOf(result *tabletest.Collector, column int) (values []int) {
	for _, value := range table.Values[int64](&result.Batch.Columns[column]) {
		values = append(values, int(value))
	}
	return values
}

func TestNearEqualsBruteForce(t *testing.T) {
	for seed := range 160 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		positions := field.Positions(random, random.IntN(1500))
		near := planner.Near{Center: []sky.Position{field.Center, field.Position(random), skytest.AwkwardField(random).Center}[random.IntN(3)]}
		query := planner.Query{Catalogs: []planner.Catalog{searchedCatalog(t, seed, positions)}, Region: partOf(random, field)}
		radius, count := sky.Angle(180), math.MaxInt
		kind := random.IntN(4)
		if kind < 2 {
			radius = min(skytest.LogUniform(random, field.Size/100, 3*field.Size), 180)
			query.Radius = radius
		}
		if kind > 0 {
			count = int(skytest.LogUniform(random, 1, 2000))
			near.Count = int64(count)
		}
		query.Search = near
		want := slices.DeleteFunc(skytest.Around(positions, near.Center, radius), func(row int) bool { return !query.Region.Contains(positions[row]) })
		want = want[:min(count, len(want))]
		overflow := false
		if random.IntN(4) == 0 {
			limit := 1 + random.IntN(len(want)+1)
			query.MaxRows, overflow, want = new(int64(limit)), len(want) > limit, want[:min(limit, len(want))]
		}
		result, report := mustRun(t, query, planner.Options{})
		if got := integersOf(result, 0); !slices.Equal(got, want) || report.Overflow != overflow {
			t.Fatalf("seed %d: rows %v and overflow %v, want %v and %v", seed, got, report.Overflow, want, overflow)
		}
		for i, arcseconds := range table.Values[float64](&result.Batch.Columns[1]) {
			if want := min(sky.Separation(near.Center, positions[want[i]]), radius).Arcseconds(); arcseconds != want {
				t.Fatalf("seed %d: sep of row %d is %v, want %v", seed, i, arcseconds, want)
			}
		}
	}
}

func TestNearestRowsOfAnArchiveCostFewOfItsRows(t *testing.T) {
	random, survey := skytest.NewRand(1), skytest.Field{Center: sky.NewPosition(0, 20), Size: 2}
	positions := make([]sky.Position, 30_000)
	for i := range positions {
		positions[i] = survey.Position(random)
	}
	// The archive gives its southern rows first, which from the north are the farthest.
	slices.SortFunc(positions, func(a, b sky.Position) int { return int(math.Copysign(1, float64(a.Dec-b.Dec))) })
	source, archive := archiveOfStars(t, positions)
	for _, c := range []struct {
		center                 sky.Position
		mostRows, mostRequests int
	}{{survey.Center, 100, 10}, {sky.NewPosition(0, 80), 12_000, 40}} {
		before := archive.Traffic()
		query := planner.Query{Catalogs: []planner.Catalog{{Name: "a", Source: source}}, Search: planner.Near{Center: c.center, Count: 5}}
		result, _ := mustRun(t, query, planner.Options{})
		ct.Equal(t, "rows", integersOf(result, 0), skytest.Around(positions, c.center, 180)[:5])
		after := archive.Traffic()
		rows, requests := after.RowsSent-before.RowsSent, after.Requests-before.Requests
		if rows > c.mostRows || requests > c.mostRequests {
			t.Errorf("around %v: %d rows in %d requests, want at most %d in %d", c.center, rows, requests, c.mostRows, c.mostRequests)
		}
	}
}

func TestNearGetsPastACrowdAtOneDistance(t *testing.T) {
	for _, offset := range []float64{0, 4000} {
		source := along(slices.Repeat([]float64{offset}, 3000)...)
		source.remote = true
		query := planner.Query{Catalogs: catalogs(source), Search: planner.Near{Center: sky.NewPosition(10, 0), Count: 2}}
		result, _ := mustRun(t, query, planner.Options{})
		ct.Equal(t, "rows", integersOf(result, 0), []int{0, 1})
	}
}

func TestSearchesThatCannotRunSayWhy(t *testing.T) {
	crowd, center := catalogs(along(make([]float64, 5000)...)), sky.NewPosition(10, 0)
	limited := slices.Clone(crowd)
	limited[0].MaxRowsRead = 100
	for want, query := range map[string]planner.Query{
		"a radius, a count or both":    {Catalogs: crowd, Search: planner.Near{Center: center}},
		"a position on the sky":        {Catalogs: crowd, Search: planner.Near{Center: sky.Nowhere(), Count: 1}},
		"one catalog, not 2":           {Catalogs: catalogs(along(0), along(0)), Search: planner.Neighbors{}},
		"a smaller radius or count":    {Catalogs: crowd, Radius: 1, Search: planner.Near{Center: center}},
		"groups are found in one pass": {Catalogs: crowd, Search: planner.Neighbors{Groups: true}},
		"would pull about 5,000 rows":  {Catalogs: limited, Search: planner.Neighbors{}},
		"the limit is 100":             {Catalogs: limited, Radius: 1, Search: planner.Near{Center: center}},
	} {
		result := &tabletest.Collector{}
		_, err := planner.Run(t.Context(), query, planner.Options{Memory: 100 << 10}, result)
		if err == nil || result.Batch != nil {
			t.Fatalf("a result was begun, want only the error %q", want)
		}
		ct.Contains(t, err.Error(), want)
	}
}
