package planner_test

import (
	"fmt"
	"slices"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// maskOfCircles writes the circles in one of the forms that a mask can take.
func maskOfCircles(circles []sky.Circle, form int) *planner.Catalog {
	maskFields := [][]table.Field{
		{fields[1], fields[2], {Name: "radius", Type: table.Float64, Unit: "deg"}},
		{{Name: "s_region", Type: table.Text}},
		{{Name: "hole", Type: table.Float64, Shape: []int{3}, XType: "circle"}},
	}[form]
	var rows [][]any
	for _, c := range circles {
		ra, dec, radius := c.Center.RA.Degrees(), c.Center.Dec.Degrees(), c.Radius.Degrees()
		rows = append(rows, [][]any{{ra, dec, radius}, {c.String()}, {[]float64{ra, dec, radius}}}[form])
	}
	return &planner.Catalog{Name: "holes", Source: interim.Of(table.Header{Fields: maskFields}, tabletest.Batch(maskFields, rows...))}
}

func TestAMaskedCatalogActsAsOneWithoutItsMaskedRows(t *testing.T) {
	for seed := range 48 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		positions, other := field.Positions(random, 200), at(field.Positions(random, 200)...)
		circles := make([]sky.Circle, random.IntN(12))
		for i := range circles {
			circles[i] = sky.Circle{Center: field.Position(random), Radius: skytest.LogUniform(random, field.Size/50, field.Size/2)}
		}
		masked, filtered := searchedCatalog(t, seed, positions), planner.Catalog{Name: "a", Columns: []string{"id"}}
		masked.Mask = maskOfCircles(circles, seed%3)
		filtered.Source = interim.Of(table.Header{Fields: ct.Fields}, ct.Batch(slices.DeleteFunc(starsAt(positions), func(s ct.Star) bool {
			return slices.ContainsFunc(circles, func(c sky.Circle) bool { return c.Contains(positions[s.ID]) })
		})))
		partner := planner.Catalog{Name: "b", Source: other, Columns: []string{"id"}}
		region, radius := partOf(random, field), field.Size/20
		for i, queryOf := range []func(planner.Catalog) planner.Query{
			func(c planner.Catalog) planner.Query { return planner.Query{Catalogs: []planner.Catalog{c}} },
			func(c planner.Catalog) planner.Query { return planner.Query{Catalogs: []planner.Catalog{c, partner}} },
			func(c planner.Catalog) planner.Query { return planner.Query{Catalogs: []planner.Catalog{partner, c}} },
			func(c planner.Catalog) planner.Query {
				return planner.Query{Catalogs: []planner.Catalog{c}, Search: planner.Near{Center: field.Center, Count: 9}}
			},
			func(c planner.Catalog) planner.Query {
				return planner.Query{Catalogs: []planner.Catalog{c}, Search: planner.Neighbors{}}
			},
		} {
			sortedResult := func(c planner.Catalog) []string {
				query := queryOf(c)
				query.Region, query.Radius = region, radius
				result, _ := mustRun(t, query, planner.Options{Memory: []int64{0, 8 << 10}[seed/8%2]})
				return slices.Sorted(slices.Values(tabletest.Rows(result.Batch)))
			}
			ct.Equal(t, fmt.Sprintf("seed %d, query %d", seed, i), sortedResult(masked), sortedResult(filtered))
		}
	}
}

func TestNoDropOutIsClaimedWhereAMaskCouldHideTheCounterpart(t *testing.T) {
	// The mask reaches from 95 to 105. Row 1 lies outside it, but its counterpart lies inside.
	list := catalogs(along(0, 94.5, 100, 106.1, 200), along(95.2, 200))
	list[1].Mask = &planner.Catalog{Name: "stars", Source: along(100), Radius: 5 * sky.Arcsecond}
	list[1].Role = planner.Without
	result, _ := mustRun(t, planner.Query{Catalogs: list}, planner.Options{})
	ct.Equal(t, "drop-outs", ids(result), []string{"0", "3"})
}
