package planner_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestFaultsKnownFromOtherMatchers(t *testing.T) {
	far := func() *fakeSource { return at(sky.Position{RA: 190}) }
	edge := sky.Circle{Center: sky.Position{RA: 9}, Radius: 1}
	tests := []struct {
		name    string
		sources []*fakeSource
		query   planner.Query
		last    planner.Role
		want    []string
	}{
		{name: "opposite sides of the sky", sources: []*fakeSource{along(0), far()}},
		{name: "an empty primary", sources: []*fakeSource{along(), along(0)}},
		{name: "an empty secondary", sources: []*fakeSource{along(0), along()}},
		{name: "an empty optional", sources: []*fakeSource{along(0), along()}, last: planner.Optional, want: []string{"0|null"}},
		{name: "an empty drop-out", sources: []*fakeSource{along(0), along()}, last: planner.Without, want: []string{"0"}},
		{name: "one row each", sources: []*fakeSource{along(0), along(0.5)}, want: []string{"0|0"}},
		{name: "exactly the radius", sources: []*fakeSource{along(0, 7), along(1, 8.000001)}, want: []string{"0|0"}},
		{name: "a required third that is elsewhere", sources: []*fakeSource{along(0), along(0), far()}},
		{name: "an optional third that is elsewhere", sources: []*fakeSource{along(0), along(0), far()}, last: planner.Optional, want: []string{"0|0|null"}},
		{name: "negative RA", sources: []*fakeSource{at(sky.Position{RA: 359.9999}), at(sky.Position{RA: -0.0001})}, want: []string{"0|0"}},
		{name: "a partner outside the region", sources: []*fakeSource{along(-0.2, 0.1), along(0.2)}, query: planner.Query{Region: edge}, want: []string{"0|0"}},
		{name: "a nearer rival outside the region", sources: []*fakeSource{along(-0.2, 0.1), along(0.2)}, query: planner.Query{Region: edge, Find: planner.Mutual}},
		{name: "best shares a partner", sources: []*fakeSource{along(0, 1), along(0.2)}, query: planner.Query{Radius: 2 * sky.Arcsecond}, want: []string{"0|0", "1|0"}},
		{name: "best the other way", sources: []*fakeSource{along(0.2), along(0, 1)}, query: planner.Query{Radius: 2 * sky.Arcsecond}, want: []string{"0|0"}},
		{name: "mutual", sources: []*fakeSource{along(0, 1), along(0.2)}, query: planner.Query{Radius: 2 * sky.Arcsecond, Find: planner.Mutual}, want: []string{"0|0"}},
		{name: "mutual the other way", sources: []*fakeSource{along(0.2), along(0, 1)}, query: planner.Query{Radius: 2 * sky.Arcsecond, Find: planner.Mutual}, want: []string{"0|0"}},
		{name: "a tie at one position", sources: []*fakeSource{along(0), along(5, 0.5, 0.5)}, want: []string{"0|1"}},
		{name: "a tie north and south", sources: []*fakeSource{along(0), at(sky.Position{RA: 10, Dec: 1e-4}, sky.Position{RA: 10, Dec: -1e-4})}, want: []string{"0|1"}},
		{name: "antipodes", sources: []*fakeSource{along(0), far()}, query: planner.Query{Radius: 180}, want: []string{"0|0"}},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			test.query.Catalogs = catalogs(test.sources...)
			test.query.Catalogs[len(test.sources)-1].Role = test.last
			result, _ := mustRun(t, test.query, planner.Options{})
			if got := ids(result); !slices.Equal(got, test.want) {
				t.Errorf("got %q, want %q", got, test.want)
			}
			if want := 2*len(test.sources) - 1; test.last != planner.Without && len(result.Header.Fields) != want {
				t.Errorf("got %d columns, want %d", len(result.Header.Fields), want)
			}
		})
	}
}

func TestPairsAcrossRAZeroAndThePoleHaveTheirTrueSeparation(t *testing.T) {
	for _, pair := range [][2]sky.Position{{{RA: 359.9999}, {RA: 0.0001}}, {{RA: 0, Dec: 89.9999}, {RA: 180, Dec: 89.9999}}} {
		result, _ := mustRun(t, planner.Query{Catalogs: catalogs(at(pair[0]), at(pair[1]))}, planner.Options{})
		if got := table.Values[float64](&result.Batch.Columns[2]); len(got) != 1 || math.Abs(got[0]-0.72) > 1e-9 {
			t.Errorf("%v: separations %v, want 0.72", pair, got)
		}
	}
}

func TestWideConesEqualBruteForce(t *testing.T) {
	positions := skytest.Field{Size: 180}.Positions(skytest.NewRand(1), 400)
	for _, radius := range []sky.Angle{34.9, 90, 180} {
		for _, center := range []sky.Position{{}, {RA: 200, Dec: 55.1}} {
			query := planner.Query{
				Catalogs: catalogs(&fakeSource{positions: positions, remote: true}, at(positions...)),
				Region:   sky.Circle{Center: center, Radius: radius}, Radius: sky.Arcsecond,
			}
			result, _ := mustRun(t, query, planner.Options{})
			if got, want := result.Batch.Len(), len(bruteForce(query)); got != want || want == 0 {
				t.Errorf("%v: %d rows, want %d", query.Region, got, want)
			}
		}
	}
}

func TestARowWithoutAPositionIsCountedOnceAndMatchesNothing(t *testing.T) {
	wants := map[planner.Role][]string{
		planner.Required: {"0|0", "2|1"}, planner.Optional: {"0|0", "1|null", "2|1"}, planner.Without: {},
	}
	for role, want := range wants {
		for _, memory := range []int64{0, 100} {
			query := planner.Query{Catalogs: catalogs(along(0, math.NaN(), 60), along(0, 60))}
			query.Catalogs[1].Role = role
			result, report := mustRun(t, query, planner.Options{Memory: memory})
			if got := slices.Sorted(slices.Values(ids(result))); !slices.Equal(got, want) {
				t.Errorf("%s: got %q, want %q", role, got, want)
			}
			if all := strings.Join(report.Warnings, "\n"); strings.Count(all, "catalog a: 1 row has no usable position") != 1 {
				t.Errorf("%s: warnings %q", role, all)
			}
		}
	}
}

func TestColumnNamesStayDistinct(t *testing.T) {
	query := planner.Query{Catalogs: catalogs(along(0), along(0))}
	query.Catalogs[0].Name, query.Catalogs[1].Name = "sep", "id"
	result, _ := mustRun(t, query, planner.Options{})
	var names []string
	for _, f := range result.Header.Fields {
		names = append(names, f.Name)
	}
	if want := []string{"sep_id", "id_id", "sep_id_2"}; !slices.Equal(names, want) {
		t.Errorf("got %q, want %q", names, want)
	}
}
