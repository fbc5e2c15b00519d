package gateway

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

func TestCatalogsAreListedAndDescribed(t *testing.T) {
	s := newSite(t, Options{})
	ct.Equal(t, "health", s.get(t, "/healthz").ok(t), "ok\n")
	ct.Equal(t, "list", ct.Columns(t, s.get(t, "/catalogs?format=csv").ok(t), "name"), []string{"a", "b", "db", "gone"})
	var details catalogs.Details
	ct.Must(t, json.Unmarshal([]byte(s.get(t, "/catalogs/a").ok(t)), &details))
	ct.Equal(t, "details", []any{details.Description, details.Rows, details.RA, details.Columns[1]},
		[]any{"The first", int64(11), "ra", catalogs.Column{Name: "ra", Type: "float64", Unit: "deg", UCD: "pos.eq.ra;meta.main"}})
	s.get(t, "/catalogs/nope").fails(t, http.StatusNotFound, "a, b, db, gone")
}

func TestCatalogsHaveAKindEvenIfItWasLeftOut(t *testing.T) {
	kinds := ct.Columns(t, newSite(t, Options{}).get(t, "/catalogs?format=csv").ok(t), "kind")
	ct.Equal(t, "kinds", kinds, []string{"file", "file", "sql", "file"})
}

func TestFolderOfServedFilesIsNotShown(t *testing.T) {
	s := newSite(t, Options{})
	for _, target := range []string{"/catalogs", "/catalogs/a", "/catalogs/gone", "/match?catalogs=a,gone", "/match?catalogs=a,db"} {
		if r := s.get(t, target); r.err != nil || strings.Contains(r.body, s.folder) {
			t.Errorf("%s: %v: %s", target, r.err, r.body)
		}
	}
}
