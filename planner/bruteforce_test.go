package planner_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
)

// within returns the rows within a radius, in the documented order of ties.
func within(p sky.Position, positions []sky.Position, radius sky.Angle) (rows []int) {
	for row, other := range positions {
		if sky.Separation(p, other) <= radius+sky.Tolerance {
			rows = append(rows, row)
		}
	}
	slices.SortStableFunc(rows, func(i, j int) int {
		a, b := positions[i], positions[j]
		return cmp.Or(cmp.Compare(sky.Separation(p, a), sky.Separation(p, b)), cmp.Compare(a.Dec, b.Dec), cmp.Compare(a.RA, b.RA))
	})
	return rows
}

// bruteForce answers a query straight from its definition, in the form of tabletest.Rows.
func bruteForce(q planner.Query) (result []string) {
	type tuple struct{ ids, separations string }
	primary := q.Catalogs[0].Source.(*fakeSource).positions
	for row, p := range primary {
		if q.Region != nil && !q.Region.Contains(p) {
			continue
		}
		tuples := []tuple{{ids: fmt.Sprint(row)}}
		for _, c := range q.Catalogs[1:] {
			positions, radius := c.Source.(*fakeSource).positions, cmp.Or(c.Radius, q.Radius)
			found := within(p, positions, radius)
			if c.Role == planner.Without {
				if len(found) > 0 || !p.IsValid() {
					tuples = nil
				}
				continue
			}
			if q.Find != planner.All && len(found) > 0 {
				found = found[:1]
				if q.Find == planner.Mutual && within(positions[found[0]], primary, radius)[0] != row {
					found = nil
				}
			}
			var longer []tuple
			for _, t := range tuples {
				for _, other := range found {
					separation := sky.Angle(math.Min(float64(sky.Separation(p, positions[other])), float64(radius)))
					longer = append(longer, tuple{fmt.Sprint(t.ids, "|", other), fmt.Sprint(t.separations, "|", separation.Arcseconds())})
				}
				if len(found) == 0 && c.Role == planner.Optional {
					longer = append(longer, tuple{t.ids + "|null", t.separations + "|null"})
				}
			}
			tuples = longer
		}
		for _, t := range tuples {
			result = append(result, t.ids+t.separations)
		}
	}
	return result
}

func randomQuery(random *rand.Rand, field skytest.Field) planner.Query {
	q := planner.Query{
		Radius: min(skytest.LogUniform(random, field.Size/20, field.Size/2), 180),
		Find:   []planner.Find{planner.Best, planner.All, planner.Mutual}[random.IntN(3)],
	}
	if q.Find != planner.All && random.IntN(8) == 0 {
		q.Radius = min(3*field.Size, 180)
	}
	var sources []*fakeSource
	for range []int{2, 3, 3, 4}[random.IntN(4)] {
		sources = append(sources, &fakeSource{
			positions: field.Positions(random, []int{6, 25, 60, 60}[random.IntN(4)]), remote: random.IntN(2) == 0,
		})
	}
	q.Catalogs = catalogs(sources...)
	for i := 1; i < len(sources); i++ {
		q.Catalogs[i].Role = []planner.Role{"", "", "", planner.Optional, planner.Without}[random.IntN(5)]
		if random.IntN(3) == 0 {
			q.Catalogs[i].Radius = q.Radius / 2
		}
	}
	switch corner, other := field.Position(random), field.Position(random); random.IntN(4) {
	case 0:
		q.Region = sky.Circle{Center: corner, Radius: field.Size * sky.Angle(random.Float64())}
	case 1:
		q.Region = sky.Range{RAMin: corner.RA, RAMax: other.RA, DecMin: min(corner.Dec, other.Dec), DecMax: max(corner.Dec, other.Dec)}
	}
	return q
}

func permutations(names []string) (orders [][]string) {
	if len(names) <= 1 {
		return [][]string{names}
	}
	for i, first := range names {
		for _, rest := range permutations(slices.Delete(slices.Clone(names), i, i+1)) {
			orders = append(orders, append([]string{first}, rest...))
		}
	}
	return orders
}

func TestEveryOrderZoneHeightAndBudgetGivesTheRowsOfBruteForce(t *testing.T) {
	rowsSeen, stripesSeen := 0, 0
	for seed := range 400 {
		random := skytest.NewRand(seed)
		field := skytest.AwkwardField(random)
		query := randomQuery(random, field)
		want := bruteForce(query)
		if len(want) > 5000 {
			continue
		}
		rowsSeen += len(want)
		for i, order := range permutations([]string{"a", "b", "c", "d"}[:len(query.Catalogs)]) {
			for j, height := range []sky.Angle{0, query.Radius / 5, query.Radius, 180} {
				options := planner.Options{Order: order, ZoneHeight: height, Workers: 1 + (i+j)%3}
				if (i+j)%4 == 3 {
					options.Memory = 3000
				}
				result, report := mustRun(t, query, options)
				got, want := tabletest.Rows(result.Batch), slices.Clone(want)
				if stripesSeen += report.Stripes; report.Stripes > 0 {
					slices.Sort(got)
					slices.Sort(want)
				}
				if !slices.Equal(got, want) {
					t.Fatalf("seed %d, %+v, %+v:\n got %v\nwant %v", seed, query, options, got, want)
				}
			}
		}
	}
	if rowsSeen < 5000 || stripesSeen < 1000 {
		t.Errorf("the queries gave only %d rows and %d stripes, too few to prove much", rowsSeen, stripesSeen)
	}
}

func TestAllStreamsMoreCombinationsOfOneRowThanABlockHolds(t *testing.T) {
	crowd := make([]float64, 180)
	for i := range crowd {
		crowd[i] = float64(i) / 200
	}
	query := planner.Query{Catalogs: catalogs(along(0, 50, 0.1), along(crowd...), along(crowd...)), Find: planner.All, Radius: sky.Arcsecond}
	result, _ := mustRun(t, query, planner.Options{Workers: 3})
	if got, want := tabletest.Rows(result.Batch), bruteForce(query); len(want) != 2*180*180 || !slices.Equal(got, want) {
		t.Fatalf("got %d rows, want %d, or they differ", len(got), len(want))
	}
}
