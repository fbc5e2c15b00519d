package gateway

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestLimitIsNamedAtOnceForQueriesAndJobs(t *testing.T) {
	s := newSite(t, Options{Limits: Limits{QueryBytes: 200, Nesting: 2, Catalogs: 2}})
	adql := func(query string, more ...string) []string { return append(more, "LANG=ADQL", "QUERY="+query) }
	padded := func(text string, length int) string { return text + strings.Repeat(" ", length-len(text)) }
	file := "=@" + s.path("a.fits")
	for _, c := range []struct {
		limit          string
		within, beyond []string
	}{
		{"200 bytes (--max-query-length)", adql(padded("SELECT * FROM a", 200)), adql(padded("SELECT * FROM a", 201))},
		{"200 bytes (--max-query-length)", []string{"catalogs=a", padded("region=ALLSKY", 207)}, []string{"catalogs=a", padded("region=ALLSKY", 208)}},
		{"200 bytes (--max-query-length)", []string{"catalogs=a", padded("a.where=id>1", 208)}, []string{"catalogs=a", padded("a.where=id>1", 209)}},
		{"2 (--max-nesting)", adql("SELECT ((id)) FROM a -- ((("), adql("SELECT (((id))) FROM a")},
		{"2 (--max-nesting)", []string{"catalogs=a", "a.where=((id>1))"}, []string{"catalogs=a", "a.where=(((id>1)))"}},
		{"2 (--max-nesting)", []string{"catalogs=a", "region=NOT(NOT(ALLSKY))"}, []string{"catalogs=a", "region=NOT(NOT(NOT(ALLSKY)))"}},
		{"2 (--max-catalogs)", []string{"catalogs=a,b"}, []string{"catalogs=a,b", "CATALOGS=db"}},
		{"2 (--max-catalogs)", []string{"catalogs=x,y", "x" + file, "y" + file}, []string{"catalogs=x,y", "x" + file, "y" + file, "z" + file}},
		{"2 (--max-catalogs)", adql("WITH w AS (SELECT id FROM a) SELECT w.id FROM w, a, b"), adql("SELECT a.id FROM a, b WHERE a.id IN (SELECT id FROM db)")},
		{"2 (--max-catalogs)", adql("SELECT * FROM a", "UPLOAD=x,param:f;y,param:f", "f"+file), adql("SELECT * FROM a", "UPLOAD=x,param:f;y,param:f;z,param:f", "f"+file)},
	} {
		sync, async := "/match", "/jobs"
		if strings.HasPrefix(c.within[len(c.within)-1], "QUERY") {
			sync, async = "/tap/sync", "/tap/async"
		}
		s.post(t, sync, c.within...).ok(t)
		for _, route := range []string{sync, async, s.submit(t, async, c.within...) + "/parameters"} {
			s.post(t, route, c.beyond...).fails(t, http.StatusBadRequest, c.limit)
		}
	}
	s.get(t, "/region?region=NOT(NOT(NOT(ALLSKY)))").fails(t, http.StatusBadRequest, "--max-nesting")
	s.post(t, "/tap/sync", adql(padded("", maxFormBytes+1))...).fails(t, http.StatusBadRequest, "--max-query-length")
	s.post(t, "/tap/sync", adql("SELECT * FROM TAP_UPLOAD.t", "UPLOAD=t,param:f", "f=id\n"+strings.Repeat("1\n", 200))...).ok(t)
}

func TestQuotesAndCommentsHideNoNesting(t *testing.T) {
	for text, want := range map[string]int{
		"": 0, ")))(": 1, "f(g(x), h(y))": 2, "(a = '))' AND (b))": 2, `("))" + (b))`: 2, "( -- ))\n(b))": 2, "('(' || '(' || 'it''s')": 2,
		"REGION('NOT(NOT(ALLSKY))')": 3, "('((": 3,
	} {
		ct.Equal(t, text, nesting(text, true), want)
	}
}

func FuzzNesting(f *testing.F) {
	f.Add("(a = '))' -- (\n AND (b))")
	f.Fuzz(func(t *testing.T, text string) {
		depth := nesting(text, true)
		if wrapped := nesting("("+text, true); depth > strings.Count(text, "(") || wrapped < depth || wrapped > depth+1 {
			t.Errorf("%q is nested %d deep, and %d after one more parenthesis", text, depth, wrapped)
		}
	})
}

func TestCappedResultSaysOverflowOnEveryRoute(t *testing.T) {
	s := newSite(t, Options{Limits: Limits{Rows: 10}})
	job := s.submit(t, "/jobs", "catalogs=a,a", "format=csv", "PHASE=RUN")
	s.finish(t, job)
	for _, target := range []string{
		"/match?catalogs=a,a&format=csv", "/match?catalogs=a&maxrec=11&format=csv", "/near?catalog=a&ra=0&dec=0&count=11&format=csv",
		"/tap/sync?LANG=ADQL&QUERY=SELECT+*+FROM+a&FORMAT=csv", "/scs/a?RA=0&DEC=0&SR=180&FORMAT=csv",
		"/xmatch/api/v1/sync?cat1=a&cat2=a&distMaxArcsec=1&FORMAT=csv", job + "/results/result",
	} {
		r := s.get(t, target)
		ct.Equal(t, target, []any{strings.Count(r.ok(t), "\n") - 1, r.header.Get("Skyquery-Status")}, []any{10, "OVERFLOW"})
		ct.Contains(t, strings.Join(r.header.Values("Skyquery-Warning"), " "), "at most 10 (--max-rows)")
	}
	capped := s.get(t, "/match?catalogs=a").ok(t)
	status, _ := queryStatus(t, capped)
	ct.Equal(t, "status and mentions of the limit", []any{status, strings.Count(capped, "--max-rows")}, []any{"OVERFLOW", 1})

	whole, asked := s.get(t, "/match?catalogs=b"), s.get(t, "/match?catalogs=a&maxrec=3")
	ct.Equal(t, "status at the limit, and warning below it", []string{whole.header.Get("Skyquery-Status"), asked.header.Get("Skyquery-Warning")}, []string{"", ""})
}

func TestParameterThatIsAlsoNamedAsATableKeepsItsLimits(t *testing.T) {
	s := newSite(t, Options{Limits: Limits{QueryBytes: 50, Nesting: 1}})
	for _, route := range []string{"/tap/sync", "/tap/async"} {
		s.post(t, route, "LANG=ADQL", "UPLOAD=t,param:query", "query=SELECT * FROM a"+strings.Repeat(" ", 50)).fails(t, http.StatusBadRequest, "--max-query-length")
	}
	s.post(t, "/region", "UPLOAD=t,param:region", "region=NOT(NOT(ALLSKY))").fails(t, http.StatusBadRequest, "--max-nesting")
}

func TestParametersAreBoundedInNumber(t *testing.T) {
	s := newSite(t, Options{})
	numbered := func(prefix string, count int) (fields []string) {
		for i := range count {
			fields = append(fields, fmt.Sprint(prefix, i, "="))
		}
		return fields
	}
	const limit, refusal = 2000, "more than 2000 parameters"
	s.post(t, "/tap/sync", append(numbered("x", limit-2), "LANG=ADQL", "QUERY=SELECT * FROM a")...).ok(t)
	s.get(t, "/match?catalogs=a"+strings.Repeat("&a.id=id", limit)).fails(t, http.StatusBadRequest, refusal)
	job := s.submit(t, "/tap/async", numbered("x", limit)...)
	s.post(t, job+"/parameters", "y=").fails(t, http.StatusBadRequest, refusal)
	s.post(t, job+"/phase", append(numbered("y", limit), "PHASE=RUN")...).fails(t, http.StatusBadRequest, refusal)
}

func TestNamesOfFilesCountAmongTheParameters(t *testing.T) {
	body := "--b\r\nContent-Disposition: form-data; name=x; filename=" + strings.Repeat("x", maxFormBytes) + "\r\n\r\nid\n1\n\r\n--b--\r\n"
	newSite(t, Options{}).send(t.Context(), http.MethodPost, "/jobs", "multipart/form-data; boundary=b", strings.NewReader(body)).
		fails(t, http.StatusBadRequest, "the parameters exceed")
}
