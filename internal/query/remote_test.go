package query_test

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/adapters/tap"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/internal/skytest"
	"github.com/skyquery-go/skyquery/internal/taptest"
	"github.com/skyquery-go/skyquery/internal/testenv"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
)

func remote(t *testing.T, name, address, table string) query.Table {
	source, err := tap.New(address, table, tap.Dialect{}, adapters.Access{RequestsPerSecond: 1000})
	ct.Must(t, err)
	t.Cleanup(func() { source.Close() })
	return query.Table{Catalog: planner.Catalog{Name: name, Source: source}}
}

// survey returns a catalog that is twice as large as a query may pull, the same as a local one, and five of its stars.
func survey(t *testing.T) (archive *taptest.Archive, far, near, few query.Table) {
	const rows = 6000
	random, stars := skytest.NewRand(1), make([]ct.Star, rows)
	for i := range stars {
		p := skytest.Field{Center: sky.Position{RA: 10, Dec: 20}, Size: 1}.Position(random)
		stars[i] = ct.Star{ID: int64(i), RA: p.RA.Degrees(), Dec: p.Dec.Degrees()}
	}
	archive = taptest.Start(t, ct.Fields, ct.Batch(stars), taptest.Options{DeclaredRows: rows})
	far = remote(t, "big", archive.URL, "sim.stars")
	far.MaxRowsRead = rows / 2
	return archive, far, inMemory("big", ct.Fields, ct.Batch(stars)), inMemory("few", ct.Fields, ct.Batch(stars[:5]))
}

func TestAnArchiveSendsLittleMoreThanTheAnswer(t *testing.T) {
	archive, far, near, few := survey(t)
	ask(t, "SELECT TOP 1 * FROM big", far) // so that its metadata is known
	const beside = "DISTANCE(f.ra, f.dec, b.ra, b.dec) < 0.01"
	for _, c := range []struct {
		text     string
		mostRows int
		oneQuery bool
	}{
		{"SELECT TOP 10 * FROM big", 11, true},
		{"SELECT COUNT(*) FROM big", 1, true},
		{"SELECT COUNT(*) FROM (SELECT id * 2 AS twice FROM big) AS q WHERE twice > 10", 1, true},
		{"SELECT COUNT(*) FROM big WHERE DISTANCE(ra, dec, 10, 20) < 0.9", 30, false},
		{"SELECT TOP 3 1 FROM big WHERE DISTANCE(ra, dec, 10, 20) < 5", 30, false},
		{"SELECT * FROM big WHERE id < 5 OR id = 99", 20, false},
		{"SELECT id FROM big WHERE 1 = CONTAINS(POINT(ra, dec), BOX(10, 20, 0.1, 0.1))", 200, false},
		{"SELECT id FROM big WHERE DISTANCE(ra, dec, 9.3, 20) < 0.03 OR DISTANCE(ra, dec, 10.7, 20) < 0.03", 200, false},
		{"SELECT f.id, b.id FROM big AS b JOIN few AS f ON " + beside, 50, false},
		{"SELECT f.id, b.id FROM big AS b RIGHT JOIN few AS f ON " + beside + " AND b.id > 4", 50, false},
		{"SELECT f.id, b.k FROM few AS f LEFT JOIN (SELECT ra, dec, id + 1 AS k FROM big WHERE id > 2) AS b ON " + beside, 50, false},
		{"SELECT f.id FROM few AS f WHERE NOT EXISTS (SELECT * FROM big AS b WHERE " + beside + " AND b.id <> f.id)", 50, false},
		{"SELECT b.id FROM big AS b WHERE EXISTS (SELECT * FROM few AS f WHERE " + beside + ")", 50, false},
		{"SELECT f.id, b.id FROM few AS f JOIN big AS b ON DISTANCE(f.ra, f.dec, b.ra, b.dec) < 0.002 * (f.id + 1)", 50, false},
		{"SELECT f.id, b.id FROM few AS f JOIN big AS b ON 1 = CONTAINS(POINT(b.ra, b.dec), BOX(f.ra, f.dec, 0.03, 0.01))", 100, false},
		{"SELECT f.id, b.id FROM big AS f, big AS b WHERE " + beside + " AND DISTANCE(b.ra, b.dec, 10, 20) < 0.05", 200, false},
		{"SELECT b.* FROM big AS b JOIN few USING (id)", 20, false},
		{"SELECT * FROM big WHERE id IN (SELECT id * 100 FROM few)", 20, false},
		{"SELECT id FROM few WHERE id + 5997 NOT IN (SELECT id FROM big)", 30, false},
		{"SELECT f.id, b.id FROM big AS f JOIN big AS b ON " + beside + " JOIN few ON few.id = f.id", 70, false},
	} {
		before := archive.Traffic()
		got := ask(t, c.text, far, few).rows(c.text)
		after := archive.Traffic()
		queries := after.Queries[len(before.Queries):]
		if sent := after.RowsSent - before.RowsSent; sent > c.mostRows || c.oneQuery && len(queries) != 1 {
			t.Errorf("%s\npulled %d rows by\n%.2000s", c.text, sent, strings.Join(queries, "\n"))
		}
		if want := ask(t, c.text, near, few).rows(c.text); len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s\n got %v\nwant %v", c.text, got, want)
		}
	}
}

func TestOnlyTheNeededColumnsAreFetched(t *testing.T) {
	archive, far, _, _ := survey(t)
	ask(t, "SELECT dec FROM (SELECT * FROM big) AS q WHERE id = 7", far)
	queries := archive.Traffic().Queries
	if list, _, _ := strings.Cut(queries[len(queries)-1], "FROM"); strings.Contains(list, "t.id") || !strings.Contains(list, "t.dec") {
		t.Errorf("the archive was asked %s", queries[len(queries)-1])
	}
}

func TestWhatWouldPullAWholeArchiveIsRefusedBeforeItDoes(t *testing.T) {
	archive, far, _, few := survey(t)
	for text, want := range map[string]string{
		"SELECT TOP 1 * FROM big ORDER BY dec":                "the limit is 3,000",
		"SELECT * FROM few JOIN big ON few.id = big.id + 1":   "the limit is 3,000",
		"SELECT * FROM few JOIN big ON few.ra * 2 = big.id":   "The keys of the other side are sent",
		"SELECT * FROM big AS a JOIN big AS b ON a.id = b.id": "the limit is 3,000",
	} {
		if _, err := try(t, query.Request{Text: text, Tables: []query.Table{far, few}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
	if sent := archive.Traffic().RowsSent; sent > 50 {
		t.Errorf("the archive sent %d rows", sent)
	}
}

func TestQueriesGiveTheRowsThatDaCHSDoes(t *testing.T) {
	var tables []query.Table
	for _, name := range []string{"a", "b", "c"} {
		source := files.New(testenv.DaCHSFile(t, name), files.Options{})
		defer source.Close()
		tables = append(tables, query.Table{Schema: "sim", Catalog: planner.Catalog{Name: name, Source: source}})
	}
	const near = "1 = CONTAINS(POINT('ICRS', %s.ra, %[1]s.dec), CIRCLE('ICRS', %s.ra, %[2]s.dec, 1.0 / 3600))"
	for _, text := range []string{
		"SELECT TOP 20 id, obj FROM sim.b WHERE mag BETWEEN 15 AND 16.5 ORDER BY dec DESC, id",
		"SELECT id FROM sim.c WHERE mag < 13 ORDER BY id OFFSET 7",
		"SELECT id FROM sim.a WHERE 1 = CONTAINS(POINT('ICRS', ra, dec), CIRCLE('ICRS', 0, 20, 0.05))",
		"SELECT id FROM sim.c WHERE 1 = CONTAINS(POINT(ra, dec), POLYGON(359.9, 19.9, 0.2, 19.9, 0, 20, 0.1, 20.2))",
		"SELECT id, CAST(ROUND(DISTANCE(ra, dec, 0, 20) * 3600) AS INTEGER) FROM sim.c WHERE DISTANCE(ra, dec, 0, 20) < 0.1",
		"SELECT CAST(FLOOR(mag) AS INTEGER) AS m, COUNT(*), COUNT(DISTINCT MOD(obj, 50)), MAX(id) FROM sim.c GROUP BY m HAVING COUNT(*) > 500",
		"SELECT ivo_healpix_index(7, ra, dec) AS cell, COUNT(*) FROM sim.c GROUP BY cell",
		"SELECT DISTINCT obj / 10000, MOD(-obj, 3) FROM sim.c",
		"SELECT c.id, b.id FROM sim.c AS c JOIN sim.b AS b ON " + fmt.Sprintf(near, "b", "c") + " WHERE c.mag < 15",
		"SELECT c.id, a.id FROM sim.c AS c LEFT OUTER JOIN sim.a AS a ON " + fmt.Sprintf(near, "a", "c") + " AND a.mag < 19 WHERE c.mag < 14",
		"SELECT c.id, b.id, a.id FROM sim.c AS c JOIN sim.b AS b ON " + fmt.Sprintf(near, "b", "c") + " JOIN sim.a AS a ON " +
			fmt.Sprintf(near, "a", "b") + " WHERE c.mag < 14",
		"SELECT c.id, a.id FROM sim.c AS c JOIN sim.a AS a ON DISTANCE(a.ra, a.dec, c.ra, c.dec) < c.err / 3600 WHERE c.mag < 14",
		"SELECT obj, c.id, a.id FROM (SELECT * FROM sim.c WHERE obj < 300) AS c FULL OUTER JOIN (SELECT * FROM sim.a WHERE obj < 200) AS a USING (obj)",
		"SELECT id FROM sim.c WHERE mag < 15 AND obj NOT IN (SELECT obj FROM sim.a WHERE mag < 20)",
		"SELECT c.id FROM sim.c AS c WHERE mag < 14 AND EXISTS (SELECT 1 FROM sim.b AS b WHERE b.obj = c.obj AND b.mag > c.mag + 5)",
		"WITH low AS (SELECT obj FROM sim.c WHERE obj < 2000) SELECT obj FROM low EXCEPT SELECT obj FROM sim.a WHERE obj < 5000",
		"SELECT obj FROM sim.a WHERE mag < 13 INTERSECT SELECT obj FROM sim.b WHERE mag < 16",
	} {
		theirs := dachsAnswer(t, text)
		if want := theirs.rows(text); len(want) == 0 {
			t.Errorf("%s: no rows, which proves nothing", text)
		} else {
			ct.Equal(t, text, ask(t, text, tables...).rows(text), want)
		}
	}
}

func dachsAnswer(t *testing.T, text string) (a answer) {
	response, err := http.PostForm(testenv.DaCHS(t)+"/tap/sync", url.Values{"LANG": {"ADQL"}, "REQUEST": {"doQuery"}, "QUERY": {text}})
	ct.Must(t, err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("%s: %v: %s", text, err, reply)
	}
	path := filepath.Join(t.TempDir(), "reply.vot")
	ct.Must(t, os.WriteFile(path, reply, 0o600))
	source := files.New(path, files.Options{})
	defer source.Close()
	_, err = planner.Run(t.Context(), planner.Query{Catalogs: []planner.Catalog{{Name: "reply", Source: source}}}, planner.Options{}, &a.Collector)
	ct.Must(t, err)
	return a
}
