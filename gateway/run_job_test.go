package gateway

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/planner"
)

// scatter returns stars in a field of three arcminutes that lies across RA 0.
func scatter(seed, count int) []ct.Star {
	random, stars := skytest.NewRand(seed), make([]ct.Star, count)
	for i := range stars {
		stars[i] = ct.Star{ID: int64(1000*seed + i), RA: math.Mod(359.975+random.Float64()/20, 360), Dec: 20 + random.Float64()/20}
	}
	return stars
}

// newStripedSite serves two files, a database and an archive, which it splits into three stripes.
func newStripedSite(t *testing.T, options Options) *site {
	options.Jobs.StripeRows = 100
	s, a := newSite(t, options), scatter(1, 290)
	a[5].Dec = math.NaN()
	archive := taptest.Start(t, ct.Fields, ct.Batch(scatter(4, 270)), taptest.Options{})
	ct.Must(t, s.gateway.Reload(&conf.Config{Cache: conf.Cache{Dir: t.TempDir()}, Catalogs: map[string]conf.Catalog{
		"a":   {Path: ct.Write(t, s.path("a.fits"), a)},
		"b":   {Path: ct.Write(t, s.path("b.vot"), scatter(2, 300))},
		"db":  {URL: "sqlite:" + ct.Write(t, s.path("many.sqlite"), scatter(3, 280))},
		"tap": {Kind: conf.TAP, URL: archive.URL, Table: "sim.stars"},
	}}))
	return s
}

// bothWays returns the replies to a request as a job and at once, and the job's report.
func (s *site) bothWays(t *testing.T, fields ...string) (later, now reply, report planner.Report) {
	t.Helper()
	list, route := "/jobs", "/match"
	if strings.HasPrefix(fields[0], "QUERY=") {
		list, route, fields = "/tap/async", "/tap/sync", append(fields, "LANG=ADQL")
	}
	job := s.submit(t, list, append(fields, "PHASE=RUN")...)
	later = s.result(t, job)
	ct.Must(t, json.Unmarshal([]byte(s.get(t, job+"/report").ok(t)), &report))
	return later, s.post(t, route, fields...), report
}

func TestASplitJobGivesTheBytesOfOneProcess(t *testing.T) {
	const near = " ON DISTANCE(x.ra, x.dec, y.ra, y.dec) < 8.0 / 3600"
	s := newStripedSite(t, Options{})
	for _, test := range []struct {
		stripes int
		fields  []string
	}{
		{3, []string{"catalogs=a,b,db", "radius=8", "optional=b", "optional=db"}},
		{3, []string{"catalogs=db,a", "radius=8", "find=mutual", "maxrec=50"}},
		{3, []string{"catalogs=tap,b,a", "radius=8", "find=all", "without=a"}},
		{3, []string{"catalogs=mine,b", "mine=@" + s.path("a.fits"), "probabilities=true", "mine.error=2", "b.error=1", "false-matches=true"}},
		{2, []string{"catalogs=b,tap", "radius=8", "region=CIRCLE 0 20.025 0.02"}},
		{3, []string{"QUERY=SELECT x.id, y.id AS other FROM a AS x JOIN db AS y" + near}},
		{3, []string{"QUERY=SELECT TOP 35 x.id, y.id AS other FROM db AS x JOIN tap AS y" + near}},
		{3, []string{"QUERY=SELECT TOP 40 x.id, COUNT(*) AS n, SUM(y.dec) AS s FROM b AS x JOIN TAP_UPLOAD.t AS y" + near + " GROUP BY x.id ORDER BY n DESC",
			"UPLOAD=t,param:t", "t=@" + s.path("a.fits")}},
		{0, []string{"QUERY=SELECT x.id, y.id AS other FROM a AS x LEFT JOIN b AS y" + near}},
		{0, []string{"QUERY=SELECT id FROM b UNION ALL SELECT x.id FROM a AS x JOIN b AS y" + near}},
	} {
		later, now, report := s.bothWays(t, append(test.fields, "format=csv")...)
		ct.Equal(t, test.fields[0], later.ok(t), now.ok(t))
		for _, header := range []string{"Skyquery-Status", "Skyquery-Warning", "Skyquery-False-Matches"} {
			ct.Equal(t, test.fields[0]+": "+header, later.header.Values(header), now.header.Values(header))
		}
		if report.Stripes != test.stripes || report.Rows < 30 || report.Rows != int64(strings.Count(now.body, "\n")-1) {
			t.Errorf("%s: %d rows in %d stripes", test.fields[0], report.Rows, report.Stripes)
		}
	}
}

func TestASplitJobKeepsTheRowsOfPostgreSQLThatHaveNoPosition(t *testing.T) {
	address, s := testenv.Postgres(t), newStripedSite(t, Options{})
	database, err := pgx.Connect(t.Context(), address)
	ct.Must(t, err)
	defer database.Close(t.Context())
	// A view has no version, which for a new table changes when the server gets round to counting its rows.
	_, err = database.Exec(t.Context(), `CREATE VIEW striped (id, ra, "dec") AS
		SELECT i, (i % 17 / 700.0)::real, (20 + i * 7 % 250 / 5000.0)::float8 FROM generate_series(10, 259) AS i UNION ALL
		VALUES (1, NULL::real, 20::float8), (300, 'NaN', 20), (2, 0, 'NaN'), (301, -999, 20), (3, 0, 90.0000001), (302, 360, 90), (4, 'Infinity', NULL)`)
	ct.Must(t, err)
	ct.Must(t, s.gateway.Reload(&conf.Config{Cache: conf.Cache{Dir: t.TempDir()}, Catalogs: map[string]conf.Catalog{
		"pg": {URL: address, Table: "striped"}, "b": {Path: s.path("b.vot")},
	}}))
	later, now, report := s.bothWays(t, "catalogs=pg,b", "radius=8", "optional=b", "format=csv")
	ct.Equal(t, "rows", later.ok(t), now.ok(t))
	ct.Equal(t, "stripes, rows and those without a position", []any{report.Stripes, report.Rows, report.Steps[0].UnplacedRows}, []any{3, int64(257), int64(6)})
}

func TestASplitJobGivesEveryFormat(t *testing.T) {
	s := newStripedSite(t, Options{})
	// Their files are compared as the gateway reads them back, since most also say when they were made.
	rowsOf := func(r reply) string {
		path := s.path("result")
		ct.Must(t, os.WriteFile(path, []byte(r.ok(t)), 0o600))
		return s.upload(t, "catalogs=result", "result=@"+path, "format=csv").ok(t)
	}
	for _, format := range []string{"votable", "votable/td", "votable/b2", "fits", "tsv", "ecsv", "parquet"} {
		later, now, report := s.bothWays(t, "catalogs=a,b", "radius=8", "optional=b", "format="+format)
		ct.Equal(t, format, []any{rowsOf(later), report.Stripes, report.Rows}, []any{rowsOf(now), 3, int64(290)})
	}
}

func TestAJobThatFetchesATableIsNotSplit(t *testing.T) {
	var s *site
	var fetches atomic.Int32
	host := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fetches.Add(1)
		http.ServeFile(w, r, s.path("a.fits"))
	}))
	defer host.Close()
	s = newStripedSite(t, Options{UploadHosts: []string{host.Listener.Addr().String()}})
	later, now, report := s.bothWays(t,
		"QUERY=SELECT x.id FROM TAP_UPLOAD.t AS x JOIN b AS y ON DISTANCE(x.ra, x.dec, y.ra, y.dec) < 0.002", "UPLOAD=t,"+host.URL+"/a.fits", "format=csv")
	ct.Equal(t, "rows, stripes and fetches", []any{later.ok(t), report.Stripes, fetches.Load()}, []any{now.ok(t), 0, int32(2)})
}

func TestTheFailureOfACatalogInAStripeMayPassAndAFaultOfTheRequestMayNot(t *testing.T) {
	s := newStripedSite(t, Options{})
	runner, job := jobRunner{s.gateway}, &jobs.Job{Service: "match"}
	job.Request.Parameters = url.Values{"catalogs": {"a,b"}}
	_, parts, err := runner.Run(t.Context(), job, io.Discard, nil)
	ct.Must(t, err)
	ct.Must(t, os.Remove(s.path("b.vot")))
	for catalogs, transient := range map[string]bool{"a,b": true, "a,unknown": false} {
		job.Request.Parameters["catalogs"] = []string{catalogs}
		failure, ok := errors.AsType[*jobs.Failure](runner.RunPart(t.Context(), job, parts.Plan, 1, io.Discard))
		if !ok || failure.Transient != transient {
			t.Errorf("%s: %+v", catalogs, failure)
		}
	}
}
