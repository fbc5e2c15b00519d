package gateway

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/taptest"
)

func newTextLogger(w io.Writer) *slog.Logger { return slog.New(slog.NewTextHandler(w, nil)) }

func lacks(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%s shows %q:\n%.2000s", what, part, text)
		}
	}
}

// routes returns a path of each route, with "hidden" for its variables.
func (s *site) routes(t *testing.T) (paths []string) {
	t.Helper()
	variable := regexp.MustCompile(`\{[^/]*\}`)
	ct.Must(t, s.gateway.router.Walk(func(route *mux.Route, _ *mux.Router, _ []*mux.Route) error {
		template, err := route.GetPathTemplate()
		paths = append(paths, variable.ReplaceAllString(template, "hidden"))
		return err
	}))
	return paths
}

// timeless returns all of a reply but its times and random ids.
func (r reply) timeless() string {
	header := r.header.Clone()
	for _, name := range []string{"Date", "Content-Length", "Set-Cookie", requestIDHeader} {
		header.Del(name)
	}
	times := regexp.MustCompile(`\d{4}-\d\d-\d\dT[\d:.]+Z|seconds"?[=:] ?[\d.e-]+`)
	return fmt.Sprint(r.status, header, r.trailer, r.err, "\n", times.ReplaceAllString(r.body, "TIME"))
}

func adqlRoute(query string) string { return "/tap/sync?LANG=ADQL&QUERY=" + url.QueryEscape(query) }

func TestPrivateCatalogIsAnsweredForAsOneThatDoesNotExist(t *testing.T) {
	with, without := &site{folder: t.TempDir()}, new(site)
	stars, database := ct.Write(t, with.path("stars.fits"), ct.Row(1, 5)), "sqlite:"+ct.Write(t, with.path("db.sqlite"), ct.Row(201, 3))
	public := map[string]conf.Catalog{"stars": {Path: stars}, "zdb": {URL: database}}
	all := map[string]conf.Catalog{
		"hidden": {URL: database, Description: "Under embargo", Readers: []string{"ada"}},
		"STARS":  {Path: stars, Readers: []string{"ada"}}, // would make its namesake need quotes
		"broken": {Path: with.path("none.fits"), Readers: []string{"ada"}},
	}
	maps.Copy(all, public)
	options := Options{BaseURL: "https://sky.example"}
	with.start(t, &conf.Config{Users: someUsers(t), Catalogs: all}, options)
	without.start(t, &conf.Config{Users: someUsers(t), Catalogs: public}, options)

	const xmatch = "/xmatch/api/v1/sync?distMaxArcsec=1&cat1=stars&cat2="
	revealing := []string{
		"/catalogs", "/catalogs?format=csv", "/catalogs/hidden", "/catalogs/hiden", "/tap/tables", "/tap/tables?detail=min",
		"/tap/tables?tables=hidden", "/tap/tables/hidden", "/tap/tables/stars", "/tap/examples", "/scs/hidden?RA=10&DEC=0&SR=1",
		"/match?catalogs=hidden", "/match?catalogs=stars,hiden", "/match?catalogs=stars,hidden&explain=true", "/match?catalogs=broken",
		"/match?catalogs=stars&stars.mask=hidden&hidden.radius=1", "/near?catalog=hidden&ra=10&dec=0&count=1", "/neighbors?catalog=hidden",
		xmatch + "hidden", xmatch + "vizier:hidden", "/xmatch/api/v1/sync/tables",
		adqlRoute("SELECT * FROM hidden"), adqlRoute("SELECT * FROM catalogs.hiden"),
		adqlRoute("SELECT id FROM zdb WHERE id IN (SELECT id FROM hidden)"), adqlRoute("SELECT * FROM hidden") + "&EXPLAIN=true",
		adqlRoute("SELECT * FROM TAP_SCHEMA.tables"), adqlRoute("SELECT * FROM TAP_SCHEMA.columns"),
	}
	for _, target := range revealing {
		if with.as("ada").get(t, target).timeless() == without.as("ada").get(t, target).timeless() {
			t.Errorf("%s does not depend on the private catalogs even for their reader", target)
		}
	}
	// The reader has by now filled the cache from the table that is also public.
	others := []string{"/match?catalogs=stars,zdb&explain=true", "/match?catalogs=stars&hidden.radius=1", "/match?catalogs=zdb&zdb.readers=ada"}
	for _, user := range []string{"", "bob"} {
		for _, target := range slices.Concat(others, revealing, with.routes(t)) {
			if target != "/metrics" {
				ct.Equal(t, user+" "+target, with.as(user).get(t, target).timeless(), without.as(user).get(t, target).timeless())
			}
		}
		lacks(t, "/metrics", with.as(user).get(t, "/metrics").ok(t), "hidden", "STARS", "broken", `"ada"`)
		var failures [2]string
		for i, s := range []*site{with.as(user), without.as(user)} {
			job := strings.TrimPrefix(s.post(t, "/jobs", "catalogs=hidden", "PHASE=RUN").header.Get("Location"), options.BaseURL)
			failures[i] = s.finish(t, job) + s.get(t, job+"/error").timeless()
		}
		ct.Contains(t, failures[0], "no catalog")
		ct.Equal(t, "a job's error", failures[0], failures[1])
	}
}

func TestCacheDoesNotShowWhereReadersOfPrivateCatalogsHaveLooked(t *testing.T) {
	archive := taptest.Start(t, ct.Fields, ct.Batch(ct.Row(1, 5)), taptest.Options{})
	s := &site{folder: t.TempDir()}
	remote := conf.Catalog{Kind: conf.TAP, URL: archive.URL, Table: "sim.stars"}
	twin, otherLogin := remote, remote
	twin.Readers, otherLogin.Credentials.Token = []string{"ada", "robot"}, "another"
	s.start(t, &conf.Config{Users: someUsers(t), Catalogs: map[string]conf.Catalog{
		"open": remote, "twin": twin, "other_login": otherLogin,
		"targets": {Path: ct.Write(t, s.path("targets.fits"), ct.Row(101, 2)), Readers: twin.Readers},
	}}, Options{})
	const cone = "&format=csv&region=CIRCLE+10+0+0.1"
	asksArchive := func(user, catalogs string) bool {
		before := archive.Traffic().RowsSent
		r := s.as(user).get(t, "/match?catalogs="+catalogs+cone)
		r.ok(t)
		return archive.Traffic().RowsSent > before && r.header.Get("Skyquery-Cache-Age") == ""
	}
	for _, catalogs := range []string{"targets,open", "twin"} {
		s.as("ada").get(t, "/match?catalogs="+catalogs+cone).ok(t)
	}
	for _, step := range []struct {
		user, catalogs string
		asks           bool
	}{
		{"robot", "open", false}, // the same table and the same rights
		{"", "open", true}, {"bob", "open", false}, {"", "other_login", true},
	} {
		if asks := asksArchive(step.user, step.catalogs); asks != step.asks {
			t.Errorf("%+v: the archive is asked: %v", step, asks)
		}
	}
}

func TestPublicPartOfAPrivateTableShowsNoOtherRow(t *testing.T) {
	s := &site{folder: t.TempDir()}
	path := ct.Write(t, s.path("all.fits"), ct.Row(1, 10))
	s.start(t, &conf.Config{Catalogs: map[string]conf.Catalog{"part": {Path: path, Where: []string{"id > 7"}}}}, Options{})
	var details struct{ Rows int }
	ct.Must(t, json.Unmarshal([]byte(s.get(t, "/catalogs/part").ok(t)), &details))
	ct.Equal(t, "rows", details.Rows, 3)
	ct.Contains(t, s.get(t, "/tap/examples").ok(t), "10.0700, 0.0000")
	ct.Equal(t, "widened", ct.Columns(t, s.post(t, "/match", "catalogs=part", "part.where=id < 9 OR 1=1", "format=csv").ok(t), "id"), []string{"8", "9", "10"})
	s.post(t, "/match", "catalogs=part", "part.where=1=1) OR (1=1").fails(t, http.StatusBadRequest)
}

func TestMaskMustBeReadableByAllWhoReadItsCatalog(t *testing.T) {
	for _, c := range []struct {
		catalog, mask []string
		allowed       bool
	}{
		{nil, []string{"*"}, false}, {[]string{"*"}, []string{"ada"}, false}, {[]string{"ada", "bob"}, []string{"ada"}, false},
		{[]string{"ada"}, []string{"ada", "bob"}, true}, {[]string{"ada"}, []string{"*"}, true}, {[]string{"*"}, nil, true},
	} {
		g, err := New(&conf.Config{Catalogs: map[string]conf.Catalog{
			"a": {Path: "a.fits", Mask: "holes", Readers: c.catalog}, "holes": {Path: "holes.fits", Readers: c.mask},
		}}, Options{NoCache: true})
		if c.allowed {
			ct.Must(t, err)
			ct.Must(t, g.Close())
		} else {
			ct.Contains(t, fmt.Sprint(err), "catalog a has readers who may not read its mask holes")
		}
	}
}
