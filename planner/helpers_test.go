package planner_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var fields = []table.Field{
	{Name: "id", Type: table.Int64, NotNull: true},
	{Name: "ra", Type: table.Float64, Unit: "deg"},
	{Name: "dec", Type: table.Float64, Unit: "deg"},
}

// fakeSource holds positions under their row numbers as ids. It acts as a file does or, if remote, as a database:
// it then gives the rows of the region's cover, in a new order each time.
type fakeSource struct {
	positions []sky.Position
	remote    bool
	// estimate, if not nil, replaces the true count.
	estimate *int64
	// afterBatch can fail or block a scan.
	afterBatch func(ctx context.Context) error
	scans      atomic.Int32
	open       atomic.Int32
}

func (s *fakeSource) Open(context.Context) (adapters.Table, error) {
	s.open.Add(1)
	return fakeTable{s}, nil
}

func (s *fakeSource) Close() error { return nil }

type fakeTable struct{ *fakeSource }

func (t fakeTable) Close() error {
	t.open.Add(-1)
	return nil
}

func (t fakeTable) Describe() adapters.Description {
	return adapters.Description{Header: table.Header{Fields: fields}, Local: !t.remote}
}

func (t fakeTable) rowsIn(region sky.Region) (rows []int, unplaced int64) {
	if t.remote && !sky.IsAllSky(region) {
		region = sky.Ranges(region.Cover())
	}
	for row, p := range t.positions {
		if sky.IsAllSky(region) || region.Contains(p) {
			rows = append(rows, row)
		} else if !p.IsValid() {
			unplaced++
		}
	}
	return rows, unplaced
}

func (t fakeTable) batch() *table.Batch {
	batch := table.NewBatch(fields)
	for row, p := range t.positions {
		table.Append(&batch.Columns[0], int64(row))
		table.Append(&batch.Columns[1], p.RA.Degrees())
		table.Append(&batch.Columns[2], p.Dec.Degrees())
	}
	return batch
}

func (t fakeTable) Store() adapters.Store {
	if t.remote || t.afterBatch != nil {
		return nil
	}
	return adapters.NewStore(t.batch())
}

func (t fakeTable) Estimate(_ context.Context, request adapters.Request) (adapters.Estimate, error) {
	if t.estimate != nil {
		return adapters.Estimate{Rows: *t.estimate}, nil
	}
	rows, _ := t.rowsIn(request.Region)
	return adapters.Estimate{Rows: int64(len(rows))}, nil
}

func (t fakeTable) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	rows, unplaced := t.rowsIn(request.Region)
	if scan := t.scans.Add(1); t.remote {
		rand.New(rand.NewPCG(uint64(scan), 1)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	}
	all := t.batch().Project(request.Columns)
	for some := range slices.Chunk(rows, 17) {
		batch := table.NewBatch(table.Select(fields, request.Columns))
		batch.Take(all, some)
		err := consume(batch)
		if err == nil && t.afterBatch != nil {
			err = t.afterBatch(ctx)
		}
		if err != nil {
			return adapters.Stats{}, err
		}
	}
	return adapters.Stats{Strategy: "fake", Unplaced: unplaced}, nil
}

// along returns a source of positions on the equator, given in arcseconds from RA 10.
func along(arcseconds ...float64) *fakeSource {
	source := &fakeSource{}
	for _, offset := range arcseconds {
		source.positions = append(source.positions, sky.NewPosition(10+sky.Angle(offset/3600), 0))
	}
	return source
}

func at(positions ...sky.Position) *fakeSource { return &fakeSource{positions: positions} }

// catalogs names the sources a, b, c and so on, and asks for their ids alone.
func catalogs(sources ...*fakeSource) []planner.Catalog {
	list := make([]planner.Catalog, len(sources))
	for i, source := range sources {
		list[i] = planner.Catalog{Name: string(rune('a' + i)), Source: source, Columns: []string{"id"}}
	}
	return list
}

func mustRun(t *testing.T, query planner.Query, options planner.Options) (*tabletest.Collector, *planner.Report) {
	t.Helper()
	result := &tabletest.Collector{}
	report, err := planner.Run(t.Context(), query, options, result)
	if err != nil {
		t.Fatal(err)
	}
	return result, report
}

// ids returns the rows of a result without their separations.
func ids(result *tabletest.Collector) []string {
	var columns []int
	for i, f := range result.Header.Fields {
		if f.Type == table.Int64 {
			columns = append(columns, i)
		}
	}
	return tabletest.Rows(result.Batch.Project(columns))
}
