package adapters_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/cache"
	"github.com/skyquery-go/skyquery/internal/healpix"
	"github.com/skyquery-go/skyquery/internal/region"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// evenSample is a survey of one density, within 10 degrees of RA 0, Dec 0.
func evenSample() sample {
	s, random := sample{fields: newSample(false).fields}, skytest.NewRand(3)
	var rows [][]any
	for len(rows) < 30_000 {
		p := sky.NewPosition(sky.Angle(20*random.Float64()-10), sky.Angle(20*random.Float64()-10))
		rows, s.positions = append(rows, []any{int64(firstID + len(rows)), p.RA.Degrees(), p.Dec.Degrees(), nil, nil}), append(s.positions, p)
	}
	s.rows = tabletest.Batch(s.fields, rows...)
	return s
}

// TestAnyRegionIsReadOnlyWhereItLies counts the rows that leave each archive, which may be many more than a source
// hands over.
func TestAnyRegionIsReadOnlyWhereItLies(t *testing.T) {
	s := evenSample()
	cell := func(ra, dec sky.Angle) int64 { return healpix.Index(6, sky.NewPosition(ra, dec)) }
	// Each pair is the most rows that may be sent without the cache, and to fill it. A cone search weighs rows against
	// requests, and the partitions of this database are its quarters.
	const quarter, all = 8000, math.MaxInt64
	regions := []struct {
		text                 string
		tap, cones, database [2]int64
	}{
		{"UNION(CIRCLE 352 -8 0.5, CIRCLE 8 8 0.5)", [2]int64{200, 1500}, [2]int64{1500, 3000}, [2]int64{200, 2 * quarter}},
		{"POLYGON 355 -5 5 -5 5 5 4.6 5 4.6 -4.6 355 -4.6", [2]int64{1000, 4000}, [2]int64{8000, 8000}, [2]int64{1000, 3 * quarter}},
		{fmt.Sprint("MOC 6/", cell(353, 7), " ", cell(1, 1), " ", cell(7, -7)), [2]int64{300, 2000}, [2]int64{2000, 4000}, [2]int64{300, 3 * quarter}},
		{"INTERSECTION(CIRCLE 0 0 7, NOT(CIRCLE 0 0 6.8))", [2]int64{1500, 8000}, [2]int64{all, all}, [2]int64{1500, all}},
		{"NOT(CIRCLE 185 -5 179)", [2]int64{400, 2000}, [2]int64{2000, 4000}, [2]int64{400, quarter}},
		{"NOT(CIRCLE 359 1 13.5)", [2]int64{all, all}, [2]int64{all, all}, [2]int64{all, all}}, // too small a hole to leave out
	}
	for name, newSource := range map[string]func(*testing.T, sample) (adapters.Source, func() int64){
		"TAP": countedTAPSource, coneSearch: countedConeSearchSource, "SQLite": countedSQLiteSource,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source, rowsSent := newSource(t, s)
			defer source.Close()
			for _, c := range regions {
				r, most := must(region.Parse(c.text))(t), map[string][2]int64{"TAP": c.tap, coneSearch: c.cones, "SQLite": c.database}[name]
				through := cached(t, cache.Options{Dir: t.TempDir()}, source)
				for _, way := range []struct {
					name   string
					source adapters.Source
					most   int64
				}{{"directly", source, most[0]}, {"into the cache", through, most[1]}, {"from the cache", through, 0}} {
					before := rowsSent()
					if wanted := s.checkSelection(t, way.source, r); rowsSent()-before > way.most {
						t.Errorf("%s, %s: %d rows were sent for %d", c.text, way.name, rowsSent()-before, wanted)
					}
				}
			}
		})
	}
}

// checkSelection compares a selection with brute force, and returns its number of rows.
func (s sample) checkSelection(t *testing.T, source adapters.Source, r sky.Region) int {
	var result tabletest.Collector
	query := planner.Query{Region: r, Catalogs: []planner.Catalog{{Name: "s", Source: source, Columns: []string{"id"}}}}
	must(planner.Run(t.Context(), query, planner.Options{}, &result))(t)
	var want []int64
	for row, p := range s.positions {
		if r.Contains(p) {
			want = append(want, firstID+int64(row))
		}
	}
	if got := slices.Sorted(slices.Values(table.Values[int64](&result.Batch.Columns[0]))); !slices.Equal(got, want) || len(want) == 0 {
		t.Errorf("%v: %d rows, and %d by brute force", r, len(got), len(want))
	}
	return len(want)
}

// countedSQLiteSource counts the rows that are handed over, which for a database are all that it sends.
func countedSQLiteSource(t *testing.T, s sample) (adapters.Source, func() int64) {
	source := &countingSource{Source: sqliteSource(t, s)}
	return source, source.rows.Load
}

type countingSource struct {
	adapters.Source
	rows atomic.Int64
}

func (s *countingSource) Open(ctx context.Context) (adapters.Table, error) {
	opened, err := s.Source.Open(ctx)
	return countingTable{opened, &s.rows}, err
}

type countingTable struct {
	adapters.Table
	rows *atomic.Int64
}

func (t countingTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	return t.Table.Scan(ctx, request, func(batch *table.Batch) error {
		t.rows.Add(int64(batch.Len()))
		return consume(batch)
	})
}
