package gateway

import (
	"net/http"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestPageHoldsItsQueryAsTextAndForbidsInlineScripts(t *testing.T) {
	got := newSite(t, Options{PageQuery: `catalogs=a&a.where="><script>`}).get(t, "/")
	ct.Contains(t, got.body, `data-query="catalogs=a&amp;a.where=&#34;&gt;&lt;script&gt;"`)
	policy := got.header.Get("Content-Security-Policy")
	ct.Contains(t, policy, "default-src 'none'", "script-src 'self';", "require-trusted-types-for 'script'")
	ct.Equal(t, "the policy allows something unsafe", strings.Contains(policy, "unsafe"), false)
}

func TestPageFilesAreRevalidatedAndNoOthersServed(t *testing.T) {
	s := newSite(t, Options{})
	for _, name := range []string{"missing.js", "..%2Findex.html", "package.json"} {
		ct.Equal(t, "status of "+name, s.get(t, "/page/"+name).status, http.StatusNotFound)
	}
	s.header = http.Header{"If-None-Match": {s.get(t, "/page/main.js").header.Get("ETag")}}
	ct.Equal(t, "status of the same file", s.get(t, "/page/main.js").status, http.StatusNotModified)
	ct.Equal(t, "status of another", s.get(t, "/page/api.js").status, http.StatusOK)
}
