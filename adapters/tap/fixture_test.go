package tap

import (
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/tabletest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

var (
	starFields = []table.Field{
		{Name: "id", Type: table.Int64, UCD: "meta.id;meta.main"},
		{Name: "ra", Type: table.Float64, Unit: "deg", UCD: "pos.eq.ra;meta.main"},
		{Name: "dec", Type: table.Float64, Unit: "deg", UCD: "pos.eq.dec;meta.main"},
		{Name: "BP-RP", Type: table.Float32, Unit: "mag"},
		{Name: "time", Type: table.Text},
	}
	inDegrees = &adapters.Coordinates{RA: 1, Dec: 2, RAUnit: sky.Degree, DecUnit: sky.Degree}
	home      = sky.Circle{Center: sky.Position{RA: 0, Dec: 20}, Radius: 1}
)

// catalog is rows that a test can search by brute force.
type catalog struct {
	fields []table.Field
	rows   *table.Batch
}

// starsAt makes a row for each position. It writes some RAs as negative or as 360, and Nowhere in several ways.
func starsAt(positions []sky.Position) catalog {
	rows := make([][]any, len(positions))
	for i, p := range positions {
		var ra, dec any = p.RA.Degrees(), p.Dec.Degrees()
		switch {
		case !p.IsValid():
			none := [][2]any{{nil, nil}, {10.0, nil}, {nil, 10.0}, {-999.0, 20.0}, {0.0, 90.5}}[i%5]
			ra, dec = none[0], none[1]
		case i%3 == 0 && p.RA == 0:
			ra = 360.0
		case i%3 == 1:
			ra = p.RA.Degrees() - 360
		}
		rows[i] = []any{int64(1<<53 + i), ra, dec, float32(i%10) / 4, []any{"it's", "Å", nil}[i%3]}
	}
	return catalog{starFields, tabletest.Batch(starFields, rows...)}
}

func scatter(random *rand.Rand, c sky.Circle, count int) []sky.Position {
	positions := make([]sky.Position, count)
	for i := range positions {
		positions[i] = skytest.Field{Center: c.Center, Size: c.Radius}.Position(random)
	}
	return positions
}

func homeStars(count int) catalog { return starsAt(scatter(skytest.NewRand(count), home, count)) }

func (c catalog) serve(t testing.TB, options taptest.Options) *taptest.Archive {
	t.Helper()
	return taptest.Start(t, c.fields, c.rows, options)
}

func (c catalog) positions(coordinates *adapters.Coordinates) []sky.Position {
	return coordinates.AppendPositions(nil, &c.rows.Columns[coordinates.RA], &c.rows.Columns[coordinates.Dec])
}

func newSource(t testing.TB, url, name string, dialect Dialect) *source {
	t.Helper()
	s, err := New(url, name, dialect, adapters.Access{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	s.(*source).limits.firstPause, s.(*source).limits.probeTime = time.Millisecond, time.Minute
	return s.(*source)
}

func open(t testing.TB, s adapters.Source) adapters.Table {
	t.Helper()
	opened, err := s.Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { opened.Close() })
	return opened
}

func openStars(t testing.TB, archive *taptest.Archive) adapters.Table {
	t.Helper()
	return open(t, newSource(t, archive.URL, "sim.stars", Dialect{}))
}

func starsIn(region sky.Region) adapters.Request {
	return adapters.Request{Columns: []int{0, 1, 2, 3, 4}, Region: region, Coordinates: inDegrees}
}

func around(t testing.TB, centers []sky.Position, radius sky.Angle) adapters.Targets {
	t.Helper()
	index, err := zones.New(t.Context(), centers, zones.Options{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	return index.Neighborhood(radius)
}

func collect(t testing.TB, opened adapters.Table, request adapters.Request) (*table.Batch, adapters.Stats, error) {
	rows := table.NewBatch(table.Select(opened.Describe().Fields, request.Columns))
	stats, err := opened.Scan(t.Context(), request, func(batch *table.Batch) error {
		if batch.Len() == 0 {
			t.Error("a batch is empty")
		}
		rows.AppendRange(batch, 0, batch.Len())
		return nil
	})
	return rows, stats, err
}

// checkScan holds a scan to the law: each row in the region as often as the catalog has it, and no other more often.
func checkScan(t testing.TB, opened adapters.Table, c catalog, request adapters.Request) adapters.Stats {
	t.Helper()
	rows, stats, err := collect(t, opened, request)
	if err != nil {
		t.Fatalf("%v: %v", request.Region, err)
	}
	got, held := map[string]int{}, map[string]int{}
	for _, row := range tabletest.Rows(rows) {
		got[row]++
	}
	all := tabletest.Rows(c.rows.Project(request.Columns))
	for _, row := range all {
		held[row]++
	}
	for row, times := range got {
		if times > held[row] {
			t.Fatalf("%v: the row %s came %d times, and the catalog has it %d times", request.Region, row, times, held[row])
		}
	}
	var positions []sky.Position
	if !sky.IsAllSky(request.Region) {
		positions = c.positions(request.Coordinates)
	}
	for i, row := range all {
		if positions == nil || request.Region.Contains(positions[i]) {
			if got[row]--; got[row] < 0 {
				t.Fatalf("%v: the row %s is missing; the first queries were %q", request.Region, row, stats.Queries)
			}
		}
	}
	return stats
}

func checkError(t testing.TB, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got the error %v, want one with %q", err, word)
		}
	}
}

func anyHas(texts []string, part string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, part) })
}

// asksForRows tells the queries that fetch the catalog's rows from those about it.
func asksForRows(r *http.Request) bool { return strings.HasPrefix(r.FormValue("QUERY"), "SELECT t.") }

// answering returns an interceptor that answers the requests that a test picks.
func answering(picks func(*http.Request) bool, status int, body string) func(http.ResponseWriter, *http.Request) bool {
	return func(w http.ResponseWriter, r *http.Request) bool {
		if !picks(r) {
			return false
		}
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
		return true
	}
}

func errorDocument(message string) string {
	return `<VOTABLE><RESOURCE type="results"><INFO name="QUERY_STATUS" value="ERROR">` + message + `</INFO></RESOURCE></VOTABLE>`
}
