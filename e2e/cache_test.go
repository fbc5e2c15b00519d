package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/planner"
)

// cacheUse tells whether a step asked its database, and whether its partitions were in the cache.
type cacheUse struct{ Requests, Hits, Misses bool }

var (
	cold = cacheUse{Requests: true, Misses: true}
	warm = cacheUse{Hits: true}
)

func useOf(t *testing.T, report planner.Report, catalog string) cacheUse {
	t.Helper()
	ct.Equal(t, "warnings", report.Warnings, nil)
	step := report.Steps[slices.IndexFunc(report.Steps, func(s planner.Step) bool { return s.Catalog == catalog })]
	return cacheUse{step.Requests > 0, step.CacheHits > 0, step.CacheMisses > 0}
}

// useInVOTable reads the same facts from the INFO elements of a result.
func useInVOTable(t *testing.T, document, catalog string) cacheUse {
	t.Helper()
	counts := regexp.MustCompile(`catalog=` + catalog + ` .* requests=(\d+) cache_hits=(\d+) cache_misses=(\d+)`).FindStringSubmatch(document)
	if counts == nil {
		t.Fatalf("the result tells of no step for %s", catalog)
	}
	return cacheUse{counts[1] != "0", counts[2] != "0", counts[3] != "0"}
}

// postgresWith starts a database whose only table holds a CSV of source_id, ra and dec.
func postgresWith(t *testing.T, rows string) (url string) {
	t.Helper()
	url = testenv.Postgres(t)
	conn, err := pgconn.Connect(t.Context(), url)
	ct.Must(t, err)
	defer conn.Close(t.Context())
	ct.Must(t, conn.Exec(t.Context(), "CREATE TABLE sources (source_id bigint, ra float8, dec float8)").Close())
	_, err = conn.CopyFrom(t.Context(), strings.NewReader(rows), "COPY sources FROM STDIN (FORMAT csv, HEADER)")
	ct.Must(t, err)
	// The table's version includes its count of changes, which must not arrive between two runs.
	ct.Must(t, conn.Exec(t.Context(), "ANALYZE sources; SELECT pg_stat_force_next_flush()").Close())
	return url
}

func TestPostgresBehindRedisGivesTheRowsOfTheFile(t *testing.T) {
	const columns = "--set=dr2.columns=source_id,ra,dec"
	database := postgresWith(t, newUser(t).run("select", "dr2="+realPath(t, "dr2"), columns))
	catalogs := append(realArguments(t, "dr3,tmass"), "dr2="+database)
	for _, r := range threeWay {
		t.Run(r.String(), func(t *testing.T) {
			u := newUser(t)
			want := u.run(append(r.arguments(t), columns)...)
			ct.Equal(t, "rows", len(ct.Columns(t, want)), r.rows)

			arguments := append([]string{"match", "--" + r.option, r.value, "--redis", testenv.Redis(t)}, catalogs...)
			for _, use := range []cacheUse{cold, warm} {
				got, report := u.runWithReport(arguments...)
				ct.Equal(t, "result", got, want)
				ct.Equal(t, "command line", useOf(t, report, "dr2"), use)
			}

			redis := testenv.Redis(t)
			for _, use := range []cacheUse{cold, warm} {
				address := u.serve(append(catalogs, "--redis", redis)...) // a new process shares only Redis
				document := match(t, address, r.parameters("votable"))
				ct.Equal(t, "gateway", useInVOTable(t, document, "dr2"), use)
				u.write("result.vot", document)
				ct.Equal(t, "the gateway's result", u.run("select", "result.vot"), want)
			}
			ct.Equal(t, "files in the embedded cache", ct.Files(t, u.cache), nil)
		})
	}
}

func userWithDatabase(t *testing.T) user {
	u := newUser(t)
	ct.Write(t, u.path("db.sqlite"), ct.Row(1, 100))
	ct.Write(t, u.path("file.fits"), ct.Row(1001, 100))
	return u
}

func TestSecondRunReadsTheDiskCache(t *testing.T) {
	u := userWithDatabase(t)
	want := u.run("match", "db.sqlite", "file.fits", "--no-cache")
	ct.Equal(t, "rows", len(ct.Columns(t, want)), 100)
	ct.Equal(t, "files in the cache after --no-cache", ct.Files(t, u.cache), nil)
	for _, c := range []struct {
		flag string
		use  cacheUse
	}{{"--no-cache=false", cold}, {"--no-cache=false", warm}, {"--no-cache", cacheUse{Requests: true}}} {
		got, report := u.runWithReport("match", "db.sqlite", "file.fits", c.flag)
		ct.Equal(t, "result", got, want)
		ct.Equal(t, c.flag, useOf(t, report, "db"), c.use)
		ct.Equal(t, "states the age of cached rows", report.CacheAgeSeconds != nil, c.use.Hits)
	}
}

func TestCachedPartitionGivesNoRowOutsideTheCone(t *testing.T) {
	u := userWithDatabase(t)
	u.run("match", "db.sqlite", "file.fits")
	got, report := u.runWithReport("match", "db.sqlite", "file.fits", "--region", "CIRCLE 10.5 0 0.015")
	ct.Equal(t, "ids", ct.Columns(t, got, "db_id"), []string{"50", "51", "52"})
	ct.Equal(t, "read from the cache", useOf(t, report, "db").Hits, true)
}

func TestReconfiguredCatalogGivesFreshRows(t *testing.T) {
	u := userWithDatabase(t)
	ct.Write(t, u.path("other.sqlite"), ct.Row(501, 100))
	ct.Write(t, u.path("mirrored.sqlite"), []ct.Star{{ID: 7, RA: 10, Dec: 0}, {ID: 8, RA: 0, Dec: 10}})
	for _, c := range []struct{ settings, want string }{
		{"url: 'sqlite:db.sqlite', columns: id", "1"},
		{"url: 'sqlite:db.sqlite'", "1,10.0,0.0"},
		{"url: 'sqlite:other.sqlite'", "501,10.0,0.0"},
		{"url: 'sqlite:mirrored.sqlite'", "7,10.0,0.0"},
		{"url: 'sqlite:mirrored.sqlite', ra: dec, dec: ra", "8,0.0,10.0"},
	} {
		u.write("sky.yaml", fmt.Sprintf("catalogs: {db: {%s}}", c.settings))
		got := u.run("select", "db", "--config", "sky.yaml", "--region", "CIRCLE 10 0 0.001")
		ct.Equal(t, c.settings, strings.Fields(got)[1:], []string{c.want})
	}
}
