package gateway

import (
	"net/http"
	"os"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// Every test of a site also checks that no upload is left on disk.

func TestUploadsAreCatalogs(t *testing.T) {
	s := newSite(t, Options{})
	r := s.upload(t, "x=@"+s.path("a.fits"), "y=@"+s.path("b.vot"), "catalogs=x,y,db", "x.table=1", "format=csv")
	ct.Equal(t, "ids", ct.Columns(t, r.ok(t), "x_id", "y_id", "db_id"), []string{"1,101,201", "2,102,202", "3,103,203"})
	s.get(t, "/match?catalogs=x").fails(t, http.StatusBadRequest, `no catalog "x"`)
}

func TestUploadHidesAServedCatalogForOneRequest(t *testing.T) {
	s := newSite(t, Options{})
	ct.Equal(t, "upload", ct.Columns(t, s.upload(t, "a=@"+s.path("b.vot"), "catalogs=a", "format=csv").ok(t), "id")[0], "101")
	ct.Equal(t, "served", ct.Columns(t, s.get(t, "/match?catalogs=a&format=csv").ok(t), "id")[0], "1")
}

func TestWrongUploadsAreTheClientsFault(t *testing.T) {
	s := newSite(t, Options{})
	ct.Must(t, os.WriteFile(s.path("notes.txt"), []byte("\x00\x01 no table"), 0o600))
	file := "=@" + s.path("a.fits")
	s.upload(t, "catalogs=x,a", "x=@"+s.path("notes.txt")).fails(t, http.StatusBadRequest, "catalog x: notes.txt:")
	s.upload(t, "catalogs=a,b", "x"+file).fails(t, http.StatusBadRequest, "x is not listed")
	s.upload(t, "catalogs=x,a", "x"+file, "x"+file).fails(t, http.StatusBadRequest, "two files are named x")
	s.upload(t, "catalogs=a", "my list"+file).fails(t, http.StatusBadRequest, "cannot name a catalog")
}

func TestBodyThatIsCutShortIsRefused(t *testing.T) {
	s := newSite(t, Options{})
	for _, missing := range []int{5, 70, 3000} {
		contentType, body := multipartBody(t, "catalogs=x,a", "x=@"+s.path("a.fits"), "radius=10")
		body.Truncate(body.Len() - missing)
		s.send(t.Context(), http.MethodPost, "/match", contentType, body).fails(t, http.StatusBadRequest, "body cannot be read")
	}
}

func TestUploadLimit(t *testing.T) {
	s := newSite(t, Options{Limits: Limits{UploadBytes: 20_000}})
	s.upload(t, "catalogs=x,a", "x=@"+s.path("a.fits")).ok(t)
	large := ct.Write(t, s.path("large.fits"), ct.Row(1, 1000))
	s.upload(t, "catalogs=x,a", "x=@"+large).fails(t, http.StatusRequestEntityTooLarge, "20000 bytes")
}
