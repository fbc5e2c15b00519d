package scs

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/zones"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

var coordinates = adapters.Coordinates{RA: 1, Dec: 2, RAUnit: sky.Degree, DecUnit: sky.Degree}

// archive is a cone search service. The id of a star is its place in stars.
type archive struct {
	stars []sky.Position
	// limit cuts replies short, with an OVERFLOW flag if marked, keeping the nearest rows if byDistance.
	limit              int
	marked, byDistance bool
	maxRadius          sky.Angle
	// tableless leaves the table out of an empty reply.
	tableless bool
	// format prints a coordinate. It is exact by default.
	format string
	// tamper may change the reply to a request, counted from 1, or answer by itself and return "".
	tamper func(n int64, w http.ResponseWriter, r *http.Request, reply string) string

	requests, rowsSent atomic.Int64
}

func errorDocument(message string) string {
	return `<VOTABLE><INFO name="Error" value="` + message + `"/></VOTABLE>`
}

func (a *archive) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	n, reply := a.requests.Add(1), a.answer(r)
	if a.tamper != nil {
		reply = a.tamper(n, w, r, reply)
	}
	fmt.Fprint(w, reply)
}

func (a *archive) answer(r *http.Request) string {
	var numbers [3]sky.Angle
	for i, name := range []string{"RA", "DEC", "SR"} {
		number, err := strconv.ParseFloat(r.FormValue(name), 64)
		if err != nil || number < []float64{0, -90, 0}[i] || number > []float64{360, 90, 180}[i] {
			return errorDocument("a parameter is out of range: " + r.FormValue(name))
		}
		numbers[i] = sky.Angle(number)
	}
	cone := sky.Circle{Center: sky.NewPosition(numbers[0], numbers[1]), Radius: numbers[2]}
	if a.maxRadius > 0 && cone.Radius > a.maxRadius {
		return errorDocument("SR is too large")
	}
	ids := a.idsIn(cone)
	distance := func(id int64) sky.Angle { return sky.Separation(cone.Center, a.stars[id]) }
	if a.byDistance {
		slices.SortStableFunc(ids, func(i, j int64) int { return cmp.Compare(distance(i), distance(j)) })
	}
	var flag string
	if a.limit > 0 && len(ids) > a.limit {
		if ids = ids[:a.limit]; a.marked {
			flag = `<INFO name="QUERY_STATUS" value="OVERFLOW"/>`
		}
	}
	if a.rowsSent.Add(int64(len(ids))); len(ids) == 0 && a.tableless {
		return `<VOTABLE><RESOURCE/></VOTABLE>`
	}
	var rows bytes.Buffer
	format := cmp.Or(a.format, "%v")
	for _, id := range ids {
		fmt.Fprintf(&rows, "<TR><TD>%v</TD><TD>%d</TD><TD>"+format+"</TD><TD>"+format+"</TD><TD>%d</TD></TR>\n",
			distance(id).Degrees(), id, a.stars[id].RA.Degrees(), a.stars[id].Dec.Degrees(), id%10)
	}
	return `<VOTABLE><RESOURCE><TABLE><FIELD name="_r" datatype="double"/><FIELD name="id" datatype="long" ucd="ID_MAIN"/>
<FIELD name="ra" datatype="double" unit="deg" ucd="POS_EQ_RA_MAIN"/><FIELD name="dec" datatype="double" ucd="POS_EQ_DEC_MAIN"/>
<FIELD name="mag" datatype="int"/><DATA><TABLEDATA>` + rows.String() + `</TABLEDATA></DATA></TABLE>` + flag + `</RESOURCE></VOTABLE>`
}

func (a *archive) idsIn(region sky.Region) (ids []int64) {
	for id, p := range a.stars {
		if region == nil || region.Contains(p) {
			ids = append(ids, int64(id))
		}
	}
	return ids
}

func (a *archive) start(t *testing.T) (url string) {
	server := httptest.NewServer(a)
	t.Cleanup(server.Close)
	return server.URL + "/cone?"
}

func (a *archive) open(t *testing.T) adapters.Table {
	t.Helper()
	opened, err := open(t, a.start(t))
	catalogtest.Must(t, err)
	return opened
}

func open(t *testing.T, url string) (adapters.Table, error) {
	t.Helper()
	source, err := New(url, adapters.Access{})
	catalogtest.Must(t, err)
	t.Cleanup(func() { catalogtest.Must(t, source.Close()) })
	return source.Open(t.Context())
}

func idsRequest(region sky.Region) adapters.Request {
	return adapters.Request{Columns: []int{0}, Region: region, Coordinates: &coordinates}
}

// scanIDs returns the first column, sorted.
func scanIDs(t *testing.T, opened adapters.Table, request adapters.Request) (ids []int64, stats adapters.Stats, err error) {
	stats, err = opened.Scan(t.Context(), request, func(batch *table.Batch) error {
		if batch.Len() == 0 || len(batch.Columns) != len(request.Columns) {
			t.Errorf("a batch of %d rows and %d columns", batch.Len(), len(batch.Columns))
		}
		ids = append(ids, table.Values[int64](&batch.Columns[0])...)
		return nil
	})
	slices.Sort(ids)
	return ids, stats, err
}

// check scans a region and compares with brute force.
func (a *archive) check(t *testing.T, region sky.Region) adapters.Stats {
	t.Helper()
	ids, stats, err := scanIDs(t, a.open(t), idsRequest(region))
	if want := a.idsIn(region); err != nil || !slices.Equal(ids, want) {
		t.Fatalf("%v: got %d rows and error %v, want %d rows", region, len(ids), err, len(want))
	}
	catalogtest.Equal(t, "requests", int64(stats.Requests), a.requests.Load())
	return stats
}

func (a *archive) checkFails(t *testing.T, region sky.Region, words ...string) {
	t.Helper()
	ids, _, err := scanIDs(t, a.open(t), idsRequest(region))
	if err == nil {
		t.Fatalf("got %d rows and no error", len(ids))
	}
	catalogtest.Contains(t, err.Error(), words...)
}

// scatter returns stars spread over a circle, none on top of another.
func scatter(seed int, circle sky.Circle, count int) []sky.Position {
	random := skytest.NewRand(seed)
	stars := make([]sky.Position, count)
	for i := range stars {
		distance := circle.Radius * sky.Angle(max(random.Float64(), random.Float64()))
		stars[i] = skytest.Offset(circle.Center, distance, sky.Angle(360*random.Float64()))
	}
	return stars
}

func around(t *testing.T, centers []sky.Position, radius sky.Angle) adapters.Targets {
	index, err := zones.New(t.Context(), centers, zones.Options{})
	catalogtest.Must(t, err)
	return index.Neighborhood(radius)
}

// replacing changes every reply but that which describes the table.
func replacing(old, replacement string) func(int64, http.ResponseWriter, *http.Request, string) string {
	return func(n int64, _ http.ResponseWriter, _ *http.Request, reply string) string {
		switch {
		case n == 1:
			return reply
		case old == "":
			return replacement
		}
		return strings.Replace(reply, old, replacement, 1)
	}
}
