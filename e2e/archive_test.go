package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// archiveUser reaches DaCHS through a proxy that counts, and has its three surveys as files too.
type archiveUser struct {
	user
	requests *atomic.Int64
	files    []string
}

func newArchiveUser(t *testing.T) archiveUser {
	target, err := url.Parse(testenv.DaCHS(t))
	ct.Must(t, err)
	u := archiveUser{user: newUser(t), requests: new(atomic.Int64)}
	forward := httputil.NewSingleHostReverseProxy(target)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		u.requests.Add(1)
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)
	config := "catalogs:\n"
	for _, name := range []string{"a", "b", "c"} {
		config += fmt.Sprintf("  %s: {kind: tap, url: %q, table: sim.%[1]s}\n", name, proxy.URL+"/tap")
		u.files = append(u.files, name+"="+testenv.DaCHSFile(t, name))
	}
	u.write("sky.yaml", config+fmt.Sprintf("  cones: {kind: scs, url: %q}\n", proxy.URL+"/sim/q/cone_b/scs.xml?"))
	return u
}

// ids runs a match, and returns the given columns in sorted order and the requests that it took.
func (u archiveUser) ids(columns []string, args ...string) (rows []string, requests int64) {
	u.t.Helper()
	before := u.requests.Load()
	rows = ct.Columns(u.t, u.run(slices.Concat([]string{"match", "--config", "sky.yaml"}, args)...), columns...)
	if slices.Sort(rows); len(rows) == 0 {
		u.t.Fatalf("%q gives no rows", args)
	}
	return rows, u.requests.Load() - before
}

var threeWayColumns = []string{"a_id", "b_id", "c_id", "sep_b", "sep_c"}

func TestArchivesGiveTheRowsOfTheirFilesAndARepeatAsksNothing(t *testing.T) {
	u := newArchiveUser(t)
	options := []string{"--region", "CIRCLE 0 20 0.3", "--set", "b.where=mag < 20.5 AND NOT err > 0.3", "--find", "all"}
	want, _ := u.ids(threeWayColumns, append(u.files, options...)...)
	for _, mostRequests := range []int64{40, 0} {
		got, requests := u.ids(threeWayColumns, append([]string{"a", "b", "c"}, options...)...)
		ct.Equal(t, "rows", got, want)
		if requests > mostRequests || requests == 0 && mostRequests > 0 {
			t.Errorf("%d requests, want at most %d", requests, mostRequests)
		}
	}
	ct.Contains(t, u.run("cache", "purge", "a", "--config", "sky.yaml"), "for a")
	ct.Contains(t, u.run("cache", "stats", "a", "--config", "sky.yaml"), "holds 0 entries")
	if stats := u.run("cache", "stats", "b", "--config", "sky.yaml"); strings.Contains(stats, "holds 0 entries") {
		t.Errorf("purging a emptied b: %s", stats)
	}
}

func TestATargetListMovesFewRowsByTAPAndByConeSearch(t *testing.T) {
	u := newArchiveUser(t)
	u.run("select", u.files[0], "--set", "a.columns=id,ra,dec", "--maxrec", "40", "-o", "targets.csv")
	columns := []string{"targets_id", "b_id", "sep_b"}
	want, _ := u.ids(columns, "targets.csv", u.files[1], "--optional", "b")
	for _, catalog := range []string{"b", "b=cones"} {
		before := u.requests.Load()
		_, report := u.runWithReport("match", "--config", "sky.yaml", "targets.csv", catalog, "--optional", "b")
		if step := report.Steps[1]; int64(step.Requests) != u.requests.Load()-before || catalog == "b" && step.RowsRead > 3*40 {
			t.Errorf("%s: %+v, and the archive saw %d requests", catalog, *step.Outcome, u.requests.Load()-before)
		}
		got, requests := u.ids(columns, "targets.csv", catalog, "--optional", "b")
		ct.Equal(t, catalog, got, want)
		ct.Equal(t, "requests of a repeat", requests, 0)
	}
}

func TestTwoGatewaysOnOneRedisFetchOnce(t *testing.T) {
	u := newArchiveUser(t)
	const region = "CIRCLE 0 20 0.2"
	_, alone := u.ids(threeWayColumns, "a", "b", "c", "--region", region, "--redis", testenv.Redis(t))
	before, redis := u.requests.Load(), testenv.Redis(t)
	var (
		together sync.WaitGroup
		results  [2]string
	)
	for i := range results {
		address := u.serve("--config", "sky.yaml", "--redis", redis)
		together.Go(func() {
			_, results[i] = post(t, address, url.Values{"catalogs": {"a,b,c"}, "region": {region}, "format": {"csv"}})
		})
	}
	together.Wait()
	ct.Equal(t, "results", results[0], results[1])
	// Each may have to learn the archive's capabilities and each table's columns before it can fetch its share.
	const toOpen = 2 * 3
	if both := u.requests.Load() - before; both > alone+toOpen || !strings.HasPrefix(results[0], "a_id,") {
		t.Errorf("%d requests for two gateways, and %d for one run alone", both, alone)
	}
}

func TestServingAnArchiveAsksItNothingUntilAQueryDoes(t *testing.T) {
	u := newArchiveUser(t)
	address := u.serve("--config", "sky.yaml", "z"+u.files[0])
	match(t, address, url.Values{"catalogs": {"za"}, "region": {"CIRCLE 0 20 0.01"}})
	ct.Equal(t, "requests", u.requests.Load(), 0)
}

func TestCheckAsksTheArchiveWhetherAnEntryHolds(t *testing.T) {
	u := newArchiveUser(t)
	u.run("catalogs", "--config", "sky.yaml", "--check")
	for setting, want := range map[string]string{"a.table=sim.z": "sim.z", "a.columns=id,magn": `did you mean "mag"`, "a.where=colour > 1": "colour"} {
		got := u.try(u.command("catalogs", "a", "--config", "sky.yaml", "--check", "--set", setting))
		ct.Equal(t, "exit status", got.status, 1)
		ct.Contains(t, got.stderr, "catalog a", want)
	}
	got := u.try(u.command("select", "a", "--config", "sky.yaml", "--set", "a.limits.rows=5000"))
	ct.Contains(t, got.stderr, "would pull about", "limits.rows")
}

func TestAFileIsReadByURL(t *testing.T) {
	u := newUser(t)
	ct.Write(t, u.path("near.fits"), ct.Row(1, 3))
	server := httptest.NewServer(http.FileServer(http.Dir(u.work)))
	defer server.Close()
	for _, rows := range []int{2, 300} {
		name := fmt.Sprint("far", rows, ".vot")
		ct.Write(t, u.path(name), ct.Row(11, rows))
		got := ct.Columns(t, u.run("match", "near.fits", "far="+server.URL+"/"+name), "far_id")
		ct.Equal(t, "rows", got, []string{"11", "12", "13"}[:min(rows, 3)])
	}
}
