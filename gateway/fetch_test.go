package gateway

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestTablesAreFetchedOnlyFromListedHosts(t *testing.T) {
	folder := t.TempDir()
	ct.Write(t, folder+"/small.vot", ct.Row(1, 2))
	ct.Write(t, folder+"/large.vot", ct.Row(1, 1000))
	unlisted := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("the unlisted host was asked for %s", r.URL) }))
	defer unlisted.Close()
	routes := http.NewServeMux()
	routes.Handle("/", http.FileServer(http.Dir(folder)))
	for from, to := range map[string]string{"/moved": "/small.vot", "/away": unlisted.URL, "/round": "/round"} {
		routes.Handle(from, http.RedirectHandler(to, http.StatusFound))
	}
	listed := httptest.NewServer(routes)
	defer listed.Close()
	host := listed.Listener.Addr().String()

	closed, open := newSite(t, Options{}), newSite(t, Options{UploadHosts: []string{host}, Limits: Limits{UploadBytes: 20_000}})
	ask := func(s *site, address string) reply {
		return s.adql(t, "SELECT id FROM TAP_UPLOAD.x", "UPLOAD=x,"+address, "FORMAT=csv")
	}
	ask(closed, listed.URL+"/small.vot").fails(t, http.StatusBadRequest, "fetches no table by URL")
	ct.Equal(t, "rows", ask(open, listed.URL+"/moved").ok(t), "id\n1\n2\n")
	job := open.submit(t, "/tap/async", "LANG=ADQL", "QUERY=SELECT id FROM TAP_UPLOAD.x", "UPLOAD=x,"+listed.URL+"/small.vot", "FORMAT=csv", "PHASE=RUN")
	ct.Equal(t, "rows of a job", open.result(t, job).ok(t), "id\n1\n2\n")
	ask(open, listed.URL+"/large.vot").fails(t, http.StatusRequestEntityTooLarge, "20000 bytes")
	for address, want := range map[string]string{
		unlisted.URL:          "not among the hosts",
		listed.URL + "/away":  "redirected, and",
		listed.URL + "/round": "more than 5 times",
		listed.URL + "/none":  "HTTP 404",
		"http://" + host + "@" + unlisted.Listener.Addr().String(): "not among the hosts",
		"file://" + folder + "/small.vot":                          "only http and https",
		folder + "/small.vot":                                      "only http and https",
	} {
		ask(open, address).fails(t, http.StatusBadRequest, want)
	}

	const xmatch = "/xmatch/api/v1/sync?cat2=b&distMaxArcsec=1&cols1=id&cols2=&RESPONSEFORMAT=csv&cat1="
	ct.Equal(t, "X-Match", ct.Columns(t, open.get(t, xmatch+listed.URL+"/small.vot").ok(t), "id"), []string{"1", "2"})
	open.get(t, xmatch+unlisted.URL).fails(t, http.StatusBadRequest, "not among the hosts")
}

func TestListedHostStandsForItselfAndItsUsualPort(t *testing.T) {
	f, err := newFetcher([]string{"Data.example", "other.example:8080"})
	ct.Must(t, err)
	for address, allowed := range map[string]bool{
		"http://data.example/a": true, "https://DATA.example:443/a": true, "http://other.example:8080": true,
		"http://data.example:8080": false, "http://other.example": false, "http://sub.data.example": false, "http://data.example.test": false,
	} {
		u, err := url.Parse(address)
		ct.Must(t, err)
		ct.Equal(t, address, f.check(u) == nil, allowed)
	}
}
