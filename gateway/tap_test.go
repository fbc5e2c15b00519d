package gateway

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/conf"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func (s *site) adql(t *testing.T, query string, more ...string) reply {
	t.Helper()
	return s.post(t, "/tap/sync", append(more, "LANG=ADQL", "QUERY="+query)...)
}

func TestTAPTakesEverySpellingOfARequest(t *testing.T) {
	s, query := newSite(t, Options{}), url.QueryEscape("SELECT id FROM db WHERE id > 202")
	for _, target := range []string{
		"/tap/sync?LANG=ADQL&RESPONSEFORMAT=csv&QUERY=" + query,
		"/tap//sync/?lang=ADQL-2.0&Format=text/csv;header=present&REQUEST=doQuery&VERSION=1.0&PHASE=RUN&unknown=1&unknown=2&query=" + query,
		"/tap/sync?LANG=ADQL-2.1&FORMAT=csv&MAXREC=99999999999999999999&QUERY=" + query,
	} {
		ct.Equal(t, target, s.get(t, target).ok(t), "id\n203\n")
	}
	ct.Equal(t, "media type", s.adql(t, "SELECT id FROM a", "FORMAT=text/xml").header.Get("Content-Type"), "text/xml")
	ct.Contains(t, s.adql(t, "SELECT id FROM a", "EXPLAIN=true").ok(t), `"steps"`)
}

func TestTAPFlagsOverflowOnlyForRowsThatMAXRECDropped(t *testing.T) {
	s := newSite(t, Options{})
	for _, c := range []struct {
		top, maxrec string
		rows        int
		status      string
	}{{"", "11", 11, "OK"}, {"", "10", 10, "OVERFLOW"}, {"TOP 3", "3", 3, "OK"}, {"TOP 4", "3", 3, "OVERFLOW"}, {"", "0", 0, "OVERFLOW"}} {
		for _, order := range []string{"", " ORDER BY ra DESC"} {
			body := s.adql(t, "SELECT "+c.top+" id FROM a"+order, "MAXREC="+c.maxrec).ok(t)
			status, _ := queryStatus(t, body)
			ct.Equal(t, c.top+" MAXREC "+c.maxrec+order, []any{strings.Count(body, "<TR>"), status}, []any{c.rows, c.status})
		}
	}
}

func TestTAPFailureAfterRows(t *testing.T) {
	s := siteThatFailsAfter(t, manyRows)
	status, message := queryStatus(t, s.adql(t, "SELECT ra FROM scripted").ok(t))
	ct.Contains(t, status+" "+message, "ERROR", "went away")
	if r := s.adql(t, "SELECT * FROM scripted", "FORMAT=csv"); r.status != http.StatusOK || r.err == nil {
		t.Errorf("status %d and error %v, want rows and then a broken connection", r.status, r.err)
	}
}

func TestTAPUploads(t *testing.T) {
	s := newSite(t, Options{})
	const query = "SELECT COUNT(*) AS n FROM TAP_UPLOAD.a AS x JOIN tap_upload.Y ON DISTANCE(x.ra, x.dec, y.ra, y.dec) < 0.001"
	content, err := os.ReadFile(s.path("b.vot"))
	ct.Must(t, err)
	a, b := "any name=@"+s.path("b.vot"), "b=@"+s.path("a.fits")
	for name, fields := range map[string][]string{
		"repeated":           {"UPLOAD=a,param:any name", "upload=y,param:b", a, b},
		"joined":             {"UPLOAD=a,param:any name;y,param:b;", a, b},
		"without file names": {"UPLOAD=a,param:a;y,param:a", "a=" + string(content)},
	} {
		ct.Equal(t, name, s.adql(t, query, append(fields, "FORMAT=csv")...).ok(t), "n\n10\n")
	}
	ct.Equal(t, "URLs", splitUploads("a,http://h/x;v=1,2;b,param:b"), []string{"a,http://h/x;v=1,2", "b,param:b"})
}

func TestWrongTAPRequests(t *testing.T) {
	s := newSite(t, Options{})
	ct.Must(t, os.WriteFile(s.path("cut.vot"), []byte("<VOTABLE><RESOURCE>"), 0o600))
	const query = "SELECT * FROM a"
	for want, r := range map[string]reply{
		"LANG is missing":          s.get(t, "/tap/sync?QUERY=x"),
		`LANG is "SQL"`:            s.get(t, "/tap/sync?QUERY=x&LANG=SQL"),
		"QUERY is missing":         s.get(t, "/tap/sync?LANG=ADQL"),
		"line 1, column 8":         s.adql(t, "SELECT idd FROM a"),
		"MAXREC is given 2 times":  s.adql(t, query, "MAXREC=1", "maxrec=1"),
		"RUNID is given 2 times":   s.adql(t, query, "RUNID=1", "RUNID=2"),
		"not a number of rows":     s.adql(t, query, "MAXREC=-1"),
		`unknown format "xls"`:     s.adql(t, query, "RESPONSEFORMAT=xls"),
		"NAME,param:FIELD":         s.adql(t, query, "UPLOAD=x"),
		`"2x" cannot name a table`: s.adql(t, query, "UPLOAD=2x,param:x"),
		"two tables are named X":   s.adql(t, query, "UPLOAD=x,param:x;X,param:y"),
		`no file field "x"`:        s.adql(t, query, "UPLOAD=x,param:x"),
		"cut.vot":                  s.adql(t, "SELECT * FROM TAP_UPLOAD.x", "UPLOAD=x,param:x", "x=@"+s.path("cut.vot")),
	} {
		t.Run(want, func(t *testing.T) { r.fails(t, http.StatusBadRequest, want) })
	}
	s.adql(t, "SELECT * FROM gone").fails(t, http.StatusBadGateway, "gone.fits")
}

func TestCatalogThatIsDownIsListedWithoutColumns(t *testing.T) {
	s := newSite(t, Options{})
	body := s.get(t, "/tap/tables").ok(t)
	ct.Equal(t, "tables", find(t, body, "//schema[name='catalogs']/table/name", ""), []string{"a", "b", "db", "gone"})
	ct.Equal(t, "columns", find(t, body, "//table[name='db']/column/name", ""), []string{"id", "ra", "dec"})
	ct.Contains(t, find(t, s.get(t, "/tap/tables/gone").ok(t), "/table/description", "")[0], "cannot be reached")
	ct.Equal(t, "TAP_SCHEMA", ct.Columns(t, s.adql(t, "SELECT DISTINCT table_name FROM TAP_SCHEMA.columns WHERE std = 0 ORDER BY 1", "FORMAT=csv").ok(t), "table_name"),
		[]string{"a", "b", "db"})
	s.get(t, "/tap/tables/nope").fails(t, http.StatusNotFound, "no table nope")
}

func TestExamplesFindRows(t *testing.T) {
	s := newSite(t, Options{})
	queries := find(t, s.get(t, "/tap/examples").ok(t), "//pre[@property='query']", "")
	ct.Equal(t, "examples", len(queries), 5)
	for _, query := range queries {
		ct.Contains(t, s.adql(t, query).ok(t), "<TR>")
	}
}

func TestURLsAreThoseOfTheProxy(t *testing.T) {
	s := newSite(t, Options{})
	for want, header := range map[string]http.Header{
		s.URL:                        {"X-Forwarded-Host": {"<not a host>"}},
		"https://sky.example":        {"Forwarded": {`for=192.0.2.1;Proto=https;host="sky.example", host=inner.example`}},
		"https://sky.example/a%20b":  {"X-Forwarded-Proto": {"https"}, "X-Forwarded-Host": {"sky.example, inner.example"}, "X-Forwarded-Prefix": {"/a b/"}, "X-Forwarded-Port": {"443"}},
		"http://[2001:db8::1]:81/vo": {"X-Forwarded-Host": {"[2001:db8::1]"}, "X-Forwarded-Port": {"81"}, "X-Forwarded-Prefix": {"vo"}},
	} {
		s.header = header
		ct.Equal(t, "TAP", find(t, s.get(t, "/tap/capabilities").ok(t), "//accessURL[@use='base']", ""), []string{want + "/tap"})
		ct.Contains(t, s.post(t, "/jobs", "catalogs=a").header.Get("Location"), want+"/jobs/")
	}
	fixed := newSite(t, Options{BaseURL: "https://fixed.example/vo/"})
	fixed.header = http.Header{"X-Forwarded-Host": {"other.example"}}
	ct.Contains(t, fixed.post(t, "/jobs", "catalogs=a").header.Get("Location"), "https://fixed.example/vo/jobs/")
}

func TestWrongOptionsAreRefused(t *testing.T) {
	for want, options := range map[string]Options{
		"base URL": {BaseURL: "sky.example/vo"}, "HOST:PORT": {UploadHosts: []string{"https://data.example/"}}, "a second": {Jobs: JobOptions{TimeLimit: -1}},
		"memory budget": {Memory: -1},
	} {
		if _, err := New(&conf.Config{}, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v", options, err)
		}
	}
}

// partners starts a gateway for each set of catalogs, in whose URLs a digit stands for the address of that gateway.
func partners(t *testing.T, configured ...map[string]conf.Catalog) []*site {
	sites := make([]*site, len(configured))
	for i := range sites {
		sites[i] = &site{Server: httptest.NewUnstartedServer(nil)}
	}
	for i, s := range sites {
		for name, c := range configured[i] {
			if c.URL != "" {
				c.URL = "http://" + sites[c.URL[0]-'0'].Listener.Addr().String() + c.URL[1:]
				configured[i][name] = c
			}
		}
		var err error
		s.gateway, err = New(&conf.Config{Catalogs: configured[i]}, Options{NoCache: true})
		ct.Must(t, err)
		s.Config.Handler = s.gateway
		s.Start()
		t.Cleanup(func() {
			s.Close()
			ct.Must(t, s.gateway.Close())
		})
	}
	return sites
}

func TestLoopOfGatewaysIsDetected(t *testing.T) {
	for _, route := range []string{"/tap", "/scs/x?"} {
		via := func(gateway string) map[string]conf.Catalog {
			return map[string]conf.Catalog{"x": {URL: gateway + route, Table: "x"}}
		}
		s := partners(t, via("1"), via("0"))[0]
		s.get(t, "/match?catalogs=x&region=CIRCLE+10+0+1").fails(t, http.StatusLoopDetected, "loop of gateways")
		job := s.submit(t, "/jobs", "catalogs=x", "region=CIRCLE 10 0 1", "PHASE=RUN")
		ct.Equal(t, "phase", s.finish(t, job), "ERROR")
		s.get(t, job+"/error").fails(t, http.StatusOK, "loop of gateways")
		ct.Contains(t, s.get(t, "/tap/tables").ok(t), "cannot be reached")
	}
}

func TestJobPassesOnTheGatewaysBeforeIt(t *testing.T) {
	sites := partners(t, map[string]conf.Catalog{"x": {URL: "1/tap", Table: "a"}},
		map[string]conf.Catalog{"a": {Path: ct.Write(t, t.TempDir()+"/a.fits", ct.Row(1, 2))}})
	s := sites[0]
	s.header = http.Header{"Via": {"1.0 proxy (one, two), 1.1 " + sites[1].gateway.name}}
	job := s.submit(t, "/jobs", "catalogs=x", "PHASE=RUN")
	ct.Equal(t, "phase", s.finish(t, job), "ERROR")
	s.get(t, job+"/error").fails(t, http.StatusOK, "loop of gateways")

	s.header = http.Header{"Via": {strings.Repeat("1.1 skyquery-other, ", maxGateways)}}
	s.get(t, "/tap/capabilities").fails(t, http.StatusLoopDetected, "passed through 8")
	s.header = http.Header{"Via": {"1.1 proxy"}}
	ct.Equal(t, "without a loop", s.adql(t, "SELECT id FROM x ORDER BY id", "FORMAT=csv").ok(t), "id\n1\n2\n")
}
