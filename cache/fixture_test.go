package cache

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	columnID = iota
	columnRA
	columnDec
	columnName
	columnFlag
)

var (
	fields = []table.Field{
		{Name: "id", Type: table.Int64},
		{Name: "ra", Type: table.Float64, Unit: "deg"},
		{Name: "dec", Type: table.Float64, Unit: "deg"},
		{Name: "name", Type: table.Text},
		{Name: "flag", Type: table.Int16},
	}
	degrees = &adapters.Coordinates{RA: columnRA, Dec: columnDec, RAUnit: sky.Degree, DecUnit: sky.Degree}
)

// firstID is too large for a float64 to tell its successors apart.
const firstID = 1<<53 + 1

// archive is a source in memory that counts what is asked of it and never gives rows in the same order twice.
type archive struct {
	description adapters.Description
	rows        *table.Batch
	positions   []sky.Position

	// generous makes it hand over some rows outside the region too.
	generous bool
	// misjudge, if set, turns the true number of rows into the estimate.
	misjudge func(rows int64) (int64, error)
	// afterBatch, if set, is called after each batch and may fail the scan.
	afterBatch func() error

	// remote makes it an adapters.Remote, and warnings go with every scan and estimate.
	remote   bool
	warnings []string

	opens, scans, estimates, moved atomic.Int64
	// targets counts the centres that it was sent.
	targets atomic.Int64
	closed  atomic.Bool
}

// newArchive takes coordinates as a catalog holds them, usable or not.
func newArchive(coordinates ...[]sky.Position) *archive {
	a := &archive{rows: table.NewBatch(fields)}
	a.description = adapters.Description{Header: table.Header{Fields: slices.Clone(fields)}, Identity: "archive", Version: "1"}
	c := a.rows.Columns
	for row, p := range slices.Concat(coordinates...) {
		table.Append(&c[columnID], int64(firstID+row))
		table.Append(&c[columnRA], p.RA.Degrees())
		table.Append(&c[columnDec], p.Dec.Degrees())
		c[columnName].AppendCell(fmt.Append(nil, "star ", row))
		if table.Append(&c[columnFlag], int16(row)); row%3 == 0 {
			c[columnFlag].SetNull(row)
		}
	}
	a.positions = degrees.AppendPositions(nil, &c[columnRA], &c[columnDec])
	return a
}

func (a *archive) Open(context.Context) (adapters.Table, error) {
	a.opens.Add(1)
	return openArchive{a}, nil
}

type remoteArchive struct{ *archive }

func (a remoteArchive) Identity() string { return a.description.Identity }

// asRemote makes the archive one that takes targets at a cost.
func (a *archive) asRemote(targetRows float64) *archive {
	a.remote, a.description.TargetRows = true, targetRows
	return a
}

func (a *archive) source() adapters.Source {
	if a.remote {
		return remoteArchive{a}
	}
	return a
}

// noFlag is the only condition that the archive understands.
const noFlag = "flag IS NULL"

func (a *archive) rowsOf(request adapters.Request) []int {
	return slices.DeleteFunc(a.rowsIn(request.Region), func(row int) bool { return !passes(request, row) })
}

func passes(request adapters.Request, row int) bool { return request.Where != noFlag || row%3 == 0 }

func (a *archive) Close() error {
	a.closed.Store(true)
	return nil
}

func (a *archive) requests() int64 {
	if a.remote {
		return a.opens.Load() + a.scans.Load() + a.estimates.Load()
	}
	return a.scans.Load() + a.estimates.Load()
}

// rowsIn tests every row against the region. Only to be quick for many ranges, it files them by degree first.
func (a *archive) rowsIn(region sky.Region) (rows []int) {
	contains := func(p sky.Position) bool { return sky.IsAllSky(region) || region.Contains(p) }
	if ranges, ok := region.(sky.Ranges); ok {
		var byDegree [181]sky.Ranges
		for _, r := range ranges {
			for degree := int(r.DecMin + 90); degree <= int(r.DecMax+90); degree++ {
				byDegree[degree] = append(byDegree[degree], r)
			}
		}
		contains = func(p sky.Position) bool { return p.IsValid() && byDegree[int(p.Dec+90)].Contains(p) }
	}
	for row, p := range a.positions {
		if contains(p) {
			rows = append(rows, row)
		}
	}
	return rows
}

type openArchive struct{ *archive }

func (openArchive) Close() error { return nil }

func (a openArchive) Describe() adapters.Description { return a.description }

func (a openArchive) Estimate(_ context.Context, request adapters.Request) (estimate adapters.Estimate, err error) {
	a.estimates.Add(1)
	estimate = adapters.Estimate{Rows: int64(len(a.rowsOf(request))), Requests: 1, Warnings: a.warnings}
	for _, p := range a.positions {
		if !p.IsValid() {
			estimate.Unplaced++
		}
	}
	if a.misjudge != nil {
		estimate.Rows, err = a.misjudge(estimate.Rows)
	}
	return estimate, err
}

func (a openArchive) Scan(ctx context.Context, request adapters.Request, consume func(*table.Batch) error) (adapters.Stats, error) {
	order := rand.New(rand.NewPCG(uint64(a.scans.Add(1)), 0))
	stats := adapters.Stats{Strategy: "query", Requests: 1, Queries: []string{"SELECT"}, Warnings: a.warnings}
	if targets, ok := request.Region.(adapters.Targets); ok {
		centers, _ := targets.Cones()
		a.targets.Add(int64(len(centers)))
		stats.Strategy = "upload"
	}
	rows := a.rowsOf(request)
	if a.generous {
		for row := 0; row < len(a.positions); row += 3 * 7 {
			rows = append(rows, row)
		}
		slices.Sort(rows)
		rows = slices.Compact(rows)
	}
	order.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	batch := table.NewBatch(table.Select(fields, request.Columns))
	for some := range slices.Chunk(rows, 1000) {
		batch.Reset()
		batch.Take(a.rows.Project(request.Columns), some)
		a.moved.Add(int64(len(some)))
		err := ctx.Err()
		if err == nil {
			err = consume(batch)
		}
		if err == nil && a.afterBatch != nil {
			err = a.afterBatch()
		}
		if err != nil {
			return stats, err
		}
	}
	return stats, nil
}

// scatter returns positions spread evenly over a range, the same ones for the same count.
func scatter(count int, r sky.Range) []sky.Position {
	random := rand.New(rand.NewPCG(uint64(count), 1))
	south, north := math.Sin(r.DecMin.Radians()), math.Sin(r.DecMax.Radians())
	positions := make([]sky.Position, count)
	for i := range positions {
		positions[i].RA = r.RAMin + (r.RAMax-r.RAMin)*sky.Angle(random.Float64())
		positions[i].Dec = sky.Angle(math.Asin(south+(north-south)*random.Float64())) * sky.Radian
	}
	return positions
}

func box(raMin, raMax, decMin, decMax sky.Angle) sky.Range {
	return sky.Range{RAMin: raMin, RAMax: raMax, DecMin: decMin, DecMax: decMax}
}

func circle(ra, dec, radius sky.Angle) sky.Region {
	return sky.Circle{Center: sky.NewPosition(ra, dec), Radius: radius}
}

// around returns the region that a match reads for its surviving targets.
func around(targets []sky.Position) sky.Region {
	var ranges sky.Ranges
	for _, p := range targets {
		ranges = append(ranges, circle(p.RA, p.Dec, sky.Arcsecond).Cover()...)
	}
	return ranges
}

// near is around for a source that takes targets.
func near(targets []sky.Position, radius sky.Angle) sky.Region {
	positions := make([]sky.Position, len(targets))
	for i, p := range targets {
		positions[i] = sky.NewPosition(p.RA, p.Dec)
	}
	index, err := zones.New(context.Background(), positions, zones.Options{Workers: 1})
	if err != nil {
		panic(err)
	}
	return index.Neighborhood(radius)
}

var (
	wholeSky = box(0, 360, -90, 90)
	unusable = []sky.Position{sky.Nowhere(), {RA: -999, Dec: -999}, {RA: 10, Dec: 91}}
)

// newSurvey returns an archive that is large enough to be divided, into 88 cells.
func newSurvey() *archive { return newArchive(scatter(70_000, wholeSky), unusable) }

func newCache(t testing.TB, options Options) *Cache {
	t.Helper()
	c, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

// forEachStore runs a test with options that name an empty folder, and with options that name an empty Redis.
func forEachStore(t *testing.T, test func(t *testing.T, options Options)) {
	t.Run("embedded", func(t *testing.T) { test(t, Options{Dir: t.TempDir()}) })
	t.Run("redis", func(t *testing.T) { test(t, Options{Redis: patient(testenv.Redis(t))}) })
}

// patient keeps a busy test machine from being taken for a failing Redis.
func patient(url string) string { return url + "?dial_timeout=1m&read_timeout=1m&pool_timeout=1m" }

func open(t testing.TB, c *Cache, a *archive) adapters.Table {
	t.Helper()
	opened, err := c.Wrap(a.source()).Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return opened
}

// request asks for the id and then the given columns.
func request(region sky.Region, columns ...int) adapters.Request {
	return adapters.Request{Columns: append([]int{columnID}, columns...), Region: region, Coordinates: degrees}
}

// scanChecked scans a table and holds what it gives to the laws of a source, by brute force.
func scanChecked(ctx context.Context, opened adapters.Table, a *archive, r adapters.Request) (adapters.Stats, error) {
	seen, want := make([]bool, len(a.positions)), a.rows.Project(r.Columns)
	stats, err := opened.Scan(ctx, r, func(batch *table.Batch) error {
		if batch.Len() == 0 || len(batch.Columns) != len(r.Columns) {
			return fmt.Errorf("a batch has %d rows and %d columns", batch.Len(), len(batch.Columns))
		}
		for i, id := range table.Values[int64](&batch.Columns[0]) {
			row := int(id - firstID)
			if seen[row] {
				return fmt.Errorf("row %d at %v came twice", row, a.positions[row])
			}
			if seen[row] = true; !passes(r, row) {
				return fmt.Errorf("row %d fails the condition", row)
			}
			for c := range batch.Columns {
				got, want := &batch.Columns[c], &want.Columns[c]
				if got.IsNull(i) != want.IsNull(row) || string(got.Cell(i)) != string(want.Cell(row)) {
					return fmt.Errorf("row %d has a wrong value in column %d", row, r.Columns[c])
				}
			}
		}
		return nil
	})
	if err != nil {
		return stats, err
	}
	for _, row := range a.rowsOf(r) {
		if !seen[row] {
			return stats, fmt.Errorf("row %d at %v is missing", row, a.positions[row])
		}
	}
	return stats, nil
}

// query scans through a cache, and fails the test unless the rows are right.
func query(t *testing.T, c *Cache, a *archive, region sky.Region, columns ...int) adapters.Stats {
	t.Helper()
	stats, err := scanChecked(t.Context(), open(t, c, a), a, request(region, columns...))
	if err != nil {
		t.Fatalf("%v: %v", region, err)
	}
	return stats
}

// queryWarm is query where the archive must be left alone.
func queryWarm(t *testing.T, c *Cache, a *archive, region sky.Region, columns ...int) adapters.Stats {
	t.Helper()
	before := a.requests()
	stats := query(t, c, a, region, columns...)
	if sent := a.requests() - before; sent > 0 || stats.Requests > 0 || stats.Strategy != "cache" || stats.CacheMisses > 0 {
		t.Errorf("%v: sent %d requests, with stats %+v; want all from the cache", region, sent, stats)
	}
	return stats
}

// queryCold is query where nothing may come from the cache.
func queryCold(t *testing.T, c *Cache, a *archive, region sky.Region, columns ...int) adapters.Stats {
	t.Helper()
	stats := query(t, c, a, region, columns...)
	if stats.CacheHits > 0 || !stats.CachedAt.IsZero() || stats.Strategy == "cache" {
		t.Errorf("%v: stats %+v; want nothing from the cache", region, stats)
	}
	return stats
}

func wantWarning(t *testing.T, stats adapters.Stats, about string) {
	t.Helper()
	if len(stats.Warnings) != 1 || !strings.Contains(stats.Warnings[0], about) {
		t.Errorf("warnings = %q, want one about %q", stats.Warnings, about)
	}
}
