package planner_test

import (
	"fmt"
	"slices"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestSelfMatchLeavesARowOutByIdentity(t *testing.T) {
	query := planner.Query{Catalogs: catalogs(along(0, 0, 1.5)), Radius: 2 * sky.Arcsecond, Search: planner.Neighbors{}}
	result, _ := mustRun(t, query, planner.Options{})
	ct.Equal(t, "pairs", ids(result), []string{"0|1", "0|2", "1|0", "1|2", "2|0", "2|1"})
}

func TestFriendsOfFriendsAreOneGroup(t *testing.T) {
	query := planner.Query{Catalogs: catalogs(along(0, 0.8, 1.6)), Search: planner.Neighbors{Groups: true}}
	result, _ := mustRun(t, query, planner.Options{})
	ct.Equal(t, "rows", ids(result), []string{"0|1|3", "1|1|3", "2|1|3"})
}

func TestAGroupIsFollowedFarBeyondTheRegion(t *testing.T) {
	var chain []float64
	for link := range 700 {
		chain = append(chain, 0.9*float64(link))
	}
	query := planner.Query{
		Catalogs: catalogs(along(chain...)), Search: planner.Neighbors{Groups: true},
		Region: sky.Circle{Center: sky.NewPosition(10, 0), Radius: sky.Arcsecond},
	}
	result, _ := mustRun(t, query, planner.Options{})
	ct.Equal(t, "rows", ids(result), []string{"0|1|700", "1|1|700"})
}

func TestNeighborsEqualBruteForce(t *testing.T) {
	striped := 0
	for seed := range 64 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		positions := field.Positions(random, random.IntN(250))
		query := planner.Query{
			Catalogs: []planner.Catalog{searchedCatalog(t, seed, positions)}, Region: partOf(random, field),
			Radius: min(skytest.LogUniform(random, field.Size/2000, field.Size), 180), Search: planner.Neighbors{},
		}
		friends := skytest.Friends(positions, query.Radius)
		var want []string
		for row, p := range positions {
			for _, friend := range friends[row] {
				if query.Region.Contains(p) {
					want = append(want, fmt.Sprint(row, friend, min(sky.Separation(p, positions[friend]), query.Radius).Arcseconds()))
				}
			}
		}
		// Room for everything; for the rows but few pairs; and for neither.
		for _, memory := range []int64{0, 60 << 10, 4 << 10} {
			result, report := mustRun(t, query, planner.Options{Memory: memory, Workers: 1 + seed%3})
			got, second, want := make([]string, result.Batch.Len()), integersOf(result, 1), slices.Clone(want)
			for i, first := range integersOf(result, 0) {
				got[i] = fmt.Sprint(first, second[i], table.Values[float64](&result.Batch.Columns[2])[i])
			}
			if report.Stripes > 0 {
				striped += report.Stripes - 1
				slices.Sort(got)
				slices.Sort(want)
			}
			if !slices.Equal(got, want) {
				t.Fatalf("seed %d, memory %d: pairs are %v, want %v", seed, memory, got, want)
			}
		}
		for _, search := range []planner.Neighbors{{Groups: true}, {Unique: true}} {
			query.Search = search
			result, _ := mustRun(t, query, planner.Options{})
			ct.Equal(t, fmt.Sprint("groups of seed ", seed), tabletest.Rows(result.Batch), groupedRows(positions, friends, query.Region, search.Unique))
		}
	}
	if striped == 0 {
		t.Error("no search ran in more than one stripe")
	}
}

func groupedRows(positions []sky.Position, friends [][]int, region sky.Region, unique bool) (rows []string) {
	firsts, sizes, numbers := skytest.FirstOfGroups(friends), map[int]int{}, map[int]int{}
	for _, first := range firsts {
		sizes[first]++
	}
	for row, first := range firsts {
		switch {
		case !positions[row].IsValid() && sky.IsAllSky(region):
			rows = append(rows, fmt.Sprint(row, "|null|null"))
		case region.Contains(positions[row]) && (!unique || first == row):
			if numbers[first] == 0 {
				numbers[first] = len(numbers) + 1
			}
			rows = append(rows, fmt.Sprint(row, "|", numbers[first], "|", sizes[first]))
		}
	}
	return rows
}

func TestARowLimitSparesTheOtherPairsOfACrowd(t *testing.T) {
	query := planner.Query{Catalogs: catalogs(along(make([]float64, 100_000)...)), Search: planner.Neighbors{}, MaxRows: new(int64(2))}
	result, report := mustRun(t, query, planner.Options{})
	ct.Equal(t, "pairs", ids(result), []string{"0|1", "0|2"})
	ct.Equal(t, "overflow", report.Overflow, true)
}
