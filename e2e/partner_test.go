package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// relay stands before a gateway and counts its requests. It has an address before the gateway does.
type relay struct {
	url            string
	gateway        atomic.Pointer[url.URL]
	requests, jobs atomic.Int64
	// impatient makes every synchronous upload time out.
	impatient atomic.Bool
}

func newRelay(t *testing.T) *relay {
	r := new(relay)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		r.requests.Add(1)
		isUpload := strings.HasPrefix(request.Header.Get("Content-Type"), "multipart/")
		if isUpload && request.URL.Path == "/tap/async" {
			r.jobs.Add(1)
		} else if isUpload && r.impatient.Load() {
			http.Error(w, "the query took too long", http.StatusRequestTimeout)
			return
		}
		httputil.NewSingleHostReverseProxy(r.gateway.Load()).ServeHTTP(w, request)
	}))
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}

func (r *relay) leadTo(t *testing.T, address string) {
	target, err := url.Parse(address)
	ct.Must(t, err)
	r.gateway.Store(target)
}

// partnerConfig takes the catalog stars from a gateway's TAP service, and cones from one of its cone searches.
func partnerConfig(address, coneCatalog string) string {
	return fmt.Sprintf("catalogs:\n  stars: {kind: tap, url: %q, table: stars}\n  cones: {kind: scs, url: %q}\n", address+"/tap", address+"/scs/"+coneCatalog)
}

// writePartnerSky writes stars.csv, a field across RA 0, and mine.csv, which is near some of them.
func writePartnerSky(u user) {
	random := rand.New(rand.NewPCG(1, 0))
	var stars, mine strings.Builder
	stars.WriteString("id,ra,dec,mag,name\n")
	mine.WriteString("id,ra,dec\n")
	for i := range 30_000 {
		ra, dec := 4*random.Float64()-2, 18+4*random.Float64()
		fmt.Fprintf(&stars, "%d,%v,%v,%s,Å <%d>\n", 1<<53+1+i, ra, dec, []string{"", "12.5", "17.25"}[i%3], i)
		if i%200 == 0 {
			fmt.Fprintf(&mine, "%d,%v,%v\n", i, ra, dec+random.NormFloat64()*2e-3)
		}
	}
	u.write("stars.csv", stars.String())
	u.write("mine.csv", mine.String())
}

func sortedRows(t *testing.T, result string) []string {
	rows := strings.Split(strings.TrimSpace(result), "\n")[1:]
	if slices.Sort(rows); len(rows) == 0 {
		t.Fatal("no rows")
	}
	return rows
}

func TestOneGatewayIsThePartnerArchiveOfAnother(t *testing.T) {
	owner, u, partner := newUser(t), newUser(t), newRelay(t)
	writePartnerSky(owner)
	partner.leadTo(t, owner.serve("stars.csv"))
	u.write("sky.yaml", partnerConfig(partner.url, "stars"))
	mine, file := owner.path("mine.csv"), owner.path("stars.csv")
	options := []string{"--radius", "10", "--find", "all", "--no-cache", "--config", "sky.yaml"}
	want := sortedRows(t, owner.run("match", mine, file, "--radius", "10", "--find", "all"))

	for _, c := range []struct {
		catalog, strategy string
		asJob             bool
	}{{"stars", "upload", false}, {"stars", "upload", true}, {"cones", "cones", false}} {
		partner.impatient.Store(c.asJob)
		partner.jobs.Store(0)
		got, report := u.runWithReport(append([]string{"match", mine, c.catalog}, options...)...)
		ct.Equal(t, fmt.Sprint(c, ": rows"), sortedRows(t, got), want)
		ct.Equal(t, fmt.Sprint(c, ": strategy, jobs and warnings"),
			[]any{report.Steps[1].Strategy, partner.jobs.Load() > 0, report.Warnings}, []any{c.strategy, c.asJob, []string(nil)})
	}

	second := u.serve("--config", "sky.yaml")
	for _, region := range []string{"CIRCLE 0 20 0.3", "UNION(POLYGON 359 19 359.5 19 359 19.5, CIRCLE 1 21 0.1)"} {
		want := sortedRows(t, owner.run("select", file, "--region", region, "--set", "stars.where=mag < 15"))
		for _, catalog := range []string{"stars", "cones"} {
			got := match(t, second, url.Values{"catalogs": {catalog}, "region": {region}, catalog + ".where": {"mag < 15"}, "format": {"csv"}})
			ct.Equal(t, catalog+" through a second gateway in "+region, sortedRows(t, got), want)
		}
	}

	const metadataRequests = 3 // the capabilities, the columns, and their units, of which a CSV file has none
	for _, query := range []string{
		"SELECT COUNT(*) AS n FROM stars", "SELECT COUNT(*) AS n FROM stars WHERE mag > 15 AND 1 = CONTAINS(POINT(ra, dec), CIRCLE(0, 20, 1))", "SELECT TOP 10 * FROM stars",
	} {
		before := partner.requests.Load()
		ct.Equal(t, query, u.run("query", query, "--config", "sky.yaml", "--no-cache"), owner.run("query", query, file))
		if requests := partner.requests.Load() - before; requests > metadataRequests+1 {
			t.Errorf("%s took %d requests", query, requests)
		}
	}
}

func TestALoopOfGatewaysFailsAtOnce(t *testing.T) {
	relays := []*relay{newRelay(t), newRelay(t)}
	for i, r := range relays {
		owner := newUser(t)
		owner.write("sky.yaml", partnerConfig(relays[1-i].url, "cones"))
		r.leadTo(t, owner.serve("--config", "sky.yaml"))
	}
	u := newUser(t)
	u.write("sky.yaml", partnerConfig(relays[0].url, "cones"))
	for _, catalog := range []string{"stars", "cones"} {
		got := u.try(u.command("select", catalog, "--config", "sky.yaml", "--region", "CIRCLE 0 20 0.1"))
		ct.Equal(t, "status", got.status, 1)
		ct.Contains(t, got.stderr, "508", "loop")
		// Each of the three hops may ask for the capabilities beside its query.
		if requests := relays[0].requests.Swap(0) + relays[1].requests.Swap(0); requests > 6 {
			t.Errorf("%s: %d requests", catalog, requests)
		}
	}
}
