package gateway

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/planner"
)

func TestEveryWayOfAskingGivesTheSameRows(t *testing.T) {
	s := newSite(t, Options{})
	const form = "application/x-www-form-urlencoded"
	for name, r := range map[string]reply{
		"GET":        s.get(t, "/match?catalogs=a,b,db&format=csv"),
		"upper case": s.get(t, "/match?CATALOGS=a&CATALOGS=b,db&RESPONSEFORMAT=text/csv&radius="),
		"POST":       s.send(t.Context(), http.MethodPost, "/match?format=csv", form, strings.NewReader("catalogs=a,b,db")),
		"multipart":  s.upload(t, "catalogs=a,b,db", "format=csv"),
	} {
		ct.Equal(t, name, ct.Columns(t, r.ok(t), "a_id", "b_id", "db_id"), []string{"1,101,201", "2,102,202", "3,103,203"})
	}
}

func TestOptionsReachTheMatch(t *testing.T) {
	s := newSite(t, Options{})
	for query, want := range map[string]int{
		"catalogs=a,db&optional=db":               11,
		"catalogs=a,db&without=db":                8,
		"catalogs=a,db&radius=40":                 4,
		"catalogs=a,db&db.radius=40":              4,
		"catalogs=a,db&radius=40&find=all":        8,
		"catalogs=a,db&radius=40&find=mutual":     3,
		"catalogs=a,b&region=CIRCLE+10+0+0.015":   2,
		"catalogs=a,b&region=CIRCLE+190+0+1":      0,
		"catalogs=a,a&a_2.columns=ra&a.columns=*": 11,
	} {
		ct.Equal(t, query, len(ct.Columns(t, s.get(t, "/match?format=csv&"+query).ok(t), "a_id")), want)
	}
}

func TestSettingsLastForOneRequest(t *testing.T) {
	s := newSite(t, Options{})
	for _, c := range []struct{ query, want string }{{"&a.columns=id", "id\n"}, {"", "id,ra,dec\n"}} {
		ct.Equal(t, c.query, s.get(t, "/match?catalogs=a&format=csv&maxrec=0"+c.query).ok(t), c.want)
	}
}

func TestEachFormatHasItsMediaType(t *testing.T) {
	s := newSite(t, Options{})
	for format, want := range map[string]struct{ mediaType, content string }{
		"":           {formats.VOTableMediaType, "<TABLEDATA>"},
		"votable/b2": {formats.VOTableMediaType, "<BINARY2>"},
		"fits":       {"application/fits", "BINTABLE"},
		"csv":        {"text/csv", "a_id,a_ra"},
	} {
		r := s.get(t, "/match?catalogs=a,b&format="+format)
		ct.Contains(t, r.ok(t), want.content)
		ct.Contains(t, r.header.Get("Content-Type"), want.mediaType)
	}
}

func TestOverflowOnlyWhenRowsWereLeftOut(t *testing.T) {
	s := newSite(t, Options{})
	for partner, want := range map[string]struct{ status, header string }{"b": {"OK", ""}, "a": {"OVERFLOW", "OVERFLOW"}} {
		target := "/match?MAXREC=10&catalogs=a," + partner // a has 10 matches in b, and 11 in itself
		document := s.get(t, target).ok(t)
		status, _ := queryStatus(t, document)
		ct.Equal(t, "VOTable of a,"+partner, []any{strings.Count(document, "<TR>"), status}, []any{10, want.status})
		r := s.get(t, target+"&format=csv")
		ct.Equal(t, "CSV of a,"+partner, []any{len(ct.Columns(t, r.ok(t))), r.header.Get("Skyquery-Status")}, []any{10, want.header})
	}
}

func TestOverflowOfALongResultIsATrailer(t *testing.T) {
	s := newSite(t, Options{})
	ct.Write(t, s.path("a.fits"), ct.Row(1, 30_001))
	r := s.get(t, "/match?catalogs=a,a&format=csv&maxrec=30000")
	ct.Equal(t, "rows and trailer", []any{len(ct.Columns(t, r.ok(t))), r.trailer.Get("Skyquery-Status")}, []any{30_000, "OVERFLOW"})
}

func TestWarningsAndCacheAgeAreHeaders(t *testing.T) {
	s := newSite(t, Options{})
	ct.Write(t, s.path("a.fits"), append(ct.Row(1, 2), ct.Star{ID: 3, RA: 10, Dec: math.NaN()}))
	for _, cached := range []bool{false, true} {
		r := s.get(t, "/match?catalogs=db,a&format=csv")
		ct.Equal(t, "rows", ct.Columns(t, r.ok(t), "a_id"), []string{"1", "2"})
		ct.Contains(t, r.header.Get("Skyquery-Warning"), "catalog a: 1 row has no usable position")
		ct.Equal(t, "has a cache age", r.header.Get("Skyquery-Cache-Age") != "", cached)
	}
}

func TestFalseMatchesAreAHeader(t *testing.T) {
	s := newSite(t, Options{})
	const target = "/match?catalogs=a,b&false-matches=true"
	want := find(t, s.get(t, target).ok(t), "//INFO[@name='false_matches']", "value")
	ct.Equal(t, "header", []string{s.get(t, target+"&format=csv").header.Get("Skyquery-False-Matches")}, want)
}

func TestExplainGivesThePlanAndRunsNothing(t *testing.T) {
	var report planner.Report
	ct.Must(t, json.Unmarshal([]byte(newSite(t, Options{}).get(t, "/match?catalogs=a,b,db&explain=true").ok(t)), &report))
	var steps []string
	for _, step := range report.Steps {
		steps = append(steps, fmt.Sprint(step.Catalog, " ", *step.EstimatedRows, " ", step.Outcome))
	}
	ct.Equal(t, "steps", steps, []string{"db 3 <nil>", "b 10 <nil>", "a 11 <nil>"})
}

func TestReplacedCatalogGivesFreshRows(t *testing.T) {
	s := newSite(t, Options{})
	for _, firstID := range []int64{500, 600} { // files of the same size
		for _, name := range []string{"a.fits", "b.vot", "db.sqlite"} {
			ct.Write(t, s.path(name), ct.Row(firstID, 1))
		}
		got := ct.Columns(t, s.get(t, "/match?catalogs=a,b,db&format=csv").ok(t), "a_id", "b_id", "db_id")
		ct.Equal(t, "ids", got, []string{fmt.Sprintf("%d,%[1]d,%[1]d", firstID)})
	}
}

func TestConcurrentQueriesDoNotMix(t *testing.T) {
	s := newSite(t, Options{})
	var (
		replies [24]reply
		clients sync.WaitGroup
	)
	for i := range replies {
		contentType, body := multipartBody(t, "catalogs=mine,a,b,db", "format=csv", "mine=@"+ct.Write(t, s.path("mine.fits"), ct.Row(int64(i), 1)))
		clients.Go(func() { replies[i] = s.send(t.Context(), http.MethodPost, "/match", contentType, body) })
	}
	clients.Wait()
	for i, r := range replies {
		ct.Equal(t, "ids", ct.Columns(t, r.ok(t), "mine_id", "a_id", "b_id", "db_id"), []string{fmt.Sprint(i, ",1,101,201")})
	}
}

func TestWrongRequestsGetAnErrorDocument(t *testing.T) {
	s := newSite(t, Options{})
	for query, want := range map[string]string{
		"":                                   "catalogs must list",
		"catalogs=a,nope":                    `no catalog "nope"`,
		"catalogs=a,<b>":                     `no catalog "<b>"`,
		"catalogs=a,b&raduis=2":              `unknown parameter "raduis": did you mean "radius"?`,
		"catalogs=a,b&radius=1&RADIUS=2":     "given twice",
		"catalogs=a,b&b.radius=1&b.radius=2": "given twice",
		"catalogs=a,b&radius=-1":             "radius",
		"catalogs=a,b&region=CIRCLE+1+2":     "CIRCLE",
		"catalogs=a,b&find=any":              "best, all or mutual",
		"catalogs=a,b&format=xls":            `unknown format "xls"`,
		"catalogs=a,b&maxrec=-1":             "maxrec",
		"catalogs=a,b&explain=maybe":         "true or false",
		"catalogs=a,b&optional=db":           "not among the catalogs listed",
		"catalogs=a,b&optional=a":            "primary",
		"catalogs=a,b&optional=b&without=b":  "both",
		"catalogs=a,b&db.ra=x":               "sets no catalog in use",
		"catalogs=a,b&b.ra=alpha&format=csv": "id, ra, dec",
		"catalogs=a,b&radius=%zz":            "query string",
	} {
		t.Run(query, func(t *testing.T) { s.get(t, "/match?"+query).fails(t, http.StatusBadRequest, want) })
	}
	s.get(t, "/nowhere").fails(t, http.StatusNotFound, "/match")
	s.send(t.Context(), http.MethodDelete, "/match", "", nil).fails(t, http.StatusMethodNotAllowed, "GET, POST")
	s.send(t.Context(), http.MethodPost, "/match", "application/json", strings.NewReader("{}")).fails(t, http.StatusUnsupportedMediaType, "multipart")
}

func TestWhereRowsLiveCannotBeSet(t *testing.T) {
	s := newSite(t, Options{})
	for _, key := range []string{"kind", "path", "PATH", "url", "preset", "credentials", "credentials.token", "limits", "LIMITS.rows", "dialect", "table"} {
		s.get(t, "/match?catalogs=a,db&db."+key+"=x").fails(t, http.StatusBadRequest, "cannot be set over HTTP")
	}
	s.upload(t, "catalogs=mine", "mine=@"+s.path("a.fits"), "mine.path="+s.path("b.vot")).fails(t, http.StatusBadRequest, "cannot be set over HTTP")
	s.upload(t, "catalogs="+s.path("a.fits")).fails(t, http.StatusBadRequest, "no catalog")
}

func TestNearAndNeighbors(t *testing.T) {
	s := newSite(t, Options{})
	ct.Equal(t, "near", ct.Columns(t, s.get(t, "/near?catalog=db&ra=10.019&dec=0&count=2&format=csv").ok(t), "id"), []string{"203", "202"})
	pairs := s.post(t, "/neighbors", "catalog=mine", "mine=@"+ct.Write(t, s.path("two.fits"), ct.Row(1, 2)), "radius=40", "format=csv")
	ct.Equal(t, "neighbors", ct.Columns(t, pairs.ok(t), "a_id", "b_id"), []string{"1,2", "2,1"})
	job := s.submit(t, "/jobs", "command=neighbors", "catalog=db", "radius=40", "groups=true", "format=csv", "PHASE=RUN")
	ct.Equal(t, "groups", ct.Columns(t, s.result(t, job).ok(t), "group_size"), []string{"3", "3", "3"})
	for target, want := range map[string]string{
		"/near?catalog=a&count=1":          "give ra and dec",
		"/near?catalog=a,b&ra=1&dec=1":     "one catalog",
		"/neighbors?catalog=a&find=all":    `unknown parameter "find"`,
		"/match?catalogs=a,b&count=1":      `unknown parameter "count"`,
		"/match?catalogs=a,b&command=near": "command",
	} {
		s.get(t, target).fails(t, http.StatusBadRequest, want)
	}
}

func TestMaskIsAServedCatalogOrAnUpload(t *testing.T) {
	s := newSite(t, Options{})
	ids := func(fields ...string) []string {
		return ct.Columns(t, s.upload(t, append(fields, "catalogs=a", "format=csv")...).ok(t), "id")
	}
	ct.Equal(t, "served", ids("a.mask=b", "b.radius=1"), []string{"11"})
	ct.Equal(t, "uploaded", ids("a.mask=holes", "holes=@"+s.path("b.vot"), "holes.radius=1", "holes.where=id > 101"), []string{"1", "11"})
}

func TestConfiguredMaskAppliesToEveryProtocolAndIsNotServed(t *testing.T) {
	folder := t.TempDir()
	ct.Must(t, os.WriteFile(filepath.Join(folder, "holes.csv"), []byte("id,s_region\n1,CIRCLE ICRS 10 0 0.001\n"), 0o600))
	s := partners(t, map[string]conf.Catalog{"a": {Path: ct.Write(t, filepath.Join(folder, "a.fits"), ct.Row(1, 2)), Mask: filepath.Join(folder, "holes.csv")}})[0]
	for _, target := range []string{
		"/match?catalogs=a", "/scs/a?RA=10&DEC=0&SR=1", "/tap/sync?LANG=ADQL&QUERY=SELECT+id+FROM+a", xmatchRoute + "?cat1=a&cat2=a&distMaxArcsec=1",
	} {
		ct.Equal(t, target, ct.Columns(t, s.get(t, target+"&responseformat=csv").ok(t), "id"), []string{"2"})
	}
	s.get(t, "/match?catalogs=holes").fails(t, http.StatusBadRequest, "no catalog")
}

func TestNoSettingCanNameAFileOrAURL(t *testing.T) {
	s := newSite(t, Options{})
	ct.Must(t, os.WriteFile(s.path("cone.reg"), []byte("icrs; circle(10,0,1)\n"), 0o600))
	elsewhere := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("%s was fetched", r.URL) }))
	defer elsewhere.Close()
	for _, name := range []string{"region", "a.footprint", "a.mask", "a.prior", "a.error", "a.epoch", "a.radius", "a.where", "a.columns"} {
		for _, place := range []string{"@" + s.path("cone.reg"), "NOT(@" + s.path("cone.reg") + ")", s.path("b.vot"), elsewhere.URL + "/b.vot", "gaia_dr3"} {
			given := url.Values{"catalogs": {"b,a"}, "probabilities": {"true"}, "a.error": {"1"}, "b.error": {"1"}, "b.epoch": {"2000"}}
			given.Set(name, place)
			s.get(t, "/match?"+given.Encode()).fails(t, http.StatusBadRequest)
		}
	}
}
