package planner_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// measured is a row with all that a row-wise match can use. Lengths are in arcseconds, and motions in mas/yr.
type measured struct {
	sky.Position
	radius, major, minor, angle, year, pmRA, pmDec float64
}

func east(arcseconds float64) sky.Position { return sky.NewPosition(10+sky.Angle(arcseconds/3600), 0) }

// measuredCatalog holds rows under their numbers as ids, and asks for those alone.
func measuredCatalog(name string, rows ...measured) planner.Catalog {
	all := slices.Clone(fields)
	for _, column := range []string{"r", "major", "minor", "angle", "jyear", "pmra", "pmdec"} {
		all = append(all, table.Field{Name: column, Type: table.Float64})
	}
	cells := make([][]any, len(rows))
	for i, m := range rows {
		cells[i] = []any{int64(i), m.RA.Degrees(), m.Dec.Degrees(), m.radius, m.major, m.minor, m.angle, m.year, m.pmRA, m.pmDec}
	}
	return planner.Catalog{Name: name, Source: interim.Of(table.Header{Fields: all}, tabletest.Batch(all, cells...)), Columns: []string{"id"}}
}

// distant makes a source act as an archive does: it gives its rows in a new order each time.
type distant struct {
	adapters.Source
	// claimedRows, if not 0, is its estimate for the whole sky.
	claimedRows int64
	scans       atomic.Uint64
}

func (d *distant) Open(ctx context.Context) (adapters.Table, error) {
	opened, err := d.Source.Open(ctx)
	return distantTable{opened, d}, err
}

type distantTable struct {
	adapters.Table
	source *distant
}

func (t distantTable) Describe() adapters.Description {
	description := t.Table.Describe()
	description.Local = false
	return description
}

func (t distantTable) Estimate(ctx context.Context, request adapters.Request) (adapters.Estimate, error) {
	if t.source.claimedRows > 0 && sky.IsAllSky(request.Region) {
		return adapters.Estimate{Rows: t.source.claimedRows}, nil
	}
	return t.Table.Estimate(ctx, request)
}

func (t distantTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	read := table.Select(t.Describe().Fields, request.Columns)
	all, shuffled := table.NewBatch(read), table.NewBatch(read)
	stats, err := t.Table.Scan(ctx, request, func(batch *table.Batch) error {
		all.AppendRange(batch, 0, batch.Len())
		return nil
	})
	if err != nil || all.Len() == 0 {
		return stats, err
	}
	order := locate.AppendRange(nil, 0, all.Len())
	rand.New(rand.NewPCG(t.source.scans.Add(1), 1)).Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	shuffled.Take(all, order)
	return stats, consume(shuffled)
}

func columnOf(result *tabletest.Collector, name string) *table.Column {
	return &result.Batch.Columns[slices.IndexFunc(result.Header.Fields, func(f table.Field) bool { return f.Name == name })]
}

func numbersOf(result *tabletest.Collector, name string) []float64 {
	return table.Values[float64](columnOf(result, name))
}

func stepOf(report *planner.Report, catalog string) planner.Step {
	return report.Steps[slices.IndexFunc(report.Steps, func(s planner.Step) bool { return s.Catalog == catalog })]
}
